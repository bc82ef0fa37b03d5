"""The reference data's samples of what stress labs have, each against its known result."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError, extract, read_recording


@pytest.fixture
def cases(reference):
    return reference / "cases/files"


@pytest.mark.parametrize(
    ("name", "count", "first", "last", "bpm"),
    [
        ("empatica/IBI.csv", 3458 + 268 + 1, 13.5, 7855.4, 70),
        ("empatica-short/IBI.csv", 49 + 2 + 1, 145.0, 200.3, 64),
        ("hexoskin/RR_interval.csv", 142, 5.6, 122.5, 80),
        ("hexoskin-slow/RR_interval.csv", 26, None, 97.7, 50),
        (
            "hexoskin-gap/RR_interval.csv",
            321 + 1,
            0.7,
            299.3,
            71,
        ),  # An interval opens after the gap.
        ("r-peak-times.txt", 1580, 0, 599.9, 160),
        ("r-peak-samples.txt", 489, None, 299.5, 99),
        ("polar.hrm", 4118, 0, 2561.8, 102),
        ("garmin.fit", 114, 0, 75.0, 105),
        ("labchart.txt", 108, None, 89.6, 93),
        ("labchart.mat", 108, None, 89.6, 93),
        ("acqknowledge.txt", 56, None, None, 76),
        ("acqknowledge-minutes.txt", 85, None, None, 83),
        ("acqknowledge.mat", 85, None, None, 83),
        ("brainvision/rest.vhdr", 71, None, None, 71),
        ("movisens/unisens.xml", 515, None, None, 117),  # Its last 20 s are hum.
        ("ecg.xlsx", 98, None, None, 96),
        ("ecg.parquet", 98, None, None, 96),
    ],
)
def test_beats(cases, tmp_path, name, count, first, last, bpm):
    rate = ["sampling_rate=250"] * ("samples" in name)
    extract.main([f"input={cases / name}", f"output={tmp_path / 'a.csv'}", *rate])
    beats = pd.read_csv(tmp_path / "a.csv")
    assert len(beats) == pytest.approx(count, abs=2 * bool(beats["q"].notna().any()))
    assert first in (None, round(beats["r"].min(), 1))
    assert last in (None, round(beats["r"].max(), 1))
    assert 60 / np.nanmedian(beats["rr"]) == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize(
    ("name", "start", "markers"),
    [
        ("labchart.txt", "14:05:00", [10, 65]),
        ("labchart.mat", "14:05:00", [10, 65]),
        ("brainvision/rest.vhdr", "14:05:00", [5, 30]),
        ("movisens", "12:30:01", [267.5]),
    ],
)
def test_start_and_markers(cases, name, start, markers):
    recording = read_recording(cases / name)
    assert f"{recording.start_time:%X}" == start
    assert [round(marker.time, 1) for marker in recording.markers] == markers


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tachogram-4hz.csv", "resampled"),
        ("brainvision-no-ecg/test_NO.vhdr", "the file has: 1, 2, 3"),
        ("labchart-no-ecg.txt", "PushSWE, Flow, EMG"),
    ],
)
def test_refusals(cases, name, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(cases / name)


@pytest.mark.parametrize(("log", "stress"), [("wide", 46), ("events", 46), ("misspelt", 38)])
def test_stage_logs(cases, capsys, log, stress):
    result = pipeline.run_study(
        cases / f"log-{log}", "whrv", "shuffled", "forest", sham=False, controls=[],
        dataset={"stress_stages": ["arithmetic", "stroop", "speech"]}, engine={"jobs": 1},
    )  # fmt: skip
    assert result.scores.groupby("subject")["label"].sum().to_list() == [48, stress]
    said = capsys.readouterr().err, " ".join(result.tables["claims"]["sentence"])
    assert ["'speach' of N03" in text for text in said] == [log == "misspelt"] * 2
