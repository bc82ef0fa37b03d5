"""The doubts and the RR series that the page is given, for rhythms in which they are known."""

import numpy as np
import pandas as pd
import pytest

from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.table import from_frame
from pipeline.editor.doubts import Explainer, find_doubts


def doubts(r, duration_s, rejected=(), stages=()):
    settings = BeatSettings()
    beats = from_frame(pd.DataFrame({"r": r, "normal": ~np.isin(r, rejected)}))
    corrected = Corrector(beats, None, settings).apply([])
    return [d.start for d in find_doubts(corrected, duration_s, settings.rhythm.max_rr_s, stages)]


@pytest.mark.parametrize(("later_s", "is_doubt"), [(1.3, False), (1.5, True), (0.7, True)])
def test_a_jump_in_rr_is_a_doubt_in_either_direction(later_s, is_doubt):
    r = np.cumsum(np.repeat([1.0, later_s], 10))
    assert doubts(r, r[-1]) == ([r[10]] if is_doubt else [])


def test_near_doubts_are_one_place_and_silent_ends_are_doubts():
    assert doubts(np.arange(10.0, 41), 50, rejected=[20, 22, 30]) == [0, 20, 30, 40.3]


def test_doubts_inside_stages_come_first_and_none_hides_behind_one_outside():
    found = doubts(np.arange(1.0, 60), 60, rejected=[5, 19, 21, 35, 50], stages=[(20, 40)])
    assert found == [21, 35, 5, 19, 50]


@pytest.mark.parametrize(
    ("odd_ms", "words"),
    [
        ([1600], "perhaps one was missed. RR is 1600 ms, where about 800 ms was expected."),
        ([300, 500], "perhaps it is no heartbeat. RR is 300 ms, where about 800 ms"),
        ([480, 1120], "It comes 40% early. RR is 480 ms, where about 800 ms"),
    ],
)
def test_a_doubt_says_why_with_the_expected_interval(study, review, odd_ms, words):
    np.savetxt(study / "a.txt", [800] * 30 + odd_ms + [800] * 30, "%d")
    (doubt,) = review().window(0, 20, 30)["doubts"]
    assert words in doubt["reason"]


def test_the_expected_interval_is_that_of_the_normal_neighbours():
    rr_s = [1.0] * 20 + [0.6, 0.62, 0.64, 0.66, 0.3, 0.9, 0.68, 0.7, 0.72, 0.74] + [1.0] * 20
    r = np.cumsum(rr_s)
    beats = from_frame(pd.DataFrame({"r": r, "normal": r != r[24]}))
    assert Explainer(beats).expected_rr_s(24) == pytest.approx(0.67)


def test_the_overview_keeps_a_single_long_interval_of_a_long_recording(study, review):
    rr_ms = np.random.default_rng(0).integers(970, 1030, 20_000)
    rr_ms[10_003:10_005] = 1060, 960
    np.savetxt(study / "a.txt", rr_ms, "%d")
    shown = np.array(review().whole(0)["normal"])
    assert len(shown) == 2 * 2500 + 1  # The last beat ends the recording, in a bin of its own.
    assert (shown[:, 1].min(), shown[:, 1].max()) == (0.96, 1.06)
