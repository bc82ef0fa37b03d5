"""Structs and cells, LabChart's simple layout, and exported selections."""

import datetime as dt
import struct

import numpy as np
import pytest
from scipy.io.matlab import MatlabObject

from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from tests.readers.lab_writers import RR, acqknowledge_text
from tests.readers.matlab_writers import cell, labchart_block, write_labchart_blocks, write_mat
from tests.readers.writers import ECG, RATE, TIME, save

CHANNELS = np.array(
    [("Resp", -ECG[::5], 50), ("ECG100C", ECG, RATE)], [("name", "O"), ("data", "O"), ("fs", "O")]
)


@pytest.mark.parametrize(
    ("variables", "channel"),
    [
        ({"rec": {"ecg": ECG, "fs": RATE}}, "rec.ecg"),
        ({"rec": {"signal": ECG}, "fs": RATE}, "rec.signal"),
        ({"a": {"fs": 50, "b": {"Fs": RATE, "ecg": ECG}}, "fs": 100}, "a.b.ecg"),
        ({"a": {"resp": {"x": -ECG, "fs": 50}, "ecg": {"x": ECG}, "fs": RATE}}, "a.ecg.x"),
        ({"a": {"fs": 50, "resp": -ECG, "ecg": ECG, "ecg_fs": RATE}}, "a.ecg"),
        ({"a": {"ecg": ECG, "hdr": {"SamplingRate": RATE}}}, "a.ecg"),
        ({"ecg_study": {"resp": -ECG, "ecg": ECG, "fs": RATE}}, "ecg_study.ecg"),
        ({"rr": {"ecg": ECG, "fs": RATE}}, "rr.ecg"),
        ({"c": cell("text", [], ECG), "fs": RATE}, "c{3}"),
        ({"c": cell({"ecg": cell(ECG), "fs": RATE})}, "c{1}.ecg{1}"),
        ({"ch": CHANNELS}, "ch(2).data (ECG)"),
        ({"scores": [1, 2], "a": {"ecg": ECG, "fs": RATE, "image": np.ones((3, 3, 3))}}, "a.ecg"),
        ({"ecg": ECG, "fs": RATE, "old": {"ecg": -ECG, "fs": 500}}, "ecg"),
        ({"raw": ECG, "fs": RATE, "filter": {"band": [1, 40]}}, "raw"),
    ],
)
def test_the_ecg_and_its_nearest_rate_are_found(tmp_path, variables, channel):
    path = write_mat(tmp_path, variables)
    recording = read_recording(path)
    assert (recording.channel, recording.sampling_rate) == (channel, RATE)
    np.testing.assert_array_equal(recording.signal, ECG)
    assert read_recording(path, recording.channel).channel == recording.channel


def test_another_signals_rate_is_not_borrowed(tmp_path):
    path = write_mat(tmp_path, {"a": {"ecg": ECG, "resp": {"x": -ECG, "fs": 500}}})
    with pytest.raises(InputError, match="states no sampling rate"):
        read_recording(path)


def test_of_several_people_one_must_be_named(tmp_path):
    people = np.array([(-ECG, 500), (ECG, RATE)], [("ecg", "O"), ("fs", "O")])
    path = write_mat(tmp_path, {"p": people})
    with pytest.raises(InputError, match=r"several channels.*p\(1\)\.ecg, p\(2\)\.ecg"):
        read_recording(path)
    assert read_recording(path, "p(2).ecg").sampling_rate == RATE


@pytest.mark.parametrize("beside", [{"t": TIME}, {"scores": [3, 5]}])
def test_a_plain_array_is_not_taken_for_the_signal_in_a_struct(tmp_path, beside):
    path = write_mat(tmp_path, {"rec": {"signal": ECG}, "fs": RATE} | beside)
    with pytest.raises(InputError, match=r"Name one with channel.*rec\.signal"):
        read_recording(path)


def test_a_long_list_of_events_does_not_hide_the_ecg_beside_it(tmp_path):
    events = np.zeros(2001, [("latency", "f8")])
    path = write_mat(tmp_path, {"EEG": {"event": events, "ecg": ECG, "srate": RATE}})
    assert read_recording(path).channel == "EEG.ecg"


def test_a_text_without_dimensions_does_not_reach_scipy_and_crash_it(tmp_path):
    raw = write_mat(tmp_path, {"a": "x"}).read_bytes()
    raw = raw.replace(struct.pack("<4i", 5, 8, 1, 1), struct.pack("<4i", 5, 0, 1, 0))
    with pytest.raises(InputError, match="damaged"):
        read_recording(save(tmp_path / "a.mat", raw))


def test_intervals_in_a_struct(tmp_path):
    path = write_mat(tmp_path, {"hrv": {"ibi": RR, "band": [0.04, 0.15]}})
    np.testing.assert_array_equal(read_recording(path).rr_ms, RR)


def test_matlabs_hidden_workspace_is_no_signal(tmp_path):
    hidden = write_mat(tmp_path, {"w": np.arange(200, dtype=np.uint8)}).read_bytes()[128:]
    hidden = hidden.replace(struct.pack("<HH4s", 1, 1, b"w"), struct.pack("<II", 1, 0))
    table = MatlabObject(np.array([[(1,)]], [("a", "O")]), "table")
    path = write_mat(tmp_path, {"t": table, "fs": RATE})
    with pytest.raises(InputError, match="tables and other objects are not read"):
        read_recording(save(path, path.read_bytes() + hidden))
    path = write_mat(tmp_path, {"signal": ECG, "fs": RATE})
    assert read_recording(save(path, path.read_bytes() + hidden)).channel == "signal"


@pytest.mark.parametrize("shape", ["deep", "wide"])
def test_a_struct_beyond_the_limits_is_passed_over(tmp_path, monkeypatch, shape):
    monkeypatch.setattr("pipeline.readers.formats.matlab.variables.MAX_NESTING", 2)
    large = {"ecg": ECG, "a": {"b": {"c": 1}}} if shape == "deep" else cell(*[0] * 3)
    raw = write_mat(tmp_path, {"large": large}).read_bytes()
    raw = raw.replace(struct.pack("<4i", 5, 8, 1, 3), struct.pack("<4i", 5, 8, 2**30, 2**30))
    plain = write_mat(tmp_path, {"signal": ECG, "fs": RATE}).read_bytes()[128:]
    with pytest.raises(InputError, match="very large or deep structs and cells"):
        read_recording(save(tmp_path / "a.mat", raw))
    assert read_recording(save(tmp_path / "a.mat", raw + plain)).channel == "signal"


@pytest.mark.parametrize(
    ("starts_s", "onset_s", "joins"),
    [((0, 0), 12, (12,)), ((0, 12), 12, (12,)), ((0, 20), 20, ()), ((1.7e9, 1.7e9 + 20), 20, ())],
)
def test_labcharts_blocks_in_order_with_their_comments(tmp_path, starts_s, onset_s, joins):
    second = labchart_block(10, ECG[:1000], starts_s[1], [(250, "speech")], ["ECG"])
    first = labchart_block(9, ECG, starts_s[0], [(500, "rest"), (750, "reading")])
    recording = read_recording(write_labchart_blocks(tmp_path, second | first))
    assert (recording.channel, recording.sampling_rate, recording.joins) == ("ECG", RATE, joins)
    assert recording.duration == onset_s + 4
    assert len(recording.notes) == len(joins)
    times = [(marker.text, round(marker.time, 4)) for marker in recording.markers]
    assert times == [("rest", 2), ("reading", 3), ("speech", onset_s + 1)]
    np.testing.assert_array_equal(recording.signal[:3000], ECG)
    np.testing.assert_array_equal(recording.signal[-990:], ECG[10:1000])


def test_labcharts_channels_at_several_rates(tmp_path):
    padding = np.full(len(ECG), np.nan)
    variables = labchart_block(1, comments=[(1000, "TSST")], titles=["acc x", "ECG"]) | {
        "data_block1": [np.r_[ECG, ECG], np.r_[ECG, padding]],
        "ticktimes_block1": [np.arange(6000) / 500, np.r_[TIME, padding]],
    }
    recording = read_recording(write_labchart_blocks(tmp_path, variables))
    np.testing.assert_array_equal(recording.signal, ECG)
    assert (recording.sampling_rate, recording.acceleration_rate) == (RATE, 500)
    assert recording.markers == (Marker(2, "TSST"),)


def test_labcharts_uneven_times_are_refused(tmp_path):
    variables = labchart_block(1) | {"ticktimes_block1": TIME + (TIME > 5)}
    with pytest.raises(InputError, match="do not rise evenly"):
        read_recording(write_labchart_blocks(tmp_path, variables))


def test_a_selection_for_matlab_has_a_note(tmp_path):
    exported = {"data": ECG[:, None], "isi": 4.0, "isi_units": "ms", "labels": ["ECG"]}
    for variables in (exported | {"start_sample": 7500}, labchart_block(1, start_s=30)):
        (note,) = read_recording(write_mat(tmp_path, variables)).notes
        assert "selection that starts at 30 s" in note


@pytest.mark.parametrize(("title", "unit_s"), [("sec", 1), ("min", 60), ("", 60), ("", 0.001)])
def test_a_selection_as_text_has_a_note_and_starts_later_in_the_day(tmp_path, title, unit_s):
    above = title and f"{title}\tCH1\tCH2"
    text = acqknowledge_text(above, lambda n, t, v: f"{(30 + t) / unit_s:.7g}\t{-v:g}\t{v:g}")
    recording = read_recording(save(tmp_path / "a.txt", text))
    assert "selection that starts at 30 s" in recording.notes[0]
    assert recording.start_time == dt.time(16, 50, 54, 940_000)
    np.testing.assert_array_equal(recording.signal, ECG)


def test_the_exported_cases(reference):
    cases = reference / "cases/exports"
    blocks = read_recording(cases / "labchart-blocks.mat")
    assert (blocks.channel, blocks.sampling_rate, blocks.duration) == ("ECG", 250, 70)
    assert blocks.joins == (40,)
    assert blocks.markers == (Marker(5, "baseline"), Marker(45, "speech"))
    in_struct = read_recording(cases / "struct.mat")
    assert (in_struct.channel, in_struct.duration) == ("rec.ecg", 60)
    assert "starts at 30 s" in read_recording(cases / "acqknowledge-selection.mat").notes[0]
