"""`r_peaks=threshold`: a local maximum above 200 on a scale of 0 to 350 (Scherz et al., eq. 4, 5).

The source's scale is its amplifier's. Ours spans the lowest to the highest value from 2 s before
the sample to the end of the look-ahead, and only the highest maximum within 0.2 s counts. As in the
source, R must point up and be taller than T. Shapes are not compared, so noise is not recognised.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from pipeline.arrays import Flags, Floats
from pipeline.ecg.beat_settings import ThresholdPeaks
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.table import LOOK_AHEAD_SAMPLES, Beats, blank_beats

_SPAN_SAMPLES = 2 * RATE + LOOK_AHEAD_SAMPLES + 1  # The scale holds a beat even at 30 bpm.
_REFRACTORY_SAMPLES = RATE // 5  # A heart does not beat twice within 0.2 s.
_CUT_SAMPLES = 5  # A maximum this near a gap or a flat stretch may be its work.


class ThresholdDetector:
    """Finds the R peaks of a growing trace."""

    def __init__(self, settings: ThresholdPeaks) -> None:
        self._share = settings.threshold / settings.scale
        self._position = 0
        self._interrupted = False

    def find(self, trace: Floats, flags: Flags, origin: int) -> Beats:
        """The peaks not yet reported. `trace[0]` is sample `origin`."""
        first = self._position - origin
        at = np.arange(first, max(first, len(trace) - LOOK_AHEAD_SAMPLES))
        self._position += len(at)
        shift = _SPAN_SAMPLES // 2 - LOOK_AHEAD_SAMPLES
        high = maximum_filter1d(trace, _SPAN_SAMPLES, origin=shift)[at]
        low = minimum_filter1d(trace, _SPAN_SAMPLES, origin=shift)[at]
        is_peak = (
            (trace[at] > low + self._share * (high - low))
            & (trace[at] > trace[at - 1])
            & (trace[at] == maximum_filter1d(trace, 2 * _REFRACTORY_SAMPLES + 1)[at])
            & (maximum_filter1d(flags, 2 * _CUT_SAMPLES + 1)[at] == 0)
        )

        # A running count of gaps says whether one lies before each peak, and after the last.
        gaps = np.cumsum(np.r_[self._interrupted, flags[at] & GAP])
        gaps_at_peaks = gaps[1:][is_peak]
        interrupted = np.diff(np.r_[0, gaps_at_peaks, gaps[-1]]) > 0
        self._interrupted = bool(interrupted[-1])

        # A parabola through three samples times R between them.
        at = at[is_peak]
        left, top, right = trace[at - 1], trace[at], trace[at + 1]
        beats = blank_beats(len(at))
        beats["r"] = (origin + at + 0.5 * (left - right) / (left - 2 * top + right)) / RATE
        beats["polarity"] = beats["qrs_correlation"] = beats["best_correlation"] = 1.0
        beats["horizon"] = origin + at + LOOK_AHEAD_SAMPLES
        beats["after_gap"] = interrupted[:-1]
        return beats
