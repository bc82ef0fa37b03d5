"""Text as people, spreadsheets and programs save it."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError, read_recording
from pipeline.readers import input_file
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, TIME, lines, save


def moment(seconds):
    return dt.datetime(2024, 3, 5, 23, 59, 55) + dt.timedelta(seconds=seconds)


CLEAN = lines("time,ECG", lambda n, t, v: f"{t:.3f},{v:g}")
TIMED = {
    "no header": ("", lambda n, t, v: f"{t:.3f},{v:g}"),
    "numpy.savetxt": ("# t ecg", lambda n, t, v: f"{t:.18e} {v:.18e}"),
    "aligned": ("   Time (s)     ECG (uV)", lambda n, t, v: f"{t:11.3f} {v:12g}"),
    "quoted": ('"time","ECG"', lambda n, t, v: f'"{t:.3f}","{v:g}"'),
    "quoted commas": (
        "time,ECG",
        lambda n, t, v: f'"{t:.3f}";"{v:.1f}"'.translate({46: 44, 59: 44}),
    ),
    "time last": ("ECG|Time [ms]", lambda n, t, v: f"{v:g}|{4 * n}"),
    "pandas": (",time,ecg", lambda n, t, v: f"{n},{t},{v}"),
    "R": ('"time" "ecg"', lambda n, t, v: f'"{n + 1}" {t} {v}'),
    "units row": ("Zeit;EKG\nmin;mV", lambda n, t, v: f"{t / 60:.8f};{v:g}".replace(".", ",")),
    "dashes for units": ("time,ecg\n-,-", lambda n, t, v: f"{t},{v:g}"),
    "a rising signal": ("# fs: 250\nresp,ecg", lambda n, t, v: f"{n / 7:.2f},{v:g}"),
    "Unix seconds": ("timestamp,value", lambda n, t, v: f"{1.7e9 + t:.3f},{v:g}"),
    "Unix ms": ("timestamp,ecg", lambda n, t, v: f"{1700000000000 + 4 * n},{v:g}"),
    "Unix ns": ("ts,ecg", lambda n, t, v: f"{1700000000000000000 + 4000000 * n},{v:g}"),
    "t in ms": ("t_ms,ecg_uv", lambda n, t, v: f"{4 * n},{v:g}"),
    "ISO": ("datetime,ecg", lambda n, t, v: f"{moment(t).isoformat()}+01:00,{v:g}"),
    "dates": ("Date;Time;ECG", lambda n, t, v: f"{moment(t):%d.%m.%Y;%H:%M:%S,%f};{v:g}"),
    "AM and PM": ("Time,ECG", lambda n, t, v: f"{moment(t):%m/%d/%Y %I:%M:%S.%f %p},{v:g}"),
    "whole seconds": ("Time,ECG", lambda n, t, v: f"{moment(t):%H:%M:%S},{v:g}"),
    "one stamp a packet": ("time,ecg", lambda n, t, v: f"{'' if n % 10 else t},{v:g}"),
    "PhysioNet": (
        "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'",
        lambda n, t, v: f"'0:{t:06.3f}',{v:g},0.5",
    ),
    "rate above": ("# Sampling Rate (Hz):= 250.00\n# Labels:= ECG", lambda n, t, v: f"{v:g}"),
    "rate as a row": ("Subject,Anna\nfs,250\n\nresp,ecg", lambda n, t, v: f"7,{v:g}"),
    "rate as a key": ("# sampling_rate_hz=250\necg", lambda n, t, v: f"{v:g}"),
    "period above": ("a.acq\n4 msec/sample\n1 channels\nECG", lambda n, t, v: f"{v:g}\t"),
    "a text column": ("id,time,ecg,note", lambda n, t, v: f'S1,{t},{v:g},"a, b"'),
}


def read(tmp_path, text, *options):
    return read_recording(save(tmp_path / "a.csv", text), *options)


def with_line(number, text):
    rows = CLEAN.split("\n")
    rows[number - 1] = text
    return "\n".join(rows)


@pytest.mark.parametrize("form", TIMED)
def test_forms_that_give_their_own_rate(tmp_path, form):
    recording = read(tmp_path, lines(*TIMED[form]))
    assert recording.sampling_rate == RATE
    np.testing.assert_array_equal(recording.signal, ECG)


@given(
    values=st.lists(st.integers(-99_999, 99_999), min_size=20, max_size=40),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from(
        ["", "Étude 2024, séance 3\n\n", "# exported 2024-03-05 10:00\n", "\n\n"]
    ),
    titles=st.sampled_from([("time", "ecg"), ("TIME", "EKG_µV"), ("Time[s]", "ECG[mV]")]),
    cell=st.sampled_from(["{}", '"{}"', " {} "]),
    below=st.sampled_from(["", "\n", "\n\n\n", "\nEnd of export\n"]),
)
def test_every_mix_of_habits(
    tmp_path_factory, values, marks, encoding, ending, above, titles, cell, below
):
    rows = [(f"{at / RATE:.3f}", f"{value / 100:.2f}") for at, value in enumerate(values)]
    table = [
        marks[0].join(cell.format(c.replace(".", marks[1])) for c in r) for r in [titles, *rows]
    ]
    text = (above + "\n".join(table) + below).replace("\n", ending)
    recording = read_recording(save(tmp_path_factory.getbasetemp() / "mix.csv", text, encoding))
    assert (recording.channel, recording.sampling_rate) == (titles[1], RATE)
    assert recording.signal.tolist() == [value / 100 for value in values]


CELLS = ["1", "0.004", "-2,5", "800", "1e308", "", "NaN", "ecg", "time", "rr", "10:00:01", '"', "#"]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), min_size=1, max_size=8),
    st.sampled_from(",;\t "),
    st.sampled_from([None, 250]),
)
def test_any_table_is_read_or_refused_by_name(tmp_path_factory, rows, separator, rate):
    path = save(tmp_path_factory.getbasetemp() / "any.csv", "\n".join(map(separator.join, rows)))
    try:
        assert read_recording(path, sampling_rate=rate).duration > 0
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_where_a_block_ends_changes_nothing(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(input_file, "_BLOCK_BYTES", 1001)
    path = save(tmp_path / "a.csv", CLEAN.replace("\n", "\r\n"), encoding)
    np.testing.assert_array_equal(read_recording(path).signal, ECG)


@pytest.mark.parametrize(
    "form",
    [
        ("ecg", lambda n, t, v: f"{v:g}"),
        ("", lambda n, t, v: f"{v + 512:g}"),
        ("sample,ecg", lambda n, t, v: f"{n},{v:g}"),
        ("time,ecg", lambda n, t, v: f"{n},{v:g}"),
    ],
)
def test_the_rate_is_never_guessed(tmp_path, form):
    with pytest.raises(InputError, match="sampling_rate"):
        read(tmp_path, lines(*form))
    assert np.ptp(read(tmp_path, lines(*form), None, RATE).signal - ECG) == 0


@pytest.mark.parametrize(
    "form",
    [
        ("time,ecg", lambda n, t, v: "" if 4 <= t < 6 else f"{t},{v:g}"),
        ("time,ecg", lambda n, t, v: f"{t}," + ("" if 4 <= t < 6 else f"{v:g}")),
        ("sample,ecg", lambda n, t, v: "" if 4 <= t < 6 else f"{n},{v:g}"),
        ("ecg", lambda n, t, v: "NaN" if 4 <= t < 6 else f"{v:g}"),
        ("ecg", lambda n, t, v: "" if 4 <= t < 6 else f"{v:g}"),
        ("ecg", lambda n, t, v: '""' if 4 <= t < 6 else f"{v:g}"),
    ],
)
def test_lost_samples_are_gaps(tmp_path, form):
    expected = np.where((TIME >= 4) & (TIME < 6), np.nan, ECG)
    np.testing.assert_array_equal(read(tmp_path, lines(*form), None, RATE).signal, expected)


def test_a_long_gap_at_the_start(tmp_path):
    text = lines("time,ecg,resp", lambda n, t, v: f"{t},{'NaN' if t < 8 else v},1")
    np.testing.assert_array_equal(read(tmp_path, text).signal, np.where(TIME < 8, np.nan, ECG))


def test_decimal_commas_that_first_show_late(tmp_path):
    values = np.where(TIME < 8, 0, ECG / 1000)
    text = lines("ms;ecg", lambda n, t, v: f"{4 * n};{v:g}".replace(".", ","), values)
    np.testing.assert_array_equal(read(tmp_path, text).signal, values)


@pytest.mark.parametrize("last", ["1", "12.0", "12.000,", "12.000,-", "12.000,1e", "\0\0\0"])
def test_a_last_line_cut_short_costs_only_that_line(tmp_path, last):
    np.testing.assert_array_equal(read(tmp_path, CLEAN + last).signal, ECG)


@pytest.mark.parametrize(
    ("number", "text", "cause"),
    [
        (2, "0.000,oops", "line 2: column 'ECG' holds no number"),
        (2, "#DIV/0!,5", "line 2: column 'time' holds no number"),
        (3001, "1e12,5", "line 3001, where time jumps furthest: it spans"),
        (900, "3.592,oops", "line 900: column 'ECG' holds no number"),
        (2500, "9.992", "line 2500: it has 1 cells, not 2"),
        (2500, "9.992,1,2", "line 2500: it has 3 cells, not 2"),
        (2500, "0.5,1", "line 2500: time runs backwards"),
        (2500, "9.9\0\0,1", "line 2500"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, number, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, with_line(number, text))


def test_a_column_of_labels_gives_markers_and_axes_the_accelerometer(tmp_path):
    text = lines(
        "time,ecg,acc_x,acc_y,acc_z,stage",
        lambda n, t, v: f"{t},{v:g},1,2,3,{'rest' if t < 5 else 'TSST' if t < 9 else ''}",
    )
    recording = read(tmp_path, text)
    near = pytest.approx
    assert recording.markers == (Marker(near(0), "rest", near(5)), Marker(near(5), "TSST", near(4)))
    assert recording.acceleration.tolist() == [[1, 2, 3]] * len(ECG)


@pytest.mark.parametrize(
    "above",
    [
        "Name,Ermelinda Quaresma",
        "Patient: Quaresma",
        "Ermelinda Quaresma",
        "Quaresma,04.03.1961",
        "Name,Quaresma,Born,1961",
        "Name;Quaresma\nDate of birth;1961-03-04",
    ],
)
@pytest.mark.parametrize("row", ["{1:g}", "{1:g},{1:g}", "{0},{1:g}"])
def test_a_person_above_the_data_reaches_no_field_or_message(tmp_path, above, row):
    for channel in (None, "2", "nothing"):
        try:
            text = lines(above, lambda n, t, v: row.format(t, v), ECG[:200])
            recording = read(tmp_path, text, channel, RATE)
            said = repr((recording.channel, recording.markers, recording.notes))
            assert len(recording.signal) == 200
        except InputError as error:
            said = str(error).removeprefix(str(tmp_path))
        assert "Quaresma" not in said and "1961" not in said
