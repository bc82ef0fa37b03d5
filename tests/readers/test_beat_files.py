"""Files of beats keep their own clock, and their stamps and intervals must agree."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError, extract, read_recording
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.readers.recording import Marker
from pipeline.readers.recording_beats import beats_of_recording
from pipeline.readers.stamped_beats import stamped_beats
from tests.readers import lab_writers as write
from tests.readers.lab_writers import ENDS, RR
from tests.readers.writers import lines, save

BEATS = np.r_[0, ENDS]
KEPT = np.r_[:50, 51:100, 130:200]
"""One interval is lost, and then thirty."""


def beats(recording):
    return beats_of_recording(recording, BeatSettings())


def table(tmp_path, header, row, values=RR):
    return save(tmp_path / "a.csv", lines(header, lambda n, t, v: row(n, v), values))


def test_empatica_through_extract_with_its_late_start_gaps_and_sidecars(tmp_path):
    path = write.write_empatica(tmp_path, KEPT)
    save(tmp_path / "tags.csv", "1495437385.50\n1395437385\n")
    above = (
        "1495437325.000000, 1495437325.000000, 1495437325.000000\n32.000000, 32.000000, 32.000000\n"
    )
    save(tmp_path / "ACC.csv", above + "0,0,64\n1,0,64\n" * 4000)
    extract.main([f"input={path}", f"output={tmp_path / 'out.csv'}"])
    found = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(found["r"], 40 + BEATS[np.r_[:101, 130:201]])
    assert found.query("status == 'after_gap'").index.tolist() == [51, 101]
    recording = read_recording(path)
    assert recording.markers == (Marker(60.5, "tag 1"),)
    assert (beats(recording)["activity"] == 0.5).all()
    assert recording.duration == pytest.approx(40 + ENDS[-1])
    with pytest.raises(InputError, match=r"Give its IBI\.csv"):
        read_recording(tmp_path / "ACC.csv")


def test_hexoskin_counts_256ths_of_a_second(tmp_path):
    expected = 5 + np.r_[0, np.cumsum(np.round(RR * 0.256))] / 256
    np.testing.assert_allclose(beats(read_recording(write.write_hexoskin(tmp_path)))["r"], expected)


@given(
    st.sampled_from([1e-3, 1.0, 1 / 1024, 1 / 256]),
    st.sampled_from([1.0, 1e-3, 1e-6]),
    st.sets(st.integers(1, 198), max_size=40),
    st.booleans(),
)
def test_units_and_gaps_are_found_from_the_agreement(unit_s, stamp_unit_s, lost, at_start):
    kept = np.delete(np.arange(200), list(lost))
    stamps = 20 + BEATS[kept + (not at_start)]
    recording, _ = stamped_beats(RR[kept] / 1000 / unit_s, stamps / stamp_unit_s, str)
    np.testing.assert_allclose(beats(recording)["r"], 20 + BEATS[np.union1d(kept, kept + 1)])


@pytest.mark.parametrize("unit", [1, 1.024])
def test_stamps_of_a_phone_show_the_unit_and_a_loss_but_not_a_stall(unit):
    rr = np.tile(RR, 5)
    ends, kept = np.cumsum(rr) / 1000, np.r_[:700, 730:1000]
    received = np.ceil(ends)
    received[300:312] = received[312]
    recording, _ = stamped_beats(rr[kept] * unit, 1.7e9 + received[kept], str)
    assert recording.gaps == (700,)
    assert recording.duration == pytest.approx(ends[-1], abs=1)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("time (s),RR (ms)", lambda n, v: f"{100 + ENDS[n]:.3f},{v:g}", 100),
        ("", lambda n, v: f"{100 + ENDS[n]:.3f},{v / 1000}", 100),
        ("R peak,RR", lambda n, v: f"{2 * (9000 + 1000 * ENDS[n]):.0f},{v:g}", 9),
        ("time,RR", lambda n, v: f"{ENDS[n] - ENDS[0]:.3f},{v:g}", -ENDS[0]),
        ("timestamp,RR", lambda n, v: f"{1.7e9 + ENDS[n]:.3f},{v:g}", 0),
        ("beat,RR", lambda n, v: f"{n + 1},{v:g}", 0),
        ("Schlag,RR", lambda n, v: f"{n + 1},{v:g}", 0),
        ("RR (1/1024 s)", lambda n, v: f"{v * 1.024:.3f}", 0),
    ],
)
def test_elapsed_stamps_keep_their_zero_and_others_start_at_it(tmp_path, header, row, first):
    recording = read_recording(table(tmp_path, header, row))
    np.testing.assert_allclose(beats(recording)["r"], first + BEATS, atol=1e-6)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("time (s),RR (ms)", lambda n, v: f"{n / 4},{v:g}", "0.25 s apart.*resampled"),
        ("time,IBI", lambda n, v: f"{n},{v:g}", "resampled"),
        ("Sampling rate: 4 Hz\nRR", lambda n, v: f"{v:g}", "4 Hz.*resampled"),
        ("time (s),RR (ms)", lambda n, v: f"{ENDS[n] * 1.5:.3f},{v:g}", "disagree"),
        (
            "time (s),RR",
            lambda n, v: f"{ENDS[n]:.3f},{v + 400 * (n == 70):g}",
            "line 72: its interval",
        ),
        (
            "time (s),RR",
            lambda n, v: f"{int(ENDS[n - n // 20]):d},{v:g}",
            "more than the time stamps",
        ),
        (
            "time,RR",
            lambda n, v: f"{ENDS[n % 150]:.3f},{RR[n % 150]:g}",
            "line 152: .* (backwards|only)",
        ),
        ("time,value", lambda n, v: f"{n / 4},{np.sin(n / 9):.3f}", "but no heartbeat"),
        ("t,pulse rate", lambda n, v: f"{ENDS[n]:.3f},{60000 / v:.0f}", "no channel is named"),
        ("", lambda n, v: f"{ENDS[n]:.3f},{60000 / v:.0f}", "no heartbeat|time stamps"),
        ("", lambda n, v: f"Ch{n}={n},,1,µV", "states no sampling rate"),
        ("", lambda n, v: f"{ENDS[n] * 500:.0f}", "may be samples or milliseconds"),
        ("", lambda n, v: f"{ENDS[n - 3 * (n == 9)]:.3f}", "line 10: the beat does not come after"),
        ("time (s)", lambda n, v: f"{n / 2}", "a time axis"),
        ("RR (samples)", lambda n, v: f"{v / 2:.0f}", "count samples"),
    ],
)
def test_what_is_not_borne_out_is_refused(tmp_path, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(table(tmp_path, header, row))


@pytest.mark.parametrize(
    ("header", "row", "rate"),
    [
        ("", lambda n, v: f"{ENDS[n]:.3f}", None),
        ("", lambda n, v: f"{ENDS[n]:.3f}".replace(".", ","), 250),
        ("", lambda n, v: f"{2000 * ENDS[n]:.0f}", 2000),
        ("R peak (ms)", lambda n, v: f"{1000 * ENDS[n]:.0f}", 250),
        (",ECG_R_Peaks", lambda n, v: f"{n},{1000 * ENDS[n]:.0f}", 1000),
        ("time,type", lambda n, v: f"{ENDS[n]:.3f},N", None),
        ("sample,time (s)", lambda n, v: f"{500 * ENDS[n]:.0f},{ENDS[n]:.3f}", None),
        ("R time,amplitude", lambda n, v: f"{ENDS[n]:.3f},{v / 900:.2f}", None),
    ],
)
def test_times_and_sample_numbers_of_r_peaks(tmp_path, header, row, rate):
    recording = read_recording(table(tmp_path, header, row), sampling_rate=rate)
    np.testing.assert_allclose(beats(recording)["r"], ENDS)


def test_r_peaks_in_an_array(tmp_path):
    np.savez(tmp_path / "a.npz", rpeaks=np.round(1000 * ENDS).astype(int), fs=1000)
    np.testing.assert_allclose(beats(read_recording(tmp_path / "a.npz"))["r"], ENDS)


@pytest.mark.parametrize(
    ("above", "note"),
    [
        ("6O8", "Line 1 is taken as a title"),
        ("#REF!", "Line 1 is taken as a title"),
        ("NaN", "The first row holds no interval"),
        ("RR\n800\n#812", "Comments among the data are skipped: line 3"),
    ],
)
def test_no_row_is_skipped_without_a_note(tmp_path, above, note):
    assert note in " ".join(read_recording(table(tmp_path, above, lambda n, v: f"{v:g}")).notes)


def test_a_bare_tachogram_is_doubted(tmp_path):
    resampled = np.interp(np.arange(1, 180, 0.25), ENDS, RR)
    path = table(tmp_path, "RR", lambda n, v: f"{v:.1f}", resampled)
    assert "If they were resampled" in read_recording(path).notes[-1]


def test_polar_hrm(tmp_path):
    recording = read_recording(write.write_hrm(tmp_path))
    np.testing.assert_allclose(beats(recording)["r"], 0.3 + BEATS)
    assert (recording.start_time, len(recording.notes)) == (dt.time(8, 50, 31), 1)
    assert recording.markers == (Marker(65.6, "lap 1"), Marker(120, "speech"))
    assert "may be missing" in read_recording(write.write_hrm(tmp_path, length="00:05:00")).notes[1]
    with pytest.raises(InputError, match="it holds heart rates"):
        read_recording(write.write_hrm(tmp_path, interval=5))


def test_fit_with_a_late_strap_and_a_pause(tmp_path):
    recording = read_recording(write.write_fit(tmp_path))
    assert (recording.rr_ms.tolist(), recording.start_time) == (RR.tolist(), dt.time(9))
    assert recording.markers == (Marker(0, "lap 1"), Marker(60, "lap 2"))
    found = beats(read_recording(write.write_fit(tmp_path, np.r_[20:100, 130:200])))
    np.testing.assert_allclose(found["r"], BEATS[np.r_[20:101, 130:201]], atol=1)
    with pytest.raises(InputError, match="Log HRV"):
        read_recording(write.write_fit(tmp_path, []))


def test_stamps_that_cannot_be_read_are_not_dropped(tmp_path):
    rows = "".join(f"{5 + end:.3f} s,{rr:g}\n" for end, rr in zip(ENDS, RR, strict=True))
    with pytest.raises(InputError, match="'time' holds no times that can be read"):
        read_recording(save(tmp_path / "a.csv", f"time,RR\n{rows}"))


def test_a_fit_gap_after_a_late_start_is_the_long_interval(tmp_path):
    recording = read_recording(write.write_fit(tmp_path, [*range(20, 100), *range(130, 200)]))
    assert recording.gaps == (80,)
    assert recording.rr_ms.argmax() == 80
