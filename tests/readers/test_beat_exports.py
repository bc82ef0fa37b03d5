"""The beats that other programs export keep their values, their clock and their gaps."""

import datetime as dt
from itertools import product

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from pipeline.readers.stamped_beats import stamped_beats
from tests.readers import beat_writers as write
from tests.readers.beat_writers import BEATS, MISSING
from tests.readers.lab_writers import ENDS, RR
from tests.readers.writers import ECG, RATE, lines, save

START = dt.time(23, 59)
BPM = np.round(60000 / RR)


def assert_beats(recording, times_s, gaps=()):
    found_s = recording.first_beat_s + np.r_[0, np.cumsum(recording.rr_ms)] / 1000
    np.testing.assert_allclose(found_s, times_s, atol=1e-4)
    assert recording.gaps == gaps


def within(start_s, end_s):
    return BEATS[(start_s < BEATS) & (end_s >= BEATS)]


@pytest.mark.parametrize("unit", [1, 1.024])
@pytest.mark.parametrize(
    ("mean_ms", "loss"),
    # Near 60 bpm, a loss of 4% or more leaves the unit in doubt. The next test has that case.
    [*product([500, 750, 1200], [0, 0.01, 0.023, 0.05]), *product([1000], [0, 0.01, 0.023])],
)
def test_lost_packets_hide_neither_the_unit_nor_themselves(mean_ms, loss, unit):
    values, stamps_ms, kept = write.phone_log(mean_ms, loss, unit)
    recording, _ = stamped_beats(values, stamps_ms, str)
    np.testing.assert_allclose(np.delete(recording.rr_ms, recording.gaps), values / unit)
    assert recording.duration == pytest.approx((np.ptp(stamps_ms) + mean_ms) / 1000, abs=1.5)
    losses = np.flatnonzero(np.diff(kept) > 1) + 1
    assert len(recording.gaps) == pytest.approx(len(losses), rel=0.25)
    if mean_ms == 750:
        # A short loss among the last ten beats cannot be told from a late packet.
        losses = losses[losses < len(kept) - 10]
        found = recording.gaps - np.arange(len(recording.gaps))
        np.testing.assert_allclose(found[: len(losses)], losses, atol=1)


def test_a_unit_that_many_losses_leave_in_doubt_gets_a_note_and_can_be_stated():
    values, stamps_ms, _ = write.phone_log(1000, 0.05, 1.024)
    assert "1/1024 s" in " ".join(stamped_beats(values, stamps_ms, str)[0].notes)
    recording, _ = stamped_beats(values, stamps_ms, str, unit_s=1 / 1024)
    np.testing.assert_allclose(np.delete(recording.rr_ms, recording.gaps), values / 1.024)


@pytest.mark.parametrize("mean_ms", [600, 800, 980])
def test_stamps_that_step_up_and_down_again_leave_ms_as_ms(mean_ms):
    values, stamps_ms, _ = write.phone_log(mean_ms, 0, 1, count=700)
    late_ms = 1000 * (stamps_ms // 1000 % 100 < 30)
    recording, _ = stamped_beats(values, np.maximum.accumulate(stamps_ms + late_ms), str)
    np.testing.assert_allclose(np.delete(recording.rr_ms, recording.gaps), values)


def test_the_first_stamp_is_the_start_if_it_opens_its_interval(tmp_path):
    text = lines("time,RR", lambda n, t, v: f"{write.moment(BEATS[n]):%H:%M:%S.%f},{v:g}", RR)
    assert read_recording(save(tmp_path / "a.csv", text)).start_time == START


def test_packets_that_repeat_the_last_interval_are_named(tmp_path):
    times_s = np.arange(1, 180, 0.5) + np.random.default_rng(0).uniform(0, 0.03, 358)
    last = RR[np.searchsorted(ENDS, times_s) - 1]
    text = lines("timestamp,rr", lambda n, t, v: f"{1.7e12 + 1000 * times_s[n]:.0f},{v:g}", last)
    with pytest.raises(InputError, match="each packet repeats the last interval"):
        read_recording(save(tmp_path / "a.csv", text))


@pytest.mark.parametrize(("sheet", "title"), [("IBI", int), ("IBI Series", "Segment {}".format)])
def test_mindware_joins_the_parts_of_an_interval(tmp_path, sheet, title):
    recording = read_recording(write.write_mindware(tmp_path, sheet=sheet, title=title))
    assert_beats(recording, within(10, 130))
    assert recording.markers == (Marker(10, "segment 1", 60), Marker(70, "segment 2", 60))


def test_mindware_segments_may_overlap_lie_apart_or_be_unwritten(tmp_path):
    spans = [(120, 150), (10, 60), (40, 90), (90, 120)]
    columns = [*(write.mindware_cells(*span) for span in spans[:3]), ["N/A"]]
    recording = read_recording(write.write_mindware(tmp_path, spans, columns))
    assert_beats(recording, np.r_[within(10, 90), within(120, 150)], (len(within(10, 90)) - 1,))


def test_mindware_segments_that_their_intervals_do_not_fit(tmp_path):
    first, second = write.mindware_cells(10, 70), write.mindware_cells(70, 130)
    recording = read_recording(write.write_mindware(tmp_path, columns=[first[:-5], second]))
    assert_beats(recording, np.r_[within(10, 70)[:-5], within(70, 130)], (len(first) - 7,))
    assert "do not fill segment 1" in recording.notes[-1]
    with pytest.raises(InputError, match=r"sheet 'IBI': .* segment 2 last 0\.9 s longer"):
        read_recording(write.write_mindware(tmp_path, columns=[first, [*second, 900]]))
    with pytest.raises(InputError, match="row 3 holds no interval of segment 1"):
        read_recording(write.write_mindware(tmp_path, columns=[[300, "x", *first], second]))


def test_vu_dams_with_labels_artefacts_and_a_beat_written_twice(tmp_path):
    rows = write.vu_dams_rows()
    for row in rows[20:40]:
        row[3] = 11
    for row in rows[50:53]:
        row[2] = "I"
    rows[110][1] = ""
    recording = read_recording(
        write.write_vu_dams(tmp_path, rows[:100] + rows[99:100] + rows[110:])
    )
    assert_beats(recording, BEATS[np.r_[:50, 52:100, 110:201]], gaps=(49, 97))
    assert recording.start_time == START
    assert recording.markers == (Marker(BEATS[20], "11", pytest.approx(BEATS[40] - BEATS[20])),)


def test_vu_dams_events_are_markers_and_no_beats(tmp_path):
    rows = write.vu_dams_rows()
    rows.insert(100, [BEATS[99] + 0.25, "", "", MISSING])
    rows.insert(10, [BEATS[9] + 0.5, "", "", MISSING])
    recording = read_recording(write.write_vu_dams(tmp_path, rows, {10: MISSING, 101: "speech"}))
    assert_beats(recording, BEATS)
    assert recording.markers == (
        Marker(pytest.approx(BEATS[9] + 0.5), "event 1"),
        Marker(pytest.approx(BEATS[99] + 0.25), "speech"),
    )


@pytest.mark.parametrize("corrected", [RR[:150] + 1, np.r_[RR, RR[:20]] + 1])
def test_firstbeat_has_two_lists_of_different_lengths(tmp_path, corrected):
    path = write.write_firstbeat(tmp_path, corrected=corrected)
    assert_beats(read_recording(path), BEATS)
    assert read_recording(path).start_time == START
    np.testing.assert_array_equal(read_recording(path, "corrected").rr_ms, corrected)


@pytest.mark.parametrize(
    "start", ["05.03.2024 23:59.00", "5.3.2024 23.59.00", "3/5/24 11:59:00 PM"]
)
def test_sdf(tmp_path, start):
    recording = read_recording(write.write_sdf(tmp_path, start, points="0,12,80\n" * 900))
    assert_beats(recording, BEATS)
    assert recording.start_time == START


def test_flagged_r_peaks_are_read_by_their_times(tmp_path):
    recording = read_recording(write.write_flagged_peaks(tmp_path))
    assert_beats(recording, BEATS)
    assert recording.start_time == START
    assert "3 R peaks are flagged" in recording.notes[1]
    kept = np.r_[:100, 120:201]
    assert_beats(
        read_recording(write.write_flagged_peaks(tmp_path, kept=kept)),
        BEATS[np.r_[:101, 120:201]],
        gaps=(100,),
    )


def test_empatica_with_dates_keeps_its_tags_and_accelerometer(tmp_path):
    recording = read_recording(write.write_dated_empatica(tmp_path))
    assert_beats(recording, BEATS)
    assert recording.markers == (Marker(30, "tag 1"), Marker(120.5, "tag 2"))
    assert recording.motion.duration == 10


@pytest.mark.parametrize(
    ("start", "note"),
    [("05/03/2024 23:59", "tags and accelerometer are not read"), ("1709683260", "'tag' at -90 s")],
)
def test_empatica_loses_no_tag_without_a_note(tmp_path, start, note):
    assert note in read_recording(write.write_dated_empatica(tmp_path, start)).notes[-1]


def test_a_kubios_report_is_named(tmp_path):
    text = "HRV ANALYSIS RESULTS - 05-Mar-2024\nKubios HRV Standard\n" + ",0.8,0.8,\n" * 50
    with pytest.raises(InputError, match="a Kubios report"):
        read_recording(save(tmp_path / "a.txt", text))


@pytest.mark.parametrize("channel", [None, "rr", "2", "3", "since_start"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("HR", lambda n, t, v: f"{v:g}"),
        (
            "Sample rate,Time,HR (bpm),Speed",
            lambda n, t, v: f",10:{n // 60}:{n % 60},{v:g},{n % 3}",
        ),
        ("timestamp,since_start,heart_rate", lambda n, t, v: f"{1.7e9 + n},{1000 * n + v},{v:g}"),
    ],
)
def test_heart_rates_alone_are_named(tmp_path, header, row, channel):
    with pytest.raises(InputError, match=r"it holds heart rates .*, and no intervals"):
        read_recording(save(tmp_path / "a.csv", lines(header, row, BPM)), channel)


def test_heart_rates_beside_an_ecg_or_intervals_are_passed_over(tmp_path):
    text = lines("time,A1,HR", lambda n, t, v: f"{t:.3f},{v:g},{70 + n // RATE}")
    path = save(tmp_path / "a.csv", text)
    np.testing.assert_array_equal(read_recording(path, "A1").signal, ECG)
    with pytest.raises(InputError, match="its column 'HR' holds heart rates"):
        read_recording(path, "HR")
    save(path, lines("HR,period", lambda n, t, v: f"{BPM[n]},{v:g}", RR))
    assert_beats(read_recording(path, "period"), BEATS)
    save(path, lines("time,heart rate", lambda n, t, v: f"{t:.3f},{v:g}"))
    np.testing.assert_array_equal(read_recording(path, "heart rate").signal, ECG)


def test_a_rising_first_column_titled_marker(tmp_path):
    path = save(tmp_path / "a.csv", lines("marker,ECG", lambda n, t, v: f"{n // 200},{v:g}"))
    recording = read_recording(path, sampling_rate=RATE)
    np.testing.assert_array_equal(recording.signal, ECG)
    assert recording.markers[:2] == (Marker(0.8, "1"), Marker(1.6, "2"))
    # One that rises in every row is the time.
    recording = read_recording(save(path, lines("marker,ECG", lambda n, t, v: f"{t:.3f},{v:g}")))
    assert (recording.sampling_rate, recording.markers) == (RATE, ())


@pytest.mark.parametrize(
    ("name", "count", "bpm", "gaps"),
    [
        ("ticks-lost-none.csv", 1202, 80.1, 0),
        ("ticks-lost-1pc.csv", 1185, 80.1, 12),
        ("ticks-lost-3pc.csv", 1168, 80.1, 25),
        ("mindware-hrv.xlsx", 236, 79.0, 0),
        ("vu-dams-ibi.txt", 283, 70.5, 0),
        ("firstbeat-ibi.csv", 283, 70.5, 0),
        ("firstbeat-sdf/p1.sdf", 283, 70.5, 0),
        ("r-peaks-corrected.xlsx", 171, 85.7, 0),
    ],
)
def test_reference_exports(reference, name, count, bpm, gaps):
    recording = read_recording(reference / "cases/exports" / name)
    rr_ms = np.delete(recording.rr_ms, recording.gaps)
    assert (len(rr_ms), round(60000 / rr_ms.mean(), 1), len(recording.gaps)) == (count, bpm, gaps)
