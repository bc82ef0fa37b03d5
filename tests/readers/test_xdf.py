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
