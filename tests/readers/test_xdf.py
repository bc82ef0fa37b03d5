import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, TIME, write_xdf

COLUMN = ECG[:, None]


def test_streams_share_the_clock_of_the_ecg(tmp_path):
    kept = (TIME < 4) | (TIME >= 6)
    streams = [
        ("Markers", 0, [], [503.0], ["TSST"]),
        ("ECG", RATE, [], 500 + TIME[kept], COLUMN[kept]),
        ("Motion", 50, ["AccX", "AccY"], 501 + TIME[::5], np.ones((600, 2))),
    ]
    recording = read_recording(write_xdf(tmp_path, streams=streams))
    np.testing.assert_array_equal(recording.signal, np.where(kept, ECG, np.nan))
    assert recording.markers == (Marker(pytest.approx(3.0), "TSST"),)
    assert np.isnan(recording.acceleration[:, 0]).tolist() == [True] * 50 + [False] * 600


def test_two_people_in_one_file_are_told_apart_by_stream(tmp_path):
    streams = [("ECG", RATE, ["ECG"], TIME, sign * COLUMN) for sign in (1, -1)]
    path = write_xdf(tmp_path, streams=streams)
    with pytest.raises(InputError, match="device1 ECG, device2 ECG"):
        read_recording(path)
    np.testing.assert_array_equal(read_recording(path, "device2").signal, -ECG)


def test_a_stream_of_rr_intervals_is_an_rr_list(tmp_path):
    rr_ms = 800.0 + np.arange(40) % 7 * 10
    streams = [("RR", 0, [], 500 + np.cumsum(rr_ms) / 1000, rr_ms[:, None])]
    streams.append(("Markers", 0, [], [503.0], ["TSST"]))
    recording = read_recording(write_xdf(tmp_path, streams=streams))
    np.testing.assert_array_equal(recording.rr_ms, rr_ms)
    assert recording.markers == (Marker(pytest.approx(3.0), "TSST"),)


@pytest.mark.parametrize("channel", ["Anna", "Ben"])
@pytest.mark.parametrize("with_ecg", [False, True])
def test_each_person_gets_their_own_accelerometer(tmp_path, channel, with_ecg):
    ones, names = np.ones((len(ECG), 1)), ["Anna ECG", "Ben ECG", "Ben_ACC", "AnnaAcc"]
    streams = [
        ("ECG", RATE, ["ECG", "AccX"], TIME, np.c_[COLUMN, k * ones][:, : 1 + with_ecg])
        for k in (1, 2)
    ]
    streams += [("Motion", RATE, ["AccX"], TIME, k * ones) for k in (2, 1)] * (not with_ecg)
    recording = read_recording(
        write_xdf(tmp_path, streams=streams, names=names), f"{channel} ECG ECG"
    )
    assert set(recording.acceleration.flat) == {1 if channel == "Anna" else 2}


def test_an_accelerometer_of_nobody_in_particular_is_not_used(tmp_path):
    streams = [
        *[("ECG", RATE, ["ECG"], TIME, COLUMN)] * 2,
        ("Motion", RATE, ["AccX"], TIME, COLUMN),
    ]
    recording = read_recording(write_xdf(tmp_path, streams=streams), "device2")
    assert (recording.motion, recording.notes[0][:16]) == (None, "No accelerometer")


def test_marker_streams_that_declare_a_rate(tmp_path):
    streams = [
        ("ECG", RATE, [], TIME, COLUMN),
        ("Markers", 100, [], [1.0, 2.0], ["go", "go"]),
        ("Markers", 50, [], TIME[::5], 7.0 * (TIME[::5, None] >= 8)),
    ]
    found = read_recording(write_xdf(tmp_path, streams=streams)).markers
    assert found == (Marker(1, "go"), Marker(2, "go"), Marker(8, "7", pytest.approx(4)))


@pytest.mark.parametrize("back_dated", [True, False])
@pytest.mark.parametrize("jitter_s", [0, 0.03])
@pytest.mark.parametrize(
    ("first", "count", "late_s"), [(40, 5, 3), (40, 1, 1.2), (0, 1, 1.2), (40, 2, 1)]
)
def test_packets_that_come_late_lose_nothing(tmp_path, first, count, late_s, jitter_s, back_dated):
    signal, number = np.arange(73.0 * 200), np.arange(73 * 200)
    received = np.arange(1, 201) * 73 / 130 + np.random.default_rng(0).uniform(0, jitter_s, 200)
    received[first : first + count] = received[first] + late_s
    stamps = received[number // 73] - back_dated * (72 - number % 73) / 130
    kept = (number < 73 * 150) | (number >= 73 * 160)
    streams = [("ECG", 130, [], stamps[kept], signal[kept, None])]
    found = read_recording(write_xdf(tmp_path, streams=streams)).signal
    np.testing.assert_array_equal(found[: 73 * 150], signal[: 73 * 150])
    assert np.isnan(found).sum() == pytest.approx(730, abs=2)


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        (b"\x04\x01\x00\x00\x00\x08", b"\x04\xff\xff\xff\x00\x08"),
        (b"<type>Markers</type><channel_count>1<", b"<type></type><channel_count>99999999<"),
    ],
)
def test_a_count_of_markers_that_would_fill_the_memory(tmp_path, sound, damaged):
    streams = [("Markers", 0, [], [503.0], ["TSST"]), ("ECG", RATE, [], 500 + TIME, COLUMN)]
    path = write_xdf(tmp_path, streams=streams)
    path.write_bytes(path.read_bytes().replace(sound, damaged, 1))
    with pytest.raises(InputError, match="damaged or cut short at byte"):
        read_recording(path)


def test_stamps_that_hardly_advance(tmp_path):
    with pytest.raises(InputError, match="do not advance"):
        read_recording(write_xdf(tmp_path, streams=[("ECG", RATE, [], TIME * 1e-12, COLUMN)]))
