import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.signal import lombscargle

import pipeline
from pipeline.ecg.finder import beats_of_intervals
from pipeline.methods.lomb_scargle import fill_holes
from pipeline.methods.whrv import Whrv


def sinusoid(bpm, frequency, amplitude_ms, seconds=400):
    rr, time = [], 0.0
    while time < seconds:
        rr.append(60_000 / bpm + amplitude_ms * np.sin(2 * np.pi * frequency * time))
        time += rr[-1] / 1000
    return rr


@pytest.mark.parametrize("bpm", [60, 90, 140])
@pytest.mark.parametrize(("band", "frequency"), [(4, 0.085), (5, 0.21), (6, 0.35)])
def test_a_sinusoid_gives_half_its_squared_amplitude(bpm, band, frequency):
    features = pipeline.whrv_features(pipeline.beats_from_rr(sinusoid(bpm, frequency, 20)))
    assert features[f"power_{band}"].mean() == pytest.approx(20**2 / 2, rel=0.05)
    # 80 s leak some power out of the narrow band 4, by an amount that depends on the phase.
    np.testing.assert_allclose(features[f"power_{band}"], 200, rtol=0.065 if band == 4 else 0.05)


def test_the_compiled_periodogram_equals_astropy():
    rr = np.random.default_rng(0).normal(800, 30, 600)
    rr[200] = 9000
    beats = beats_of_intervals(rr)
    ours, astropy = (Whrv(periodogram=p).samples(beats, 480.0) for p in ("compiled", "astropy"))
    assert len(ours.time) > 20
    np.testing.assert_allclose(ours.features, astropy.features, rtol=1e-8)


def test_every_published_band_equals_scipys_periodogram():
    rr = np.random.default_rng(0).normal(800, 20, 110)
    ours = Whrv().table(beats_of_intervals(rr), 80).iloc[0]
    time = rr.cumsum() / 1000
    rr, time = rr[time <= 80], time[time <= 80]
    hertz = np.arange(0.00125, 0.4, 0.0025)
    power = lombscargle(time, rr - rr.mean(), 2 * np.pi * hertz, floating_mean=True)
    edges = [0, 0.015, 0.025, 0.05, 0.12, 0.3, 0.4]
    expected = np.histogram(hertz, edges, weights=power)[0] * 0.0025 * 2 * rr.mean() / 1000
    assert list(ours.filter(like="power_")) == pytest.approx(expected, rel=1e-6)


def breathing_with_a_hole(size):
    """The true intervals, and the times and the intervals that are left around the hole."""
    rr = 800 + 20 * np.sin(2 * np.pi * np.arange(100) / 4.3)
    kept = np.delete(np.arange(100), np.arange(50, 50 + size))
    return rr, rr.cumsum()[kept] / 1000, rr[kept]


def test_a_short_hole_is_filled_with_the_breath_and_a_long_one_stays():
    true, time, left = breathing_with_a_hole(3)
    np.testing.assert_allclose(fill_holes(time, left)[1], true, atol=1)
    assert len(fill_holes(*breathing_with_a_hole(8)[1:])[1]) == 100
    assert len(fill_holes(*breathing_with_a_hole(9)[1:])[1]) == 91


def test_a_slightly_early_beat_before_a_hole_is_replaced_too():
    true, time, left = breathing_with_a_hole(2)
    time[49] -= 0.1
    left[49] -= 100
    np.testing.assert_allclose(fill_holes(time, left)[1], true, atol=1)


def test_windows_start_at_zero_and_stand_at_their_end():
    features = pipeline.whrv_features(pipeline.beats_from_rr([1000] * 130))
    assert list(features["time"]) == [80, 96, 112, 128]
    assert list(features.columns[1:]) == [
        *(f"power_{k}" for k in range(1, 7)), "avnn", "sdnn", "rmssd", "rms", "pnn50",
    ]  # fmt: skip


def test_no_difference_is_taken_across_an_ectopic_beat():
    rr = [800] * 50 + [450, 1200] + [860] * 50
    first = pipeline.whrv_features(pipeline.beats_from_rr(rr)).iloc[0]
    assert first["rmssd"] == pytest.approx(0, abs=1e-6)
    assert 800 < first["avnn"] < 860


def test_a_thinly_covered_window_is_dropped():
    features = pipeline.whrv_features(pipeline.beats_from_rr([800] * 20 + [50_000] + [800] * 90))
    assert features["time"].min() == 112


def test_time_domain_equals_kubios(reference):
    rr = pd.read_csv(reference / "hrv/kubios-rr.csv").iloc[:, -1].to_numpy(float)
    row = pipeline.whrv_features(pipeline.beats_from_rr(rr), window=rr.sum() / 1000).iloc[0]
    assert row["avnn"] == pytest.approx(883.24, abs=0.005)
    assert row["sdnn"] == pytest.approx(84.691, abs=0.0005)
    assert row["rmssd"] == pytest.approx(45.545, abs=0.002)
    assert row["pnn50"] == pytest.approx(26.23, abs=0.005)


def test_time_domain_equals_the_physionet_toolbox(reference):
    notes = wfdb.rdann(str(reference / "hrv/nsr009"), "ecg")
    expected = pd.read_csv(reference / "hrv/nsr009-toolbox.csv").iloc[0]
    is_beat = np.isin(notes.symbol, list("NVAFSJ"))
    r = notes.sample[is_beat] / 125  # The rate that the toolbox's demo takes.
    beats = pd.DataFrame({"r": r - r[0], "normal": np.array(notes.symbol)[is_beat] == "N"})
    row = pipeline.whrv_features(beats[:2000], window=300).iloc[0]
    assert row["avnn"] == pytest.approx(expected["NNmean"], rel=1e-3)
    assert row["sdnn"] == pytest.approx(expected["SDNN"], rel=3e-3)
    assert row["rmssd"] == pytest.approx(expected["RMSSD"], rel=3e-3)
    assert row["pnn50"] == pytest.approx(100 * expected["pnn50"], abs=0.3)


@pytest.mark.parametrize(
    "options", [{"window": 0}, {"window": np.nan}, {"overlap": 1}, {"overlap": 80}]
)
def test_impossible_windows_are_refused(options):
    with pytest.raises(ValueError, match="must be"):
        pipeline.whrv_features(pipeline.beats_from_rr([800] * 200), **options)


def test_the_time_domain_worked_out_on_paper():
    beats = beats_of_intervals(np.array([1000.0, 1060, 1010, 930, 1000]))  # Steps 60, 50, 80, 70.
    row = Whrv(window_s=5).table(beats, 5).iloc[0]
    expected = {
        "avnn": 1000, "sdnn": np.sqrt(8600 / 4), "rmssd": np.sqrt(17_400 / 4),
        "rms": np.sqrt(1000**2 + 8600 / 5), "pnn50": 75,
    }  # fmt: skip
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert Whrv(window_s=5, nn50=True).table(beats, 5)["nn50"].tolist() == [3]


def test_a_calibrated_feature_is_the_log_of_its_ratio_to_the_baseline():
    beats = beats_of_intervals(np.repeat([999.0, 899.0], 200))
    avnn = Whrv(calibrate=True).table(beats, 379, (0, 190))["avnn"]
    assert [avnn.iloc[0], avnn.iloc[-1]] == pytest.approx([0, np.log(0.9)])
