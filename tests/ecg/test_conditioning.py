"""What the recording device does to a signal must not change the beats."""

import numpy as np
import pytest

from pipeline import InputError, find_beats
from pipeline.ecg.conditioning import Conditioner
from pipeline.ecg.table import POINTS
from tests.ecg.drawn import RATE, assert_marks, draw

SIGNAL, TRUTH = draw()
TIMES = np.arange(len(SIGNAL)) / RATE


@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e-9, 0), (1e6, 0), (1, 300), (-4096, 2**23)]
)
def test_sign_gain_and_offset_change_nothing(gain, offset):
    beats, plain = find_beats(gain * SIGNAL + offset, RATE), find_beats(SIGNAL, RATE)
    assert_marks(beats, plain, **dict.fromkeys(POINTS, 1e-7))
    assert list(beats["status"]) == list(plain["status"])


@pytest.mark.parametrize("counts_per_mv", [60, 1000])
def test_whole_counts_give_the_marks_of_volts(counts_per_mv):
    counts = np.round(counts_per_mv * SIGNAL + 2048).astype(np.uint16)
    beats = find_beats(counts, RATE)
    assert_marks(beats, TRUTH)
    assert (beats["status"][1:] == "ok").all()


@pytest.mark.parametrize("rate", [100, 104.3, 110, 120, 128, 130, 250, 360, 513.625, 1024, 4000])
def test_any_sampling_rate(rate):
    signal, truth = draw(rate=rate)
    assert_marks(find_beats(signal, rate), truth)


@pytest.mark.parametrize(
    ("hz", "rate"), [(50, 500), (60, 500), (50.2, 250), (59.8, 360), (60, 125), (50, 100)]
)
def test_mains_hum_as_large_as_r(hz, rate):
    signal, truth = draw(rate=rate)
    beats = find_beats(signal + 0.6 * np.sin(2 * np.pi * hz * np.arange(len(signal)) / rate), rate)
    assert_marks(beats, truth)
    assert (beats["status"][1:] == "ok").all()


@pytest.mark.parametrize(("mv", "hz"), [(3, 0.05), (1, 0.15), (0.5, 0.3)])
def test_baseline_wander(mv, hz):
    beats = find_beats(SIGNAL + mv * np.sin(2 * np.pi * hz * TIMES), RATE)
    assert_marks(beats, TRUTH)
    assert (beats["status"][1:] == "ok").all()


FAULTS = {
    "one NaN": (np.nan, 1 / RATE),
    "one infinity": (np.inf, 1 / RATE),
    "gap": (np.nan, 4.6),
    "short flat": (0.0, 0.9),
    "long flat": (0.0, 4.6),
    "clipped": (5.0, 1.3),
    "long clipped": (-5.0, 4.6),
    "spike": (100.0, 1 / RATE),
    "wide spike": (-1e6, 0.02),
}


@pytest.mark.parametrize("start", [0.0, 10.1, 10.55, 10.88])
@pytest.mark.parametrize(("value", "seconds"), FAULTS.values(), ids=FAULTS)
def test_a_fault_holds_no_beat_and_no_interval_and_costs_only_its_neighbours(start, value, seconds):
    signal, end = SIGNAL.copy(), start + seconds
    signal[round(start * RATE) : round(end * RATE)] = value
    beats = find_beats(signal, RATE)
    nearest = abs(beats["r"].to_numpy()[:, None] - TRUTH["r"]).argmin(axis=1)
    truth = {name: times[nearest] for name, times in TRUTH.items()}
    assert_marks(beats, truth, ["r"])
    assert not beats["r"].between(start, end).any()
    assert set(np.flatnonzero((TRUTH["r"] < start - 0.2) | (TRUTH["r"] > end + 0.2))) <= set(
        nearest
    )
    assert beats["status"][beats["r"] > end].iloc[0] == ("after_gap" if start else "first")
    assert (beats["status"][beats["r"] > end + 3] == "ok").all()
    kept = (beats["status"] == "ok").to_numpy()
    assert_marks(beats[kept], {name: times[kept] for name, times in truth.items()})


def test_a_baseline_that_moved_during_a_gap_leaves_no_step_in_the_trace():
    signal = 0.01 * np.sin(2 * np.pi * TIMES[:3000])
    signal[1500:] += 50
    signal[1500:1750] = np.nan
    assert np.ptp(Conditioner(RATE).push(signal)[0]) < 0.03


def test_masked_samples_are_a_gap():
    gap = (TIMES > 10) & (TIMES < 13)
    masked = find_beats(np.ma.array(SIGNAL, mask=gap), RATE)
    assert masked.equals(find_beats(np.where(gap, np.nan, SIGNAL), RATE))


def test_clipped_r_peaks_keep_their_time():
    assert_marks(find_beats(np.clip(SIGNAL, -0.2, 0.7), RATE), TRUTH, ["r", "t_peak", "t_end"])


@pytest.mark.parametrize(
    ("signal", "rate", "message"),
    [
        (SIGNAL, 50, "too low"),
        (SIGNAL, 0, "not plausible"),
        (SIGNAL, np.nan, "not plausible"),
        (SIGNAL, None, "must be a number"),
        (np.zeros((500, 2)), RATE, "one row"),
        (["a", "b"], RATE, "real numbers"),
        (SIGNAL + 1j, RATE, "real numbers"),
    ],
)
def test_bad_input_is_named(signal, rate, message):
    with pytest.raises(InputError, match=message):
        find_beats(signal, rate)
