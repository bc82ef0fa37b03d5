"""`fiducials=paper` and `r_peaks=threshold`."""

import numpy as np
import pytest
from scipy.signal import argrelmax, argrelmin, butter, lfilter

from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials, PaperGate, ThresholdPeaks
from pipeline.ecg.finder import beats_of_signal
from tests.ecg.drawn import RATE, assert_marks, draw, rhythm

PAPER = BeatSettings(fiducials=PaperFiducials(), gate=PaperGate())


@pytest.mark.parametrize("sign", [1, -1])
def test_the_marks_are_the_turning_points_of_the_published_filter(sign):
    signal, truth = draw(noise_mv=0, s_mv=-0.6)
    wave = lfilter(*butter(2, 10, fs=RATE), signal)
    delay_s = np.sqrt(2) / (2 * np.pi * 10)
    tops, troughs = (find(wave)[0] / RATE - delay_s for find in (argrelmax, argrelmin))
    after_r = np.searchsorted(troughs, truth["r"])
    expected = {
        "r": truth["r"],
        "q": troughs[after_r - 1],
        "s": troughs[after_r],
        "t_peak": tops[np.searchsorted(tops, truth["r"] + 0.2)],
    }
    beats = beats_of_signal([sign * signal], RATE, PAPER)
    assert_marks(beats, expected, expected, q=0.004, s=0.004, t_peak=0.004)
    assert beats["t_peak"] == pytest.approx(truth["t_peak"], abs=0.006)
    assert (beats["status"][1:] == table.OK).all()


def test_a_window_without_a_turning_point_ends_at_its_edge():
    rules = PaperFiducials(q_window_s=0.01, s_window_s=0.012, t_end_window_s=0.05)
    beats = beats_of_signal([draw()[0]], RATE, BeatSettings(fiducials=rules))
    assert beats["r"] - beats["q"] == pytest.approx(0.01, abs=0.0021)
    assert beats["s"] - beats["r"] == pytest.approx(0.012, abs=0.0021)
    assert beats["t_end"] - beats["t_peak"] == pytest.approx(0.05)


def test_the_threshold_is_a_share_of_the_recent_range():
    small = np.arange(len(rhythm())) == 20
    signal, truth = draw(r_mv=np.where(small, 0.45, 1.2), t_mv=0.2)  # 0.70 of 1.45: 169 of 350.
    for threshold, expected in ((200, truth["r"][~small]), (150, truth["r"])):
        settings = BeatSettings(ThresholdPeaks(threshold=threshold))
        assert_marks(beats_of_signal([40 * signal + 9], RATE, settings), {"r": expected}, ["r"])


def test_the_threshold_detector_bridges_no_gap():
    signal, truth = draw()
    signal[int(10.3 * RATE) : int(11.2 * RATE)] = np.nan
    beats = beats_of_signal([signal], RATE, BeatSettings(ThresholdPeaks()))
    assert_marks(beats, {"r": truth["r"][abs(truth["r"] - 10.75) > 0.45]}, ["r"])
    assert beats["status"][beats["r"] > 11.2][0] == table.AFTER_GAP
