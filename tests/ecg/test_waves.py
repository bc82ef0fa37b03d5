"""The six points against the simulator's truth."""

import numpy as np
import pytest

from pipeline import find_beats
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.simulation.people import true_points
from pipeline.ecg.finder import beats_of_signal
from pipeline.ecg.table import NOISY, POINTS
from tests.ecg.drawn import PLAIN, RATE, TOLERANCE_S, assert_marks, draw, rhythm

SHAPES = {
    "plain": {},
    "clean": {"noise_mv": 0},
    "T taller than R": {"t_mv": 1.6},
    "T over twice R": {"r_mv": 0.5, "t_mv": 1.2},
    "small T": {"t_mv": 0.08, "st_mv": 0},
    "inverted T": {"t_mv": -0.3, "st_mv": -0.02},
    "inverted T deeper than R": {"r_mv": 0.5, "t_mv": -0.9},
    "negative QRS": {"q_mv": 0.12, "r_mv": -1.2, "s_mv": 0.25},
    "S as deep as R": {"r_mv": 0.8, "s_mv": -0.8},
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_each_shape_gets_one_beat_a_cycle_and_the_right_marks(shape):
    signal, truth = draw(**shape)
    beats = find_beats(signal, RATE)
    assert_marks(beats, truth)
    assert list(beats["status"]) == ["first"] + ["ok"] * (len(beats) - 1)
    assert beats["normal"].all()


@pytest.mark.parametrize("subject", ["FF01", "FF07", "ATC03"])
def test_a_simulated_subject_with_noise_and_motion(subject):
    entry = load_cohort(SimulatedDataset(minutes=5), [subject]).entries[0]
    beats, truth = find_beats(open_recording(entry).signal, 500), true_points(entry.source)
    assert_marks(beats, truth, ["r"], r=0.002)
    assert (beats["status"] == "ok").mean() > 0.97
    for name in POINTS:
        assert np.nanpercentile(abs(beats[name] - truth[name]), 90) < TOLERANCE_S[name], name


@pytest.mark.parametrize(("first_mv", "second_mv"), [(0.2, -0.2), (0.25, -0.16), (-0.2, 0.2)])
def test_a_biphasic_t_peaks_in_its_upright_lobe_and_ends_after_both(first_mv, second_mv):
    signal, truth = draw(t_mv=first_mv, t_tail_mv=second_mv, st_mv=0, rt_s=0.21, t_fall_s=0.14)
    if second_mv > 0:
        truth["t_peak"] = (truth["t_peak"] + truth["t_end"]) / 2
    assert_marks(find_beats(signal, RATE), truth, t_peak=0.01, t_end=0.02)


@pytest.mark.parametrize("bpm", [50, 70, 120, 150])
def test_without_a_t_wave_none_is_reported(bpm):
    signal, truth = draw(rhythm(bpm=bpm), t_mv=0, st_mv=0, rt_s=0.25 * np.sqrt(60 / bpm))
    beats = find_beats(signal, RATE)
    assert_marks(beats, truth, ["qt_start", "q", "r", "s"])
    assert beats[["t_peak", "t_end"]].isna().all(axis=None)
    assert set(beats["status"][1:]) == {"missing_point"}
    assert beats["normal"].all()


@pytest.mark.parametrize("step_s", [0.004, 0.02, -0.04])
def test_a_step_in_rt_shows_whole_in_the_first_beat(step_s):
    r = rhythm()
    signal, _ = draw(r, noise_mv=0, rt_s=PLAIN.rt_s + step_s * (np.arange(len(r)) >= 20))
    beats = find_beats(signal, RATE)
    for name, tolerance in (("t_peak", 0.0005), ("t_end", 0.002)):
        change = np.diff(beats[name] - beats["r"])[18:21]
        assert change == pytest.approx([0, step_s, 0], abs=tolerance)
    assert (beats["status"][1:] == "ok").all()


@pytest.mark.parametrize("bpm", [np.linspace(40, 200, 150), np.linspace(200, 40, 150)])
def test_forty_to_two_hundred_beats_a_minute_in_one_recording(bpm):
    scale = np.minimum(np.sqrt(60 / bpm), 1.15)
    signal, truth = draw(np.cumsum(60 / bpm), rt_s=0.25 * scale, t_fall_s=0.09 * scale)
    beats = find_beats(signal, RATE)
    assert_marks(beats, truth, t_end=0.025)
    assert (beats["status"][1:] == "ok").all()


def test_amplitudes_are_in_the_signals_unit_with_r_up():
    beats = beats_of_signal([7 - 1000 * draw()[0]], RATE)
    assert beats["r_amplitude"] == pytest.approx(1000 * PLAIN.r_mv, rel=0.08)
    assert beats["t_amplitude"] == pytest.approx(1000 * PLAIN.t_mv, rel=0.1)
    assert beats["s_amplitude"] == pytest.approx(1000 * PLAIN.s_mv, rel=0.2)
    assert beats["p_amplitude"] == pytest.approx(1000 * PLAIN.p_mv, rel=0.25)


@pytest.mark.parametrize("bpm", [135, 143, 150, 160])
@pytest.mark.parametrize(("t_mv", "rt_s"), [(0.75, 0.16), (1.0, 0.18), (1.2, 0.2), (-1.0, 0.18)])
def test_a_tall_t_wave_of_a_fast_heart_is_not_r(bpm, t_mv, rt_s):
    signal, truth = draw(rhythm(15, bpm), r_mv=0.5, t_mv=t_mv, rt_s=rt_s, t_fall_s=0.075)
    assert_marks(find_beats(signal, RATE), truth, ["r"], r=0.004)


@pytest.mark.parametrize("sizes", [(1.25, 0.5), (0.5, 1.6), (2.5, 0.7)])
def test_r_stays_on_one_wave_while_r_and_s_trade_places(sizes):
    r = rhythm(90)
    breath = 1 + 0.2 * np.sin(np.arange(len(r)))
    signal, _ = draw(r, r_mv=0.8, s_mv=-0.8 * np.linspace(*sizes, len(r)) * breath)
    beats = find_beats(signal, RATE)
    assert np.ptp(beats["r"] - r) < 0.008
    assert beats["normal"].all()


def test_an_amplifier_that_settles_does_not_put_r_on_s():
    signal, truth = draw(rhythm() - 0.3, r_mv=0.6, s_mv=-0.45)
    beats = find_beats(signal + 4 * np.exp(-np.arange(len(signal)) / RATE / 0.6), RATE)
    assert_marks(beats[-30:], {"r": truth["r"][-30:]}, ["r"])


@pytest.mark.parametrize("jump_s", [-0.06, 0.06])
def test_a_modest_t_wave_that_jumps_either_way_is_noisy(jump_s):
    odd = np.arange(len(rhythm())) == 20
    signal, _ = draw(t_mv=0.14, st_mv=0, rt_s=PLAIN.rt_s + jump_s * odd)
    beats = beats_of_signal([signal], RATE)
    assert np.isinf(beats["t_deviation"]).tolist() == odd.tolist()
    assert beats["status"][20] == NOISY


@pytest.mark.parametrize("sign", [1, -1])
def test_q_st_and_an_inverted_t_keep_their_signs_with_r_up(sign):
    beats = beats_of_signal([sign * draw(q_mv=-0.3, st_mv=-0.1, t_mv=-0.3)[0]], RATE)
    assert beats["q_amplitude"] == pytest.approx(-0.3, rel=0.3)
    assert ((beats["st_amplitude"] > -0.1) & (beats["st_amplitude"] < -0.05)).all()
    assert beats["t_amplitude"] == pytest.approx(-0.3, rel=0.15)


def test_humps_of_noise_are_no_t_waves():
    signal, _ = draw(rhythm(90), noise_mv=0.04, t_mv=0, st_mv=0)
    beats = find_beats(signal, RATE)
    assert beats["t_peak"].notna().mean() < 0.1
    assert beats["normal"].all()
