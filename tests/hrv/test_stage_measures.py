import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import welch

from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.simulation.people import true_breaths
from pipeline.ecg import finder, table
from pipeline.hrv.frequency_domain import breathing_rate
from pipeline.hrv.hrv_columns import NAMES
from pipeline.hrv.stage_measures import HrvSettings, StageMeasures
from pipeline.hrv.subject_rows import around_onset
from tests.ecg.drawn import RATE, draw, rhythm


def swinging(seconds, lf_ms=40.0, hf_ms=20.0, mean_ms=750.0):
    """Intervals with a sinusoid in each band. Its power is half its squared amplitude."""
    r = [0.0]
    while r[-1] < seconds:
        waves = np.sin(2 * np.pi * np.array([0.1, 0.25]) * r[-1])
        r.append(r[-1] + (mean_ms + waves @ [lf_ms, hf_ms]) / 1000)
    return table.from_frame(pd.DataFrame({"r": r}))


def measure(beats, span, has_ecg=False, **options):
    return StageMeasures(beats, span, has_ecg, HrvSettings(**options)).all()


def without(beats, *spans):
    for start, end in spans:
        beats["normal"] &= (beats["r"] < start) | (beats["r"] > end)
    return beats


def of_intervals(rr_ms):
    return table.from_frame(pd.DataFrame({"r": np.append(0, np.cumsum(rr_ms)) / 1000}))


def test_the_time_domain_worked_out_on_paper():
    # Twelve differences go +60, -50, -80, +70, and their sums lie 60, 70, -60, -70 from 2000.
    values, _ = measure(
        of_intervals([1000, *[1060, 1010, 930, 1000] * 3]), (0, 13), min_variability_s=5
    )
    expected = {
        "heart_rate_bpm": 60,
        "avnn": 1000,
        "sdnn": np.sqrt(3 * 8600 / 12),
        "rmssd": np.sqrt(17_400 / 4),
        "pnn50": 75,
        "sd1": np.sqrt(3 * 17_400 / 11 / 2),
        "sd2": np.sqrt(3 * 17_000 / 11 / 2),
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_the_waves_worked_out_on_paper_are_medians_of_sound_beats():
    beats = of_intervals([729] * 30)  # The cube root of 0.729 is 0.9.
    for point, offset_s in {"qt_start": -0.04, "t_peak": 0.24, "t_end": 0.32}.items():
        beats[point] = beats["r"] + offset_s
    beats["t_amplitude"] = -0.3
    beats["status"][:18] = table.IMPLAUSIBLE
    for name in ("t_peak", "t_end", "t_amplitude"):
        beats[name][:20] += 0.1  # Two of these beats are sound, and a median passes over them.
    values, _ = measure(beats, (0, 22), has_ecg=True)
    expected = {
        "qt": 360, "qtc": 360 / np.sqrt(0.729), "qtc_fridericia": 400, "rt": 240,
        "t_amplitude": -0.3,
    }  # fmt: skip
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_stretches_count_by_their_length():
    quiet, lively = swinging(300, hf_ms=10)["r"], swinging(100, hf_ms=30)["r"] + 500
    beats = without(table.from_frame(pd.DataFrame({"r": np.r_[quiet, lively]})), (500, 500))
    assert measure(beats, (0, 601))[0]["hf"] == pytest.approx((3 * 50 + 450) / 4, rel=0.03)


def test_the_course_around_an_onset_worked_out_on_paper():
    beats = of_intervals([*[1000] * 100, *[780, 820] * 50])
    stage = {
        "subject": "A", "group": "all", "stage": "task", "occurrence": 1, "start": 100, "end": 150,
        "condition": "", "label": "stress",
    }  # fmt: skip
    course = pd.DataFrame(around_onset(stage, {"heart_rate_bpm": 65}, beats, HrvSettings()))
    assert list(course["time_s"]) == [-50, -30, -10, 10, 30]
    assert list(course["heart_rate_bpm_change"]) == pytest.approx([-5, -5, -5, 10, 10], abs=0.1)
    assert list(course["rmssd"]) == pytest.approx([0, 0, 0, 40, 40], abs=1e-6)


@pytest.mark.parametrize("seconds", [120, 300, 1000])
def test_sinusoids_give_their_power_in_their_band(seconds):
    values, _ = measure(swinging(seconds + 20), (10, 10 + seconds))
    assert [values[name] for name in ("lf", "hf", "lf_hf")] == pytest.approx(
        [800, 200, 4], rel=0.03
    )
    assert measure(swinging(seconds, hf_ms=0), (0, seconds))[0]["hf"] < 2
    assert measure(swinging(seconds, lf_ms=0), (0, seconds))[0]["lf"] < 2


def test_the_spectrum_of_one_segment_is_scipys():
    rr = np.random.default_rng(0).normal(800, 30, 300)
    time = rr.cumsum() / 1000
    even = CubicSpline(time, rr)(np.arange(time[0], time[-1], 0.25))
    hertz, density = welch(even, 4, nperseg=len(even), nfft=2**16)
    bands = ((hertz >= low) & (hertz < high) for low, high in ((0.04, 0.15), (0.15, 0.4)))
    values, _ = measure(table.from_frame(pd.DataFrame({"r": np.append(0, time)})), (0, 250))
    expected = [density[band].sum() * hertz[1] for band in bands]
    assert [values["lf"], values["hf"]] == pytest.approx(expected, rel=0.01)


def test_the_end_of_a_stage_counts_as_much_as_its_start():
    beats = swinging(380)
    late = table.from_frame(pd.DataFrame({"r": np.r_[np.arange(-270, 0, 0.75), beats["r"]] + 270}))
    assert measure(late, (0, 380))[0]["hf"] > 20


@pytest.mark.parametrize(
    ("hole_s", "share"), [(2, 0.05), (6, 0.05), (12, 0.06), (40, 0.1), (70, 0.15), (80, 0.15)]
)
def test_a_hole_anywhere_leaves_the_power_of_sinusoids(hole_s, share):
    for start in np.linspace(0, 300 - hole_s, 12):
        values, _ = measure(without(swinging(300), (start, start + hole_s)), (0, 300))
        assert [values["lf"], values["hf"]] == pytest.approx([800, 200], rel=share), start


@pytest.mark.parametrize("holes", [[(90, 96)], [(90, 120)], [(90, 95), (190, 195)]])
def test_the_seconds_before_a_hole_still_count(holes):
    """Only the first 80 s swing, and they are too short for a spectrum of their own."""
    lively = swinging(80)["r"]
    r = np.r_[lively, lively[-1] + np.arange(0.75, 220, 0.75)]
    beats = table.from_frame(pd.DataFrame({"r": r}))
    whole = measure(beats, (0, 300))[0]["lf"]
    assert whole > 30
    assert measure(without(beats, *holes), (0, 300))[0]["lf"] == pytest.approx(whole, rel=0.25)


def test_a_minute_with_a_hole_has_hf():
    holed = [without(swinging(60, lf_ms=0), (start, start + 6)) for start in range(5, 50)]
    hf = [measure(beats, (0, 60))[0]["hf"] for beats in holed]
    assert np.mean(hf) == pytest.approx(200, rel=0.05)
    assert hf == pytest.approx([200] * len(hf), rel=0.25)


def test_no_spectrum_crosses_a_long_hole_and_no_difference_a_rejected_beat():
    slow, fast = swinging(130, mean_ms=1000)["r"], swinging(130, mean_ms=600)["r"] + 235
    beats = table.from_frame(pd.DataFrame({"r": np.r_[slow, fast]}))
    values, _ = measure(without(beats, (235, 235)), (0, 370))
    assert [values["lf"], values["hf"]] == pytest.approx([800, 200], rel=0.04)
    assert values["rmssd"] < 30 < 150 < values["sdnn"]


@pytest.mark.parametrize(
    ("seconds", "holes", "given", "reason"),
    [
        (5, [], [], "8 s are needed"),
        (20, [], ["avnn"], "25 s are needed"),
        (50, [], ["avnn", "rmssd"], "55 s are needed"),
        (60, [], ["avnn", "rmssd", "hf"], "110 s are needed"),
        (300, [(70, 120), (180, 230)], ["avnn", "rmssd", "hf"], "longest usable stretch"),
        (300, [(t, t + 0.7) for t in range(0, 300, 4)], ["avnn", "rmssd"], "usable stretch"),
        (300, [(t - 0.3, t + 0.3) for t in np.arange(0, 300, 2.25)], ["avnn"], "follow another"),
        (300, [(60, 300)], [], "19% of the stage"),
        (300, [(0, 300)], [], "0% of the stage"),
    ],
)
def test_a_short_or_damaged_stage_gives_a_reason_and_no_number(seconds, holes, given, reason):
    beats = swinging(300, 0, 1) if len(holes) > 100 else swinging(300)
    values, reasons = measure(without(beats, *holes), (0, seconds))
    assert [n for n in ("avnn", "rmssd", "hf", "lf") if np.isfinite(values[n])] == given
    assert reason in " ".join(reasons.values())


@given(st.lists(st.floats(0.3, 2.3), max_size=400), st.floats(0.1, 500), st.integers(0, 99))
def test_each_measure_has_a_value_or_a_reason(intervals, seconds, seed):
    r = np.cumsum(intervals)
    normal = np.random.default_rng(seed).random(len(r)) > seed / 200
    values, reasons = measure(
        table.from_frame(pd.DataFrame({"r": r, "normal": normal})), (0, seconds)
    )
    assert [name for name in NAMES if not np.isfinite(values[name])] == [
        n for n in NAMES if n in reasons
    ]


def test_a_stage_takes_nothing_from_its_neighbours():
    beats = table.from_frame(pd.DataFrame({"r": np.cumsum([1.0] * 100 + [0.6] * 300)}))
    values, reasons = measure(beats, (99.5, 280))
    assert [values[n] for n in ("heart_rate_bpm", "sdnn", "hf")] == pytest.approx(
        [100, 0, 0], abs=1e-6
    )
    assert "no power" in reasons["lf_hf"]


def test_the_waves_of_drawn_beats():
    signal, truth = draw(rhythm(40, bpm=90), t_mv=0.4)
    values, _ = measure(finder.beats_of_signal([signal], RATE), (0, 40), True)
    assert values["qt"] == pytest.approx(
        1000 * np.median(truth["t_end"] - truth["qt_start"]), abs=15
    )
    assert (values["rt"], values["t_amplitude"]) == pytest.approx((250, 0.4), rel=0.1)
    corrected = [values["qt"] * 1.5**power for power in (1 / 2, 1 / 3)]
    assert [values["qtc"], values["qtc_fridericia"]] == pytest.approx(corrected, rel=0.01)


@pytest.mark.parametrize("subject", ["FF01", "FF02", "ATC01"])
def test_breathing_is_the_simulated_rate(subject):
    (entry,) = load_cohort(SimulatedDataset(minutes=15, sampling_rate=250), [subject]).entries
    beats = finder.beats_of_signal([open_recording(entry).signal], 250)
    for stage in entry.protocol.stages:
        times = true_breaths(entry.source)
        expected = 60 / np.diff(times[(times > stage.start) & (times < stage.end)]).mean()
        found = measure(beats, (stage.start, stage.end), True)[0]["breaths_per_minute"]
        assert found == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("seconds", [60, 300, 1500])
def test_noise_and_drift_seldom_pass_for_breathing(seconds):
    time, random = np.arange(0, seconds, 0.8), np.random.default_rng(0)
    noises = random.normal(size=(40, len(time)))
    assert np.isfinite([breathing_rate([(time, noise)]) for noise in noises]).sum() <= 2
    assert np.isnan(breathing_rate([(time, np.sin(2 * np.pi * 0.03 * time))]))
    slow = np.sin(2 * np.pi * 0.1 * time) + 0.3 * noises[0]
    assert breathing_rate([(time, slow)]) == pytest.approx(6, abs=0.3)


def test_values_equal_kubios(reference):
    rr = pd.read_csv(reference / "hrv/kubios-rr.csv")["rr"].to_numpy()
    values, _ = measure(finder.beats_of_intervals(rr), (0, rr.sum() / 1000))
    found = [values[name] for name in ("avnn", "sdnn", "rmssd", "pnn50")]
    assert found == pytest.approx([883.24, 84.691, 45.545, 26.23], abs=0.002)


def test_values_equal_the_physionet_toolbox(reference):
    notes = wfdb.rdann(str(reference / "hrv/nsr009"), "ecg")
    theirs = pd.read_csv(reference / "hrv/nsr009-toolbox.csv").eval("pnn50 = 100 * pnn50")
    symbols = np.array(notes.symbol)
    r = notes.sample[symbols != "~"] / 125  # The rate that the toolbox's demo takes.
    beats = table.from_frame(
        pd.DataFrame({"r": r - r[0], "normal": symbols[symbols != "~"] == "N"})
    )
    ours = pd.DataFrame(measure(beats, span)[0] for span in theirs[["t_start", "t_end"]].to_numpy())
    ratios = ours[["avnn", "sdnn", "rmssd", "pnn50", "sd1", "sd2"]].div(
        theirs[["NNmean", "SDNN", "RMSSD", "pnn50", "SD1", "SD2"]].to_numpy()
    )
    assert list(ratios.iloc[0, :5]) == pytest.approx([1] * 5, abs=1e-6)
    assert list(ratios.median()) == pytest.approx([1] * 6, abs=0.005)
    assert list((ours[["lf", "hf"]] / theirs[["lf", "hf"]]).median()) == pytest.approx(
        [1, 1], abs=0.25
    )
