"""Known answers for `reactivity`, on a heart whose rate and breathing are set."""

import numpy as np
import pytest

from pipeline.ecg.table import blank_beats
from pipeline.methods.reactivity import Reactivity

BASELINE = (0.0, 299.5)


def heart(rr_s, breaths_per_minute, seconds=1500.0):
    """At 0.8 s and 12 breaths a minute during the baseline, and as given after it."""
    r, phase = [0.0], [0.0]
    while r[-1] < seconds:
        mean, breaths = (0.8, 12) if r[-1] <= BASELINE[1] else (rr_s, breaths_per_minute)
        phase.append(phase[-1] + 2 * np.pi * breaths / 60 * mean)
        r.append(r[-1] + mean * (1 + 0.04 * np.sin(phase[-1])))
    beats = blank_beats(len(r))
    beats["r"], beats["normal"], beats["rr"][1:] = r, True, np.diff(r)
    beats["r_amplitude"], beats["s_amplitude"] = 1 + 0.1 * np.cos(phase), -0.3
    return beats


def ratios(beats, start=600.0, end=np.inf):
    table = Reactivity().table(beats, beats["r"][-1], BASELINE).set_index("time")
    return np.exp(table.loc[start:end].drop(columns="has_ecg").mean()).to_list()


@pytest.mark.parametrize(("rr_s", "breaths"), [(0.8, 12), (0.6, 12), (0.8, 18), (0.6, 18), (1, 9)])
def test_each_feature_follows_its_own_rate_alone(rr_s, breaths):
    heart_rate, *breathing = ratios(heart(rr_s, breaths))
    assert heart_rate == pytest.approx(0.8 / rr_s, rel=0.005)
    assert breathing == pytest.approx([breaths / 12] * 2, rel=0.11)  # ω against 2 sin(ω / 2).


def test_stress_that_lasts_an_hour_is_not_forgotten():
    beats = heart(0.6, 18, 4000.0)
    assert ratios(beats, 3700) == pytest.approx(ratios(beats, 600, 900), rel=0.005)


def test_it_sees_no_clock():
    beats = heart(0.6, 18)
    later = beats.copy()
    later["r"] += 5000
    moved = Reactivity().samples(later, 6500, (5000.0, 5299.5)).features
    np.testing.assert_allclose(
        moved, Reactivity().samples(beats, 1500, BASELINE).features, atol=1e-9
    )


def test_an_rr_list_has_the_same_heart_rate_and_no_breathing():
    beats = heart(0.6, 18)
    with_ecg = Reactivity().samples(beats, 1500, BASELINE).features
    beats["r_amplitude"] = beats["s_amplitude"] = np.nan
    without = Reactivity().samples(beats, 1500, BASELINE).features
    np.testing.assert_array_equal(without[:, 0], with_ecg[:, 0])
    assert (set(with_ecg[:, 1]), set(without[:, 1:].flat)) == ({1}, {0})


def test_a_paced_heart_gives_no_change():
    beats = blank_beats(900)
    beats["r"], beats["rr"], beats["normal"], beats["r_amplitude"] = np.arange(900), 1, True, 1
    assert ratios(beats) == pytest.approx([1, 1, 1])
