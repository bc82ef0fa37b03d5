import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pipeline
from pipeline.ecg.finder import beats_of_intervals, beats_of_signal
from pipeline.ecg.table import OK, blank_beats
from pipeline.methods.hbm_averaged import AveragedHbm
from pipeline.methods.hbm_context import HbmContext
from pipeline.methods.heart_rate import HeartRate
from pipeline.methods.method import Samples, table_after_baseline
from pipeline.methods.poincare import Poincare
from pipeline.methods.stress_level import StressLevel
from pipeline.methods.whrv import Baseline, Whrv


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


def test_the_level_worked_out_on_paper():
    # Windows of 5 s all hold 1100, 900, 1100, 900 and 1000 ms: 60 bpm, and an SDNN of 100 ms.
    beats = beats_of_intervals(np.tile([1100.0, 900, 1100, 900, 1000], 4))
    beats["normal"] = True
    method = StressLevel(window_s=5, overlap=0, alpha=-0.105, prior_windows=6, batch_windows=2)
    level = method.table(beats, 20)["level"]
    # The stress feature is 49.5. It lies halfway through its bin, which holds the whole batch.
    prior = norm(65, 15).cdf([49, 50]).mean()
    adapted = (6 * prior + 2 * 0.5) / 8
    assert list(level) == pytest.approx([100 * prior] * 2 + [100 * adapted] * 2)


def test_heart_rate_gives_only_the_intervals_between_two_normal_beats():
    beats = drawn_beats(np.array([1.0, 0.8, 0.5, 1.1, 0.9]))
    beats["normal"][2] = False
    np.testing.assert_allclose(HeartRate().table(beats, 5), [[1.8, 0.8], [4.3, 0.9]])


def test_a_baseline_from_another_recording_is_only_its_span_and_moves_no_window():
    other = beats_of_intervals(np.repeat([999.0, 800.0], 200))
    beats = beats_of_intervals(np.full(200, 899.0))
    table = table_after_baseline(Whrv(calibrate=True), beats, 179, other, (0, 190))
    assert list(table["time"]) == list(range(80, 179, 16))
    assert list(table["avnn"]) == pytest.approx([np.log(0.9)] * 7)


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


def test_every_feature_of_context_equals_its_definition_in_pandas():
    random = np.random.default_rng(0)
    beats = drawn_beats(random.uniform(0.6, 0.7, 300))
    for name in (
        "qt_start",
        "t_peak",
        "t_end",
        *(f"{w}_amplitude" for w in ["r", "s", "p", "st", "t"]),
    ):
        beats[name] += random.normal(0, 0.01, 300)
    ours = HbmContext().table(beats, 200, (0, beats["r"][99])).iloc[-1].drop("time")

    b = pd.DataFrame(beats)
    channels = {
        "rr": np.log(b.rr), "r_height": b.r_amplitude, "s_height": b.s_amplitude,
        "p_height": b.p_amplitude, "st_height": b.st_amplitude, "t_height": b.t_amplitude,
        "rt": b.t_peak - b.r, "qt_interval": b.t_end - b.qt_start, "t_fall": b.t_end - b.t_peak,
        "rtc": (b.t_peak - b.r) / b.rr ** (1 / 3),
    }  # fmt: skip
    qrs_height = (b.r_amplitude - b.s_amplitude)[:100].mean()
    expected = {}
    for channel, values in channels.items():
        x = values / qrs_height if channel.endswith("_height") else values
        statistics = levels_by_definition(x)
        if channel in ("rr", "r_height", "s_height"):
            statistics |= swings_by_definition(x)
        expected |= {f"{channel}_{name}": own.iloc[-1] for name, own in statistics.items()}
    # During the baseline, the floors follow the QRS height so far and not its final mean.
    assert ours.to_dict() == pytest.approx(expected, abs=1e-6)


def ewma(values, count):
    return values.ewm(alpha=1 / count).mean()


def levels_by_definition(x):
    """The first 100 beats are the baseline."""
    baseline, deviation = x[:100].mean(), ewma(x, 16) - ewma(x, 1000)
    return {
        "beat": x - baseline,
        "mean_8": ewma(x, 8) - baseline,
        "mean_32": ewma(x, 32) - baseline,
        "8_vs_400": ewma(x, 8) - ewma(x, 400),
        "32_vs_400": ewma(x, 32) - ewma(x, 400),
        "16_vs_100": ewma(x, 16) - ewma(x, 100),
        "z": deviation / np.sqrt(ewma(deviation**2, 1000) + 0.01 * x[:100].var(ddof=0) + 1e-8),
    }


def swings_by_definition(x):
    step, found = x.diff().fillna(0), {}
    sizes = {"step": step, "ripple": x - ewma(x, 8), "wave": ewma(x, 4) - ewma(x, 32)}
    for name, signed in sizes.items():
        size = abs(signed)
        floor = 0.05 * size[:100].mean() + 1e-4
        found[name] = np.log((ewma(size, 32) + floor) / (size[:100].mean() + floor))
        found[f"{name}_vs_400"] = np.log((ewma(size, 32) + floor) / (ewma(size, 400) + floor))
    for lag in (1, 2, 3, 4):
        earlier = step.shift(lag, fill_value=0)
        own = ewma(step * earlier, 32) / (ewma((step**2 + earlier**2) / 2, 32) + 1e-8)
        found[f"lag_{lag}"] = own
        found[f"lag_{lag}_vs_400"] = own - ewma(own, 400)
    return found
