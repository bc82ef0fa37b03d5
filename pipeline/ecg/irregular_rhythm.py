"""Where the rhythm is irregular, as in atrial fibrillation, and the warning of it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats

_STRETCH_BEATS = 48  # The rhythm is judged in stretches of so many normal intervals.
_LAGS = 3  # An interval is predicted from so many earlier ones.
_MOST_STEP = 0.1  # In fibrillation, most changes from beat to beat are larger than this.
_MOST_ERROR = 0.08  # In fibrillation, the median error of the prediction is larger than this.


def irregular_spans(beats: Beats) -> Floats:
    """The start and the end, a row each, of the stretches that look like atrial fibrillation.

    This is no diagnosis. Breathing swings the intervals too, but in a pattern that the last few
    predict. Ectopic beats do not count, since only intervals between normal beats are looked at.
    """
    normal = beats["normal"]
    rows = 1 + np.flatnonzero(normal[1:] & normal[:-1] & (beats["rr"][1:] > 0))
    whole = len(rows) // _STRETCH_BEATS * _STRETCH_BEATS
    stretches = rows[:whole].reshape(-1, _STRETCH_BEATS)
    intervals = np.log(beats["rr"][stretches])
    large_steps = np.abs(np.diff(intervals)) > _MOST_STEP
    restless = np.flatnonzero(large_steps.mean(axis=1) > 0.5)
    irregular = [k for k in restless if _median_prediction_error(intervals[k]) > _MOST_ERROR]
    first_and_last = stretches[irregular][:, [0, -1]]
    return beats["r"][first_and_last]


def explain_irregular(beats: Beats) -> str | None:
    """A warning that says where the rhythm is irregular, or None if it is so nowhere."""
    spans = irregular_spans(beats)
    if len(spans) == 0:
        return None
    return (
        f"the rhythm is irregular for {np.diff(spans).sum():.0f} s between {spans[0, 0]:.0f} and "
        f"{spans[-1, 1]:.0f} s, as in atrial fibrillation. Heart-rate variability there does not "
        "reflect stress; look at the recording, and leave that time out"
    )


def _median_prediction_error(intervals: Floats) -> float:
    runs = sliding_window_view(intervals - intervals.mean(), _LAGS + 1)
    earlier, last = runs[:, :-1], runs[:, -1]
    weights = np.linalg.lstsq(earlier, last)[0]
    return float(np.median(np.abs(last - earlier @ weights)))
