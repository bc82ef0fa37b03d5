"""The doubts and the RR series that the page is given, for rhythms in which they are known."""

import numpy as np
import pandas as pd
import pytest

from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.table import from_frame
from pipeline.editor.open_recording import doubtful_places


def doubts(r, duration_s, rejected=()):
    settings = BeatSettings()
    beats = from_frame(pd.DataFrame({"r": r, "normal": ~np.isin(r, rejected)}))
    corrected = Corrector(beats, None, settings).apply([])
    return list(doubtful_places(corrected, duration_s, settings.rhythm))


@pytest.mark.parametrize(("later_s", "is_doubt"), [(1.3, False), (1.5, True), (0.7, True)])
def test_a_jump_in_rr_is_a_doubt_in_either_direction(later_s, is_doubt):
    r = np.cumsum(np.repeat([1.0, later_s], 10))
    assert doubts(r, r[-1]) == ([r[10]] if is_doubt else [])


def test_near_doubts_are_one_place_and_silent_ends_are_doubts():
    assert doubts(np.arange(10.0, 41), 50, rejected=[20, 22, 30]) == [0, 20, 30, 40]


def test_the_overview_keeps_a_single_long_interval_of_a_long_recording(study, review):
    rr_ms = np.random.default_rng(0).integers(970, 1030, 20_000)
    rr_ms[10_003:10_005] = 1060, 960
    np.savetxt(study / "a.txt", rr_ms, "%d")
    shown = np.array(review().whole(0)["normal"])
    assert len(shown) == 2 * 2500 + 1  # The last beat ends the recording, in a bin of its own.
    assert (shown[:, 1].min(), shown[:, 1].max()) == (0.96, 1.06)
