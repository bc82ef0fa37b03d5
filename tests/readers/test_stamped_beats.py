"""Whatever the stamps are like, the last beat keeps its true time."""

import numpy as np
import pytest

from pipeline.readers.stamped_beats import stamped_beats

RR_MS = 800 + np.random.default_rng(0).uniform(-60, 60, 3000)
ENDS_S = np.cumsum(RR_MS) / 1000
JITTER_S = np.random.default_rng(1).uniform(0, 0.3, 3000)


def test_stamps_may_mark_the_start_of_each_interval():
    recording, times_s = stamped_beats(RR_MS, 5 + ENDS_S - RR_MS / 1000, str)
    np.testing.assert_allclose(recording.rr_ms, RR_MS)
    np.testing.assert_allclose(times_s, 5 + ENDS_S - RR_MS / 1000)
    assert (recording.first_beat_s, recording.gaps) == (5, ())


@pytest.mark.parametrize("rounded", [np.floor, np.ceil])
def test_the_rounding_of_intervals_does_not_add_up(rounded):
    recording, _ = stamped_beats(rounded(RR_MS), 5 + ENDS_S, str)
    assert recording.duration == pytest.approx(5 + ENDS_S[-1], abs=0.002)
    assert recording.gaps == ()


def test_a_sensor_whose_clock_runs_fast_is_scaled_to_rough_stamps():
    recording, _ = stamped_beats(RR_MS * 1.0015, ENDS_S + JITTER_S, str, 1e-3, 1.0)
    assert recording.duration == pytest.approx(ENDS_S[-1], abs=0.5)
    assert "clock ran fast" in recording.notes[1]


def test_rough_stamps_show_each_loss_once():
    kept = np.r_[:1000, 1010:2000, 2005:3000]
    recording, _ = stamped_beats(RR_MS[kept], (ENDS_S + JITTER_S)[kept], str, 1e-3, 1.0)
    assert recording.gaps == (1000, 1991)
    lost_ms = [RR_MS[1000:1010].sum(), RR_MS[2000:2005].sum()]
    np.testing.assert_allclose(recording.rr_ms[[1000, 1991]], lost_ms, atol=50)
