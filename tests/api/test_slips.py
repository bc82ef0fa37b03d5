"""An ordinary slip in Python gives one plain message, and is never misread."""

import io

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import Detector, InputError
from pipeline.ecg.table import from_frame

TABLE = pd.DataFrame({"subject": ["A", "B"], "file": ["a.edf", "b.edf"]})
BEATS = pd.DataFrame({"r": [1.0, 2.0, 3.0]})
TAKE_A_PATH = [
    pipeline.run_study,
    pipeline.describe_cohort,
    pipeline.read_recording,
    lambda model: Detector(model, 250),
    pipeline.StudyResult(None, None).save,
]


@pytest.mark.parametrize("function", TAKE_A_PATH)
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (TABLE, "by its path.*DataFrame"),
        (io.StringIO("800\n810\n"), "by its path.*an open file"),
        (np.ones(3), "by its path"),
        (3, "by its path"),
        ("data\0.edf", "backslashes"),
    ],
)
def test_something_else_for_a_path(function, value, message):
    with pytest.raises(InputError, match=message):
        function(value)


@pytest.mark.parametrize("first_beat_s", [np.nan, np.inf, None, "3"])
def test_the_first_beat_needs_a_time(first_beat_s):
    with pytest.raises(InputError, match="first_beat_s must be a number"):
        pipeline.beats_from_rr([800, 810], first_beat_s)


@pytest.mark.parametrize(
    "normal",
    [
        ["True", "False", "True"], ["TRUE", " false", "T"], [True, "False", 1], ["1", "0", "1"],
        [1.0, 0.0, 1.0], ["yes", "no", "yes"], pd.array([True, False, True]),
    ],
)  # fmt: skip
def test_normal_is_read_by_what_it_says(normal):
    assert from_frame(BEATS.assign(normal=normal))["normal"].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("beats", "message"),
    [
        (BEATS.assign(normal=[True, np.nan, True]), "'nan' for beat 2"),
        (BEATS.assign(normal=pd.array([True, True, None])), "for beat 3"),
        (BEATS.assign(normal="FALSCH"), "True or False"),
        (BEATS.assign(r=["1,0", "2,0", "3,0"]), "'r' must hold plain numbers"),
        (BEATS.assign(r=pd.to_timedelta([1, 2, 3], "s")), "'r' must hold plain numbers"),
        (BEATS.assign(r=[1, None, 3]), "lacks a time"),
        (BEATS.assign(t_end="-"), "'t_end' must hold plain numbers"),
        (pd.concat([BEATS, BEATS], axis=1), "several columns named 'r'"),
    ],
)
@pytest.mark.parametrize("features", [pipeline.hbm_features, pipeline.whrv_features])
def test_a_beat_table_that_is_unclear(features, beats, message):
    with pytest.raises(InputError, match=message):
        features(beats)


@pytest.mark.parametrize(
    "option", [{"rule": 8}, {"rule": None}, {"acceleration_rate": "25"}, {"locomotion": "False"}]
)
def test_a_detectors_option_of_the_wrong_type(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be"):
        Detector(None, 250, **option)


def test_acceleration_that_is_no_numbers():
    with pytest.raises(InputError, match="numbers only"):
        Detector(None, 250, acceleration_rate=25).push([0.0], TABLE)


@pytest.mark.parametrize("option", ["model", "rule", "calibration"])
def test_a_table_for_an_option(option):
    with pytest.raises(InputError, match=r"DataFrame|a table"):
        pipeline.run_study("simulated", **{option: TABLE})
