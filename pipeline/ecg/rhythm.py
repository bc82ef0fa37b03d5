"""Which R peaks can be trusted for rhythm: the `normal` flag. It looks backwards only.

The values were tuned on annotated records.
"""

import numpy as np

from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.settings import Rhythm
from pipeline.ecg.table import AFTER_GAP, AFTER_REJECTED, ECTOPIC, FIRST, NOISY, OK, Beats

_MEDIAN_BEATS = 5  # An RR is held against their median, which an ectopic and its pause leave alone.

# Deep breathing swings the rhythm by more than a fixed limit on shortening allows.
_INITIAL_VARIABILITY_SHARE = 0.06  # Variability is the EWMA of the relative change between NNs.
_VARIABILITY_ALPHA = 0.05  # The weight of a new change in it.
_VARIABILITY_RATIO = 5  # The limit widens to this many times the variability,
_MAX_WIDENING_RATIO = 2  # but to no more than this many times its setting.

# In noise a single peak may match the template by chance, but few in a row do.
_CORRELATION_ALPHA = 0.15  # The weight of a new beat in the EWMA of the QRS correlation.
_NOISY_MEAN_CORRELATION = 0.8  # While that mean is below this,
_SURE_CORRELATION = 0.93  # a beat must match this well.

_STATE = np.dtype(
    [("beats", "i8"), ("last_r", "f8"), ("last_normal", "?"), ("last_nn", "f8"),
     ("recent", "f8", _MEDIAN_BEATS), ("intervals", "i8"), ("variability", "f8"),
     ("mean_correlation", "f8")],
    align=True,
)  # fmt: skip


class RhythmJudge:
    """Fills `rr` and `normal`, and `status` with what the rhythm has against a beat."""

    def __init__(self, settings: Rhythm) -> None:
        self._limits = (
            float(settings.min_rr_s), float(settings.max_rr_s), float(settings.max_shortening),
            float(settings.max_lengthening), float(settings.min_likeness),
        )  # fmt: skip
        self._state = np.zeros(1, _STATE)
        self._state["variability"] = _INITIAL_VARIABILITY_SHARE

    def judge(self, beats: Beats) -> None:
        _judge(beats, self._state, *self._limits)


@compiled
def _median_rr(s: StateRow) -> float:
    """The median of the recent intervals; the longer one where two share the middle."""
    count, median = min(int(s["intervals"]), _MEDIAN_BEATS), np.inf
    for i in range(count):
        not_above = 0
        for j in range(count):
            not_above += s["recent"][j] <= s["recent"][i]
        if not_above > count // 2:
            median = min(median, s["recent"][i])
    return median


@compiled
def _is_ectopic(rr: float, shortening: float, lengthening: float, s: StateRow) -> bool:
    """Whether `rr` is far from both the recent median and the last normal interval."""
    if s["intervals"] < 2:
        return False
    median = _median_rr(s)
    widened = max(shortening, _VARIABILITY_RATIO * s["variability"])
    shortening = min(widened, _MAX_WIDENING_RATIO * shortening)
    last = float(s["last_nn"])
    if rr < (1 - shortening) * min(median, last if last > 0 else median):
        return True
    return rr > (1 + lengthening) * max(median, last)


@compiled
def _judge(
    beats: Beats,
    state: State,
    min_rr: float,
    max_rr: float,
    shortening: float,
    lengthening: float,
    min_correlation: float,
) -> None:
    s = state[0]
    for n in range(len(beats)):
        beat = beats[n]
        rr = beat["r"] - s["last_r"]
        s["beats"] += 1
        correlation = beat["qrs_correlation"]
        mismatched = correlation < min_correlation
        if s["beats"] > 1:
            alpha = max(_CORRELATION_ALPHA, 1 / (s["beats"] - 1))
            s["mean_correlation"] += alpha * (correlation - s["mean_correlation"])
            if s["mean_correlation"] < _NOISY_MEAN_CORRELATION and correlation < _SURE_CORRELATION:
                mismatched = True
        if s["beats"] == 1:
            status, rr = FIRST, np.nan
        elif beat["after_gap"] or rr > max_rr:
            status, rr = AFTER_GAP, np.nan
        elif rr < min_rr or _is_ectopic(rr, shortening, lengthening, s):
            status = ECTOPIC
        elif mismatched:
            status = NOISY
        else:
            status = OK if s["last_normal"] else AFTER_REJECTED

        if status == OK:
            if s["last_nn"] > 0:
                s["variability"] += _VARIABILITY_ALPHA * (
                    abs(rr / s["last_nn"] - 1) - s["variability"]
                )
            s["last_nn"] = rr
        elif not s["last_normal"]:
            s["last_nn"] = 0.0
        if not np.isnan(rr):
            s["recent"][s["intervals"] % _MEDIAN_BEATS] = rr
            s["intervals"] += 1
        beat["rr"], beat["status"] = rr, status
        beat["normal"] = status in (OK, FIRST, AFTER_REJECTED)
        s["last_r"], s["last_normal"] = beat["r"], beat["normal"]
