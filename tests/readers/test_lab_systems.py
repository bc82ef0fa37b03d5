"""LabChart, AcqKnowledge, BrainVision and unisens, in the variants that their settings give."""

import datetime as dt
import re

import numpy as np
import pytest

import pipeline
from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from tests.readers import lab_writers as write
from tests.readers.lab_writers import ENDS, RR, acqknowledge_text, labchart_block
from tests.readers.writers import ECG, RATE, save

PAUSED = np.r_[ECG[:1000], np.full(6 * RATE, np.nan), ECG[1000:]]


def marks(recording):
    return [(round(marker.time, 3), marker.text) for marker in recording.markers]


def with_decimal_commas(text):
    return text.replace(".", ",")


def via_a_spreadsheet(text):
    text = re.sub(r"4\.\d+e\+04", lambda days: f"{float(days[0]):.2f}", text)
    rows = (line.split("\t") for line in text.splitlines())
    return "A title\n\n" + "".join(";".join([*row, "", "", ""][:5]) + "\n" for row in rows)


@pytest.mark.parametrize("saved", [str, with_decimal_commas, via_a_spreadsheet])
@pytest.mark.parametrize(
    "before", ["{t:g}\t", "", "{t:g}\t3/5/2024\t", "14:05:{t:06.3f}\t"], ids=str
)
def test_labchart_blocks_keep_their_pause_and_comments(tmp_path, saved, before):
    def row(n, t, v):
        return before.format(t=t) + f"{-v:.1f}\t{v:.1f}"

    text = labchart_block(ECG[:1000], 50700, row, comments={500: "\t#* rest #2 in, out "})
    text += labchart_block(ECG[1000:], 50710, row, comments={250: "\t#* speech "})
    if ":" in before:
        text = text.replace("StartOfBlock", "TimeOfDay")
    recording = read_recording(save(tmp_path / "a.txt", saved(text)))
    np.testing.assert_array_equal(recording.signal, PAUSED)
    assert marks(recording) == [(2, "rest"), (2, "in, out"), (11, "speech")]
    assert (recording.start_time, recording.notes) == (dt.time(14, 5), ())


def test_labchart_blocks_may_differ_in_their_channels_and_pass_midnight(tmp_path):
    text = labchart_block(ECG[:1000], 86398)
    text += labchart_block(ECG[:100], 86403, lambda n, t, v: f"{t:g}\t1", "Resp", rate=100)
    text += labchart_block(ECG[1000:], 86408, lambda n, t, v: f"{t:g}\t{v:g}", "ECG")
    np.testing.assert_array_equal(read_recording(save(tmp_path / "a.txt", text)).signal, PAUSED)


def test_a_pause_of_unknown_length_is_said_and_breaks_the_interval(tmp_path):
    text = re.sub("ExcelDateTime.*\n", "", labchart_block(ECG[:1600]) + labchart_block(ECG[1600:]))
    recording = read_recording(save(tmp_path / "a.txt", text))
    assert "paused at 6.4 s" in recording.notes[0]
    beats = pipeline.find_beats(recording.signal, RATE)
    assert beats.query("r > 6.4")["status"].iloc[0] == "after_gap"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (labchart_block() + labchart_block(rate=500, start_s=6e4), "another rate in some blocks"),
        (
            re.sub(r"(?m)^5\.\d+\t.*\n", "", labchart_block()),
            r"line 1258: its time is \+0.996 s off",
        ),
        (labchart_block(comments={9: "x"}), "line 16: column 'ECG' holds no number"),
        (labchart_block(ECG[:0]), "a header but no samples"),
        (acqknowledge_text().replace("4 msec", "2 msec"), "off the header's rate of 500 Hz"),
        (acqknowledge_text().replace("2 channels", "3 channels"), "a name and a unit for 3"),
    ],
    ids=["rates", "missing lines", "typo", "empty", "wrong rate", "wrong count"],
)
def test_text_exports_that_contradict_themselves(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path / "a.txt", text))


def test_labchart_for_matlab_with_blocks_rates_integers_and_a_channel_that_is_off(tmp_path):
    path = write.write_labchart_mat(
        tmp_path,
        data=np.r_[np.zeros(450), 2 * ECG - 7].astype("i2"),
        titles=["Acc X", "ECG  "],
        datastart=[[1.0, 201, -1], [451, -1, 1451]],
        dataend=[[200.0, 250, -1], [1450, -1, 3450]],
        samplerate=[[50.0, 50, 0], [250, 0, 250]],
        tickrate=[1000.0, 50, 500],
        blocktimes=739316.5 + np.array([0, 5, 10]) / 86400,
        scaleunits=np.full((2, 3), 0.5),
        scaleoffset=np.full((2, 3), 7.0),
        com=[[-1.0, 1, 2000, 1, 2], [2, 3, 500, 1, 1]],
        comtext=["speech", "rest  "],
    )
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, PAUSED)
    assert marks(recording) == [(2, "rest"), (11, "speech")]
    assert (recording.start_time, recording.acceleration_rate) == (dt.time(12), 50)
    assert np.isnan(recording.acceleration[:, 0]).sum() == 50


ACQKNOWLEDGE = {
    "no time": ("CH1\tCH2\t\n3000\t3000\t", lambda n, t, v: f"{-v:.1f}\t{v:.1f}\t"),
    "minutes": ("min\tCH1\tCH2\t\n\t3000\t3000\t", lambda n, t, v: f"{t / 60:g}\t{-v:g}\t{v:g}\t"),
    "commas": (
        "milliSec,CH1,CH2,\n,3000 samples,3000 samples,",
        lambda n, t, v: f"{4 * n},1,{v:g},",
    ),
    "no counts": ("sec\tCH1\tCH2", lambda n, t, v: f"{t:g}\t{-v:g}\t{v:g}"),
    "no titles": ("", lambda n, t, v: f"{-v:g}\t{v:g}"),
    "a short channel": ("CH1\tCH2\n9\t3000", lambda n, t, v: f"{'1.5' * (n < 9)}\t{v:.1f}"),
}


@pytest.mark.parametrize("unit", ["Volts", ""])
@pytest.mark.parametrize("form", ACQKNOWLEDGE)
def test_acqknowledge_text(tmp_path, form, unit):
    recording = read_recording(
        save(tmp_path / "a.txt", acqknowledge_text(*ACQKNOWLEDGE[form], unit))
    )
    np.testing.assert_array_equal(recording.signal, ECG)
    assert (recording.sampling_rate, recording.notes) == (RATE, ())
    assert recording.start_time == dt.time(16, 50, 24, 940000)


def test_an_acqknowledge_channel_that_is_slower_keeps_its_own_rate(tmp_path):
    above = "CH1\tCH2\n3000 samples\t1500 samples"
    text = acqknowledge_text(above, lambda n, t, v: "1\t" + f"{v:g}" * (1 - n % 2))
    recording = read_recording(save(tmp_path / "a.txt", text))
    assert (recording.sampling_rate, recording.signal.tolist()) == (125, ECG[::2].tolist())
    text = acqknowledge_text(above, lambda n, t, v: "1\t" + f"{v:g}" * (n < 1500))
    with pytest.raises(InputError, match="its rate is not clear"):
        read_recording(save(tmp_path / "a.txt", text))


@pytest.mark.parametrize("by_channel", [False, True])
@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<i4", "<f4"])
def test_brainvision_with_a_pause_in_every_layout(tmp_path, dtype, by_channel):
    segments = [
        "New Segment,,1,1,0,20240305235958000000",
        "Comment,rest\\1 seated,501,250,0",
        "New Segment,,1001,1,0,20240306000008000000",
        "Stimulus,S  1,1251,1,0",
    ]
    write.write_brainvision(tmp_path, segments, dtype, by_channel)
    recording = read_recording(tmp_path / "a.eeg")
    np.testing.assert_array_equal(recording.signal, PAUSED)
    assert recording.markers == (Marker(2, "rest, seated", 1), Marker(11, "S  1"))
    assert recording.start_time == dt.time(23, 59, 58)
    assert {file.suffix for file in recording.files} == {".vhdr", ".eeg", ".vmrk"}


def test_brainvision_in_text(tmp_path):
    keys = {"DataFormat": "ASCII", "SkipLines": 1, "SkipColumns": 1, "DecimalSymbol": ","}
    path = write.write_brainvision(tmp_path, **keys)
    save(tmp_path / "a.eeg", "t a b\n" + "".join(f"x 1,5 {2 * v:.0f},0\n" for v in ECG))
    np.testing.assert_array_equal(read_recording(path).signal, ECG)


@pytest.mark.parametrize("name", ["../a.eeg", "..\\a.eeg", "{}/a.eeg", "C:\\data\\a.eeg"])
def test_a_header_cannot_reach_out_of_its_folder(tmp_path, name):
    write.write_brainvision(tmp_path)
    (inner := tmp_path / "inner").mkdir()
    name = name.format(tmp_path)
    entry = f'<eventEntry id="{name}" sampleRate="1"><csvFileFormat/></eventEntry>'
    for path in (
        write.write_brainvision(inner, DataFile=name),
        write.write_unisens(inner, entry),
        save(inner / "a.hea", f"a 1 250\n{name} 16 1 16 0 0 0 0 ECG\n"),
    ):
        with pytest.raises(InputError, match="outside its own folder"):
            read_recording(path)


def test_unisens_with_text_signals_markers_and_intervals(tmp_path):
    def entry(kind, name, rate, *channels):
        parts = "".join(f'<channel name="{channel}"/>' for channel in channels)
        layout = '<csvFileFormat separator=";" decimalSeparator=","/>'
        return f'<{kind}Entry id="{name}.csv" sampleRate="{rate}">{layout}{parts}</{kind}Entry>'

    save(tmp_path / "acc.csv", "0,5;1\n" * 600)
    save(tmp_path / "marker.csv", "128;M;\n320;M;speech\n")
    save(
        tmp_path / "nn.csv",
        "".join(f"{1000 * (9 + t):.0f};{v:g}\n" for t, v in zip(ENDS, RR, strict=True)),
    )
    more = entry("signal", "acc", 50, "accX", "accY") + entry("event", "marker", 64)
    more += entry("values", "nn", 1000, "nn")
    write.write_unisens(tmp_path, more)
    recording = read_recording(tmp_path)
    assert (recording.channel, recording.start_time) == ("ecg", dt.time(9, 30))
    assert marks(recording) == [(2, "M"), (5, "speech")]
    assert recording.acceleration.tolist() == [[0.5, 1]] * 600
    beats = read_recording(write.write_unisens(tmp_path, more, ecg=""))
    assert (beats.first_beat_s, beats.rr_ms.tolist()) == (9, RR.tolist())


@pytest.mark.parametrize("count", ["3000.0", "3,000", "3.000", "3 000"])
def test_acqknowledge_counts_that_a_spreadsheet_rewrote_are_no_sample(tmp_path, count):
    text = acqknowledge_text(f"sec\tCH1\tCH2\n\t{count}\t{count}")
    np.testing.assert_array_equal(read_recording(save(tmp_path / "a.txt", text)).signal, ECG)


def test_a_selection_from_a_labchart_block_starts_later_than_the_block(tmp_path):
    block = labchart_block(row=lambda n, t, v: f"{t + 30:g}\t{-v:g}\t{v:g}")
    recording = read_recording(save(tmp_path / "a.txt", block))
    assert recording.start_time == dt.time(14, 5, 30)
    assert "only part of a block" in recording.notes[0]


def test_a_labchart_time_may_be_neither_early_nor_late(tmp_path):
    for off_s in (-0.1, 0.1):
        block = labchart_block().replace("\n4\t", f"\n{4 + off_s}\t")
        with pytest.raises(InputError, match=r"line 1007: its time is .0\.1 s off"):
            read_recording(save(tmp_path / "a.txt", block))
