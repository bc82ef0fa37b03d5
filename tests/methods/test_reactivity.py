"""Known answers for `reactivity`, on a heart whose rate and breathing are set."""

import numpy as np
import pandas as pd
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


def test_the_heart_rate_follows_a_step_within_ten_seconds():
    beats = blank_beats(700)
    beats["rr"], beats["normal"] = np.repeat([0.505, 0.5], [600, 100]), True
    beats["r"] = np.cumsum(beats["rr"])
    rise = Reactivity().table(beats, 353, BASELINE).set_index("time")["heart_rate"] / np.log(1.01)
    after_10_and_20_s = rise[beats["r"][[619, 639]]]
    assert list(after_10_and_20_s) == pytest.approx(1 - np.exp([-1, -2]), abs=0.005)


def test_every_feature_equals_its_definition_as_a_weighted_mean():
    beats = heart(0.6, 18, seconds=320.0)[1:]
    beats["r_amplitude"] += np.random.default_rng(0).normal(0, 0.02, len(beats))
    ours = Reactivity().table(beats, 321, BASELINE).iloc[-1].drop("time")

    beats = beats[1:]  # The first beat ends no normal interval.
    time = beats["r"]
    log_rr = pd.Series(np.log(beats["rr"]), time)
    log_qrs = pd.Series(np.log(beats["r_amplitude"] - beats["s_amplitude"]), time)

    def weights(values, tau_s):
        return np.exp((values.index.to_numpy() - values.index[-1]) / tau_s)

    def faded(values, tau_s):
        return np.average(values, weights=weights(values, tau_s))

    def change(sizes):
        sizes = sizes.iloc[2:]  # A bend needs three beats.
        baseline, weight = sizes.loc[: BASELINE[1]].mean(), weights(sizes, 30).sum()
        recent = (weight * faded(sizes, 30) + 8 * baseline) / (weight + 8)
        return np.log((recent + 1e-4) / (baseline + 1e-4))

    rest = log_rr.loc[: BASELINE[1]].mean()
    rr_bend = change(log_rr.diff().diff().abs())
    rr_step = change(log_rr.diff().abs().rolling(2).mean())
    qrs_bend = change(log_qrs.diff().diff().abs())
    qrs_deviation = change(abs(log_qrs - [faded(log_qrs.loc[:now], 8) for now in time]))
    expected = {
        "heart_rate": rest - faded(log_rr, 10),
        "has_ecg": 1,
        "breathing_from_rr": rest - faded(log_rr, 30) + rr_bend - rr_step,
        "breathing_from_qrs": rest - faded(log_rr, 30) + (qrs_bend - qrs_deviation) / 2,
    }
    assert ours.to_dict() == pytest.approx(expected, rel=1e-9)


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
