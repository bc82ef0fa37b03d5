"""Which R peaks can be trusted for rhythm: the `normal` flag.

It looks backwards only, except that the first intervals are held against their own median. Times
are logarithms, as in `expectation`. The values were tuned on annotated records and on healthy RR
lists.
"""

import numpy as np

from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg import expectation
from pipeline.ecg.settings import Rhythm
from pipeline.ecg.table import AFTER_GAP, AFTER_REJECTED, ECTOPIC, FIRST, NOISY, OK, Beat, Beats

_OPENING_INTERVALS = 7  # Their median outvotes an ectopic beat and a missed one.

_USUAL_ERROR = 0.052  # `max_shortening` holds for a heart that is this predictable,
_LEAST_SHARE = 0.53  # and shrinks to this share of itself for a steadier one,
_MOST_SHARE = 2.0  # or grows to this for a livelier one.

_SUSPECT_SHARE = 0.4  # An interval that was short by this share of the limit is given away
_PAUSE_SHARE = 0.24  # by a next one that is long by this share,
_MAKE_UP_SHARE = 1.3  # and makes up for it to within this share.

_BEYOND_LONGEST = 0.28  # A true slowing goes no further than this past the longest recent interval,
_MISSED_BEAT = 0.62  # and is less than this much longer than the last: log 1.86.

_NEW_RHYTHM_BEATS = 4  # So many like intervals in a row, none of them normal, are a new rhythm.
_LIKE = 0.1  # The most that like intervals differ by.

# In noise a single peak may match the template by chance, but few in a row match any.
_CORRELATION_ALPHA = 0.15  # The weight of a new beat in the EWMA of the best correlation.
_NOISY_MEAN_CORRELATION = 0.8  # While that mean is below this,
_SURE_CORRELATION = 0.93  # a beat must match this well.

_STATE = np.dtype(
    [
        *expectation.FIELDS,
        ("beats", "i8"),
        ("last_r", "f8"),
        ("last_normal", "?"),
        ("started", "?"),  # Whether there is a rhythm to hold an interval against.
        ("previous", "f8"),  # The last interval, normal or not.
        ("suspect", "f8"),  # What that was expected to be, if it was nearly too short; else NaN.
        ("alike", "i8"),  # Like intervals in a row that were not learnt from.
        ("mean_correlation", "f8"),
    ],
    align=True,
)


class RhythmJudge:
    """Fills `rr` and `normal`, and `status` with what the rhythm has against a beat."""

    def __init__(self, settings: Rhythm) -> None:
        self._limits = (
            float(settings.min_rr_s), float(settings.max_rr_s), float(settings.max_shortening),
            float(settings.max_lengthening), float(settings.min_likeness),
        )  # fmt: skip
        self._state = np.zeros(1, _STATE)
        self._state["suspect"] = np.nan

    def open_with(self, beats: Beats) -> None:
        """Learn the rate from the first beats, before they are judged."""
        rr = np.diff(beats["r"])[~beats["after_gap"][1:]]
        rr = np.sort(rr[(rr >= self._limits[0]) & (rr <= self._limits[1])][:_OPENING_INTERVALS])
        if len(rr):
            expectation.start_at(np.log(rr[(len(rr) - 1) // 2]), self._state[0])
            self._state["started"] = True

    def judge(self, beats: Beats) -> None:
        _judge(beats, self._state, *self._limits)


@compiled
def _is_ectopic(interval: float, shortening: float, lengthening: float, s: StateRow) -> bool:
    predicted, error = expectation.expected(s)
    share = min(max(error / _USUAL_ERROR, _LEAST_SHARE), _MOST_SHARE)
    limit = -np.log(max(1 - shortening * share, 1e-9))
    suspect, s["suspect"] = s["suspect"], np.nan
    if interval < predicted - limit:
        return True
    if not s["last_normal"]:
        return False  # A pause after an early beat may have any length.
    early, late = suspect - s["last"], interval - suspect
    if _PAUSE_SHARE * limit < late < early + _MAKE_UP_SHARE * limit:
        return True  # It is too late to reject the early beat, but its pause is no interval either.
    if interval < predicted - _SUSPECT_SHARE * limit:
        s["suspect"] = predicted
    longer = interval - max(s["last"], s["mean"])
    is_slowing = interval < s["longest"] + _BEYOND_LONGEST and interval - s["last"] < _MISSED_BEAT
    return bool(longer > np.log1p(lengthening) and not is_slowing)


@compiled
def _is_mismatched(beat: Beat, min_correlation: float, s: StateRow) -> bool:
    alpha = max(_CORRELATION_ALPHA, 1 / (s["beats"] - 1))
    s["mean_correlation"] += alpha * (beat["best_correlation"] - s["mean_correlation"])
    in_noise = s["mean_correlation"] < _NOISY_MEAN_CORRELATION
    return beat["qrs_correlation"] < max(min_correlation, _SURE_CORRELATION * in_noise)


@compiled
def _follow(interval: float, status: int, s: StateRow) -> None:
    """Learn from a normal interval. Without any, go by those that there are."""
    if status == OK:
        expectation.learn(interval, s)
        s["alike"] = 0
    else:
        expectation.interrupt(s)
        s["alike"] = s["alike"] + 1 if abs(interval - s["previous"]) < _LIKE else 1
        if s["alike"] >= _NEW_RHYTHM_BEATS:
            expectation.start_at(interval, s)
    s["previous"] = interval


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
        mismatched = s["beats"] > 1 and _is_mismatched(beat, min_correlation, s)
        if s["beats"] == 1:
            status, rr = FIRST, np.nan
        elif beat["after_gap"] or rr > max_rr:
            status, rr = AFTER_GAP, np.nan
        elif rr < min_rr or (s["started"] and _is_ectopic(np.log(rr), shortening, lengthening, s)):
            status = ECTOPIC
        elif mismatched:
            status = NOISY
        else:
            status = OK if s["last_normal"] else AFTER_REJECTED
        if status == OK and not s["started"]:
            expectation.start_at(np.log(rr), s)
            s["started"] = True
        _follow(np.log(rr), status, s)
        beat["rr"], beat["status"] = rr, status
        beat["normal"] = status in (OK, FIRST, AFTER_REJECTED)
        s["last_r"], s["last_normal"] = beat["r"], beat["normal"]
