import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.ecg.finder import beats_of_intervals, beats_of_signal
from pipeline.ecg.table import OK, blank_beats
from pipeline.methods.calibration import Baseline
from pipeline.methods.contract import Samples
from pipeline.methods.hbm_averaged import AveragedHbm
from pipeline.methods.hbm_context import HbmContext
from pipeline.methods.poincare import Poincare
from pipeline.methods.stress_level import StressLevel


def test_the_nine_features_of_a_beat_worked_out_on_paper():
    r = np.array([1.0, 1.64])
    marks = {"qt_start": -0.05, "q": -0.03, "r": 0, "s": 0.04, "t_peak": 0.25, "t_end": 0.36}
    beats = pd.DataFrame({name: r + offset for name, offset in marks.items()})
    features = pipeline.hbm_features(beats.assign(status=["first", "ok"], normal=True))
    expected = {
        "time": 1.64, "rr": 0.64, "qr": 0.03, "rt": 0.25, "qrs": 0.07, "st": 0.21,
        "st_interval": 0.32, "qt_interval": 0.41, "stc": 0.4, "qtc": 0.5125,
    }  # fmt: skip
    assert features.to_dict("records") == [pytest.approx(expected)]


def test_hbm_refuses_an_rr_list():
    with pytest.raises(ValueError, match="RR list has none"):
        pipeline.hbm_features(pipeline.beats_from_rr([800] * 10))


def test_an_alternating_rhythm_spreads_across_the_diagonal_only():
    sd1, sd2, area, sigma = (
        Poincare().samples(beats_of_intervals(np.tile([780.0, 820], 60)), 96).features[0]
    )
    assert sd1 == pytest.approx(40 / np.sqrt(2), rel=0.01)
    assert (sd2, area) == pytest.approx((0, 0), abs=1e-6)
    assert sigma == pytest.approx(20, rel=0.01)


def test_the_level_starts_from_the_prior_and_adapts_to_the_person():
    rr = np.concatenate([np.random.default_rng(0).normal(750, 15, 5000), np.full(300, 650.0)])
    level = StressLevel().samples(beats_of_intervals(rr), rr.sum() / 1000).features[:, 0]
    assert level[0] == pytest.approx(79, abs=2)  # SF is 80 - 0.2 * 15, or 0.8 prior SDs up.
    assert 35 < level[150:220].mean() < 65
    assert level[-3] > 95


def test_there_is_no_level_during_activity():
    beats = beats_of_intervals(np.full(600, 1000.0))
    beats["moving"] = (beats["r"] > 200) & (beats["r"] < 300)
    time = StressLevel().samples(beats, 600).time
    assert list(np.setdiff1d(np.arange(80, 601, 16), time)) == list(range(224, 353, 16))


def test_the_baseline_accumulates_and_then_freezes():
    samples = Samples(np.arange(6.0), np.array([[100.0], [2], [4], [6], [50], [60]]))
    kept, reference = Baseline((1, 3), 1).push(samples)
    assert list(kept.time) == [1, 2, 3, 4, 5]
    assert list(reference[:, 0]) == [2, 3, 4, 4, 4]


def test_context_equals_running_means_by_pandas(visit):
    beats = beats_of_signal([visit(minutes=10.0)[0].signal], 250)
    method = HbmContext()
    ours = method.samples(beats, 600, (0, 100)).to_frame(method.columns).set_index("time")[101:]
    kept = pd.DataFrame(beats).set_index("r").query("status == 0")
    log_rr, height = np.log(kept["rr"]), (kept["r_amplitude"] - kept["s_amplitude"])[:100.0].mean()

    def mean(values, count):
        return values.ewm(alpha=1 / count).mean().loc[ours.index]

    np.testing.assert_allclose(
        ours["rr_mean_32"], mean(log_rr, 32) - log_rr[:100.0].mean(), atol=1e-9
    )
    change = mean(kept["t_amplitude"], 8) - mean(kept["t_amplitude"], 400)
    np.testing.assert_allclose(ours["t_height_8_vs_400"], change / height, atol=1e-9)


def test_a_slow_rhythm_spreads_along_the_diagonal():
    # A sinusoid of amplitude A, advancing by θ a beat, has SD1 = A sin(θ/2) and SD2 = A cos(θ/2).
    rr = 800 + 50 * np.sin(np.arange(120) * (turn := 2 * np.pi / 10))
    sd1, sd2, area, sigma = Poincare().samples(beats_of_intervals(rr), 96).features[0]
    expected = 50 * np.sin(turn / 2), 50 * np.cos(turn / 2), 50 / np.sqrt(2)
    assert (sd1, sd2, sigma) == pytest.approx(expected, rel=0.02)
    assert area == sd1 * sd2


def drawn_beats(rr):
    """Beats of one shape."""
    beats = blank_beats(len(rr))
    for name, offset in {
        "qt_start": -0.05,
        "q": -0.03,
        "s": 0.04,
        "t_peak": 0.25,
        "t_end": 0.36,
    }.items():
        beats[name] = np.cumsum(rr) + offset
    for name, height in {"r": 1, "s": -0.2, "p": 0.1, "st": 0, "t": 0.3}.items():
        beats[f"{name}_amplitude"] = height
    beats["r"], beats["rr"], beats["status"], beats["normal"] = np.cumsum(rr), rr, OK, True
    return beats


def test_context_follows_the_breath():
    # Steps of a sinusoid are a sinusoid, whose autocorrelation is the cosine of the lag's turn.
    size, turn = np.repeat([0.02, 0.04], [300, 200]), 2 * np.pi / 5
    beats = drawn_beats(np.exp(size * np.sin(turn * np.arange(500))))
    last = HbmContext().table(beats, 500, (0, 300)).iloc[-5:].mean()
    lags = [last[f"rr_lag_{lag}"] for lag in (1, 2, 3, 4)]
    assert lags == pytest.approx(np.cos(turn * np.arange(1, 5)), abs=0.01)
    assert abs(last["rr_lag_2_vs_400"]) < 0.02
    twice = np.log((2 + 0.05) / (1 + 0.05))  # With the floor of 5% of the baseline's spread.
    assert [last["rr_step"], last["rr_ripple"]] == pytest.approx([twice] * 2, abs=0.03)


def test_the_channels_of_context_worked_out_on_paper():
    beats = drawn_beats(np.append(np.ones(100), 0.512))
    beats["t_peak"][-1] -= 0.05
    beats["t_amplitude"][-1] = 0.18
    last = HbmContext().table(beats, 101, (0, 100)).iloc[-1]
    expected = {
        "rr": np.log(0.512),
        "rt": -0.05,
        "t_fall": 0.05,
        "qt_interval": 0,
        "rtc": 0,
        "t_height": -0.1,
    }
    assert {name: last[f"{name}_beat"] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_averaged_hbm_takes_the_mean_of_the_last_beats_and_starts_anew_after_a_pause():
    beats = drawn_beats(np.array([1.0, 0.8, 0.9, 1.3, 6.0, 1.0]))
    averaged = AveragedHbm(beats=3).table(beats, 11)["rr"]
    assert list(averaged) == pytest.approx([1.0, 0.9, 0.9, 1.0, 6.0, 3.5])


def test_all_statistics_of_a_channel_equal_their_definitions_in_pandas():
    beats = drawn_beats(np.random.default_rng(0).uniform(0.6, 0.7, 300))
    ours, x = HbmContext().table(beats, 200, (0, 999)).iloc[-1], pd.Series(np.log(beats["rr"]))

    def mean(values, count):
        return values.ewm(alpha=1 / count).mean()

    step, deviation = x.diff().fillna(0), mean(x, 16) - mean(x, 1000)
    expected = {
        "beat": x - x.mean(), "mean_8": mean(x, 8) - x.mean(), "mean_32": mean(x, 32) - x.mean(),
        "8_vs_400": mean(x, 8) - mean(x, 400), "32_vs_400": mean(x, 32) - mean(x, 400),
        "16_vs_100": mean(x, 16) - mean(x, 100),
        "z": deviation / np.sqrt(mean(deviation**2, 1000) + 0.01 * x.var(ddof=0) + 1e-8),
    }  # fmt: skip
    for name, size in {
        "step": step,
        "ripple": x - mean(x, 8),
        "wave": mean(x, 4) - mean(x, 32),
    }.items():
        floor = 0.05 * abs(size).mean() + 1e-4
        expected[name] = np.log((mean(abs(size), 32) + floor) / (abs(size).mean() + floor))
        expected[f"{name}_vs_400"] = np.log(
            (mean(abs(size), 32) + floor) / (mean(abs(size), 400) + floor)
        )
    for lag in (1, 2, 3, 4):
        earlier = step.shift(lag, fill_value=0)
        own = mean(step * earlier, 32) / (mean((step**2 + earlier**2) / 2, 32) + 1e-8)
        expected |= {f"lag_{lag}": own, f"lag_{lag}_vs_400": own - mean(own, 400)}
    for name, values in expected.items():
        assert ours[f"rr_{name}"] == pytest.approx(values.iloc[-1], rel=1e-7), name
