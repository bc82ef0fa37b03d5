"""Where the rhythm is irregular, as in atrial fibrillation. This is no diagnosis.

Breathing swings the intervals too, but in a pattern that the last few predict. Ectopic beats do not
count, since only intervals between normal beats are looked at.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats
from pipeline.ecg.table import Beats

_STRETCH_BEATS = 48
_LAGS = 3  # An interval is predicted from so many.
_MOST_STEP = 0.1  # In fibrillation the median change from beat to beat is a larger share than this,
_MOST_ERROR = 0.08  # and so is the median error of that prediction.


def irregular_spans(beats: Beats) -> Floats:
    """The start and the end, a row each, of the stretches with an irregular rhythm."""
    normal = beats["normal"]
    known = 1 + np.flatnonzero(normal[1:] & normal[:-1] & (beats["rr"][1:] > 0))
    rows = known[: len(known) // _STRETCH_BEATS * _STRETCH_BEATS].reshape(-1, _STRETCH_BEATS)
    logs = np.log(beats["rr"][rows])
    restless = np.flatnonzero((np.abs(np.diff(logs)) > _MOST_STEP).mean(axis=1) > 0.5)
    found = [k for k in restless if _error(logs[k]) > _MOST_ERROR]
    return beats["r"][rows[found][:, [0, -1]]]


def explain_irregular(beats: Beats) -> str | None:
    if len(spans := irregular_spans(beats)) == 0:
        return None
    return (
        f"the rhythm is irregular for {np.diff(spans).sum():.0f} s between {spans[0, 0]:.0f} and "
        f"{spans[-1, 1]:.0f} s, as in atrial fibrillation. Heart-rate variability there does not "
        "reflect stress; look at the recording, and leave that time out"
    )


def _error(logs: Floats) -> float:
    runs = sliding_window_view(logs - logs.mean(), _LAGS + 1)
    earlier, last = runs[:, :-1], runs[:, -1]
    return float(np.median(np.abs(last - earlier @ np.linalg.lstsq(earlier, last)[0])))
