"""What the page and the terminal are given to draw, for beats whose verdicts are known."""

import numpy as np
import pytest

from pipeline.classifiers.monotone import Monotone
from pipeline.ecg.finder import beats_of_intervals
from pipeline.live.displays import _Board
from pipeline.live.sources import Source
from pipeline.live.stream import Stream
from pipeline.live.verdicts import Judging
from pipeline.methods.heart_rate import HeartRate
from pipeline.model.model_file import Model, Recipe

UNDER_900_MS = Monotone(np.full((2, 1), -100.0), np.full(2, 90.0), switch=-1)


@pytest.fixture
def source():
    model = Model(Recipe("heart_rate", HeartRate()), UNDER_900_MS)
    return Source(Stream(model, Judging(), rate=None), steps=None)


def board_after(source, beats):
    board = _Board(source)
    board.add(source.stream.push_beats(beats, until=beats["r"][-1]))
    return board


def test_the_figures_are_those_of_the_last_beats(source):
    beats = beats_of_intervals(np.repeat([880.0, 800.0], [30, 10]))
    beats["qrs_correlation"][25] = 0.0
    shown = board_after(source, beats).snapshot()
    assert (shown["state"], shown["heart_rate"], shown["quality"]) == ("Stress alarm", 75, 90)
    assert shown["cloud"][-10:-8] == [[880, 800], [800, 800]]


def test_an_alarm_is_not_shown_once_the_beats_stop(source):
    beats = beats_of_intervals(np.full(30, 800.0))
    board = board_after(source, beats)
    for silence_s, state in ((4.0, "Stress alarm"), (5.0, "No signal")):
        board.add(source.stream.push_beats(beats[:0], until=24 + silence_s))
        assert board.snapshot()["state"] == state
    shown = board.snapshot()
    assert (shown["alarm"], shown["score"], shown["heart_rate"]) == (False, None, None)
