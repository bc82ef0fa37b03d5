"""Which peaks become beats."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.beats_scoring import count_matches
from pipeline import find_beats
from tests.ecg.drawn import RATE, assert_in_bounds_and_order, assert_marks, draw, rhythm


@pytest.mark.parametrize("seconds", [1, 3, 10])
@pytest.mark.parametrize("shape", [{}, {"r_mv": 0.6, "t_mv": 1.0}], ids=["plain", "tall T"])
def test_a_short_record_is_marked_from_its_first_beat_wherever_it_starts(seconds, shape):
    signal, truth = draw(**shape)
    for start in range(0, 450, 9):
        beats = find_beats(signal[start : start + int(seconds * RATE)], RATE)
        assert_in_bounds_and_order(beats, seconds)
        here = {name: times - start / RATE for name, times in truth.items()}
        assert all(abs(here["r"] - r).min() < 0.003 for r in beats["r"])
        whole = (here["r"] > 0.1) & (here["r"] < seconds - 0.4)
        inner = beats[beats["r"].between(0.1, seconds - 0.4)]
        assert_marks(inner, {name: times[whole] for name, times in here.items()}, t_end=0.016)


@pytest.mark.parametrize("bpm", [30, 38, 140, 200])
def test_the_first_beats_are_found_at_any_heart_rate(bpm):
    signal, truth = draw(rhythm(15, bpm), rt_s=0.25 * min(np.sqrt(60 / bpm), 1.2))
    for start in (0, 300, 350):
        r = truth["r"] - start / RATE
        assert_marks(find_beats(signal[start:], RATE), {"r": r[r > 0]}, ["r"])


def test_rate_jumps_cost_no_beat():
    bpm = np.repeat([40, 200, 40, 120, 60], 15)
    scale = np.minimum(np.sqrt(60 / bpm), 1.15)
    signal, truth = draw(np.cumsum(60 / bpm), rt_s=0.25 * scale, t_fall_s=0.09 * scale)
    assert_marks(find_beats(signal, RATE), truth, ["r"])


@pytest.mark.parametrize("pause_s", [2.8, 4.5])
def test_p_waves_in_a_pause_are_no_beats(pause_s):
    r = np.arange(1, 30, 0.9)
    dropped = (r > 15) & (r < 14 + pause_s)
    signal, truth = draw(r[~dropped])
    times = np.arange(len(signal)) / RATE
    signal += sum(0.15 * np.exp(-0.5 * ((times - at + 0.16) / 0.02) ** 2) for at in r[dropped])
    assert_marks(find_beats(signal, RATE), truth, ["r"])


@pytest.mark.parametrize("gain", [0.02, 0.2, 10, 50, -10])
def test_beats_are_back_within_three_seconds_of_a_change_of_gain(gain):
    signal, truth = draw()
    signal[int(10.3 * RATE) :] *= gain
    beats = find_beats(signal, RATE)
    assert_marks(beats[beats["r"] > 13.3], {"r": truth["r"][truth["r"] > 13.3]}, ["r"])


def test_the_search_back_finds_the_beats_that_were_missed_when_the_signal_shrank():
    signal, truth = draw(noise_mv=0.001)
    signal[int((truth["r"][20] + 0.55) * RATE) :] *= 0.03
    assert_marks(find_beats(signal, RATE), truth, ["r"])


@pytest.mark.parametrize(("noise_mv", "taken"), [(0.0, 25), (0.18, 0)])
def test_an_early_peak_of_another_shape_is_a_beat_only_in_a_quiet_signal(noise_mv, taken):
    signal, truth = draw(rhythm(200, 50))
    times, early = np.arange(len(signal)) / RATE, truth["r"][20:-1:6] + 0.52
    signal -= sum(1.2 * np.exp(-0.5 * ((times - at) / 0.02) ** 2) for at in early)
    band = butter(2, (5, 40), "bandpass", fs=RATE, output="sos")
    noise = sosfilt(band, np.random.default_rng(0).normal(size=len(signal)))
    found = find_beats(signal + noise_mv * noise / noise.std(), RATE)["r"].to_numpy()
    assert count_matches(found, early, 0.06) == taken
    assert count_matches(found, truth["r"], 0.05) >= 0.98 * len(truth["r"])


def test_the_jolts_of_an_electrode_between_regular_beats_are_no_beats():
    signal, truth = draw(rhythm(200, 55))
    random, times = np.random.default_rng(0), np.arange(len(signal)) / RATE
    band = butter(2, (1, 12), "bandpass", fs=RATE, output="sos")
    noise = sosfilt(band, random.normal(size=len(signal)))
    signal += 0.2 * noise / noise.std()
    for at in truth["r"][20:-1:3] + random.uniform(0.45, 0.75, len(truth["r"][20:-1:3])):
        signal += 0.9 * np.exp(-0.5 * ((times - at) / 0.025) ** 2)
    found = find_beats(signal, RATE)["r"].to_numpy()
    assert count_matches(found, truth["r"], 0.05) >= 0.99 * len(truth["r"])
    assert len(found) <= 1.06 * len(truth["r"])


def test_small_peaks_cannot_hold_the_detector_once_the_heart_shows():
    small, _ = draw(rhythm() + 0.4, r_mv=-0.08, q_mv=0, s_mv=0, t_mv=0, p_mv=0, noise_mv=0.02)
    heart, truth = draw(rhythm()[8:], noise_mv=0)
    beats = find_beats(small[: len(heart)] + heart, RATE)
    assert (beats["r"] < 7).sum() > 4
    assert_marks(beats[beats["r"] > 11], {"r": truth["r"][truth["r"] > 11]}, ["r"], r=0.002)


TIMES = np.arange(int(120 * RATE)) / RATE
WHITE = np.random.default_rng(0).normal(size=len(TIMES))
NO_HEART = {
    "white noise": WHITE,
    "drift": np.cumsum(WHITE),
    "crackle": WHITE**3,
    "hum": np.sin(2 * np.pi * 50.1 * TIMES) + 0.01 * WHITE,
    "slow sine": np.sin(2 * np.pi * 1.2 * TIMES),
    "square wave": np.sign(np.sin(2 * np.pi * 0.6 * TIMES)),
    "flat": np.ones(len(TIMES)),
    "all NaN": np.full(len(TIMES), np.nan),
}


@pytest.mark.parametrize("signal", NO_HEART.values(), ids=NO_HEART)
def test_no_heartbeat_gives_next_to_no_ok_beats_and_says_so(signal, caplog):
    assert (find_beats(signal, RATE)["status"] == "ok").sum() <= 1
    assert "No heartbeat found in 120 s" in caplog.text
    assert "electrodes" in caplog.text


@pytest.mark.parametrize("length", [0, 1, 100])
def test_a_signal_shorter_than_a_beat_says_so(length, caplog):
    assert find_beats(WHITE[:length], RATE).empty
    assert "too short" in caplog.text


def test_a_heartbeat_gives_no_warning(caplog):
    assert len(find_beats(draw()[0][: int(3 * RATE)], RATE)) == 3
    assert caplog.text == ""
