"""Which R peaks can be trusted for rhythm (the `normal` flag), and where the rhythm is irregular.

A beat is normal if it comes about when it is expected, and its QRS complex has the usual shape.
The judge looks backwards only, except that the first intervals are held against their own median.

This file has the judge, then the prediction that it relies on, and last the warning of an irregular
rhythm. Each part's constants stand above it. An `interval` is the logarithm of an RR in seconds, so
the difference of two is a share: 0.1 is about 10%.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.beat_settings import Rhythm
from pipeline.ecg.table import AFTER_GAP, AFTER_REJECTED, ECTOPIC, FIRST, NOISY, OK, Beat, Beats

_STATE = np.dtype(
    [
        # The prediction keeps these, and learns them from normal intervals only.
        ("learnt", "i8"),  # So many intervals have been learnt from.
        ("mean", "f8"),
        ("last", "f8"),
        ("step", "f8"),  # The last interval differed by this from a normal one before it, or is 0.
        ("run", "i8"),  # So many normal intervals have come in a row.
        ("moments", "f8", 5),  # These are the regression's means of a², ab, b², ay and by.
        ("error", "f8"),  # This is the mean absolute error of a prediction.
        ("spread", "f8"),  # This is the mean absolute distance from the mean.
        ("longest", "f8"),  # The longest recent interval fades towards the mean.
        # The judge keeps these.
        ("beats", "i8"),
        ("last_r", "f8"),
        ("last_normal", "?"),
        ("started", "?"),  # There is a rhythm to hold an interval against.
        ("previous", "f8"),  # This is the last interval, normal or not.
        ("suspect", "f8"),  # If that was nearly too short, this was its prediction; else it is NaN.
        ("alike", "i8"),  # So many like intervals in a row were not learnt from.
        ("mean_correlation", "f8"),
    ],
    align=True,
)


# The judge ----------------------------------------------------------------------------------------

_OPENING_INTERVALS = 7  # The median of so many outvotes an ectopic beat and a missed one.

_USUAL_ERROR = 0.052  # `max_shortening` is the limit for a heart whose predictions are so far off.
_LEAST_SHARE = 0.53  # The limit shrinks to this share of itself for the steadiest heart.
_MOST_SHARE = 2.0  # The limit grows to this many times itself for the liveliest heart.

# The next three are shares of that limit.
_SUSPECT_SHARE = 0.4  # An interval that is short by this much is suspect.
_PAUSE_SHARE = 0.24  # After a suspect interval, one that is long by this much is its pause.
_MAKE_UP_SHARE = 1.3  # A pause makes up for the suspect interval, and by at most this much more.

_BEYOND_LONGEST = 0.28  # A true slowing goes no further than this past the longest recent interval.
_MISSED_BEAT = 0.62  # A true slowing is less than this much longer than the last: 1.86 times.

_NEW_RHYTHM_BEATS = 4  # So many like intervals in a row, none of them normal, are a new rhythm.
_LIKE = 0.1  # Like intervals differ by less than this.

# In noise a single peak may match the template by chance, but few in a row match any.
_CORRELATION_ALPHA = 0.15  # A new beat has this weight in the running mean of the best correlation.
_NOISY_MEAN_CORRELATION = 0.8  # The signal is noisy while that mean is below this.
_SURE_CORRELATION = 0.93  # In a noisy signal, a beat must match this well.


class RhythmJudge:
    """Fills `rr` and `normal`, and `status` with what the rhythm has against a beat."""

    def __init__(self, settings: Rhythm) -> None:
        self._settings = settings
        self._state = np.zeros(1, _STATE)
        self._state["suspect"] = np.nan

    def open_with(self, beats: Beats) -> None:
        """Learn the rate from the first beats, before they are judged."""
        rr_s = np.diff(beats["r"])[~beats["after_gap"][1:]]
        possible = (rr_s >= self._settings.min_rr_s) & (rr_s <= self._settings.max_rr_s)
        opening_s = np.sort(rr_s[possible][:_OPENING_INTERVALS])
        if len(opening_s):
            lower_median_s = opening_s[(len(opening_s) - 1) // 2]
            _start_rhythm_at(np.log(lower_median_s), self._state[0])
            self._state["started"] = True

    def judge(self, beats: Beats) -> None:
        # A whole number among the settings would make Numba compile the loop a second time.
        _judge(
            beats,
            self._state,
            float(self._settings.min_rr_s),
            float(self._settings.max_rr_s),
            float(self._settings.max_shortening),
            float(self._settings.max_lengthening),
            float(self._settings.min_likeness),
        )


@compiled
def _judge(
    beats: Beats,
    state_array: State,
    min_rr_s: float,
    max_rr_s: float,
    shortening: float,
    lengthening: float,
    min_correlation: float,
) -> None:
    state = state_array[0]
    for n in range(len(beats)):
        beat = beats[n]
        rr_s = beat["r"] - state["last_r"]
        state["beats"] += 1
        mismatched = state["beats"] > 1 and _is_mismatched(beat, min_correlation, state)
        if state["beats"] == 1:
            status, rr_s = FIRST, np.nan
        elif beat["after_gap"] or rr_s > max_rr_s:
            status, rr_s = AFTER_GAP, np.nan
        elif rr_s < min_rr_s or _is_ectopic(np.log(rr_s), shortening, lengthening, state):
            status = ECTOPIC
        elif mismatched:
            status = NOISY
        elif not state["last_normal"]:
            status = AFTER_REJECTED
        else:
            status = OK
        if status == OK and not state["started"]:
            _start_rhythm_at(np.log(rr_s), state)
            state["started"] = True
        _follow(np.log(rr_s), status, state)
        beat["rr"] = rr_s
        beat["status"] = status
        beat["normal"] = status in (OK, FIRST, AFTER_REJECTED)
        state["last_r"] = beat["r"]
        state["last_normal"] = beat["normal"]


@compiled
def _is_mismatched(beat: Beat, min_correlation: float, state: StateRow) -> bool:
    """Whether a beat's QRS complex is too unlike the usual one."""
    alpha = max(_CORRELATION_ALPHA, 1 / (state["beats"] - 1))
    state["mean_correlation"] += alpha * (beat["best_correlation"] - state["mean_correlation"])
    if state["mean_correlation"] < _NOISY_MEAN_CORRELATION:
        min_correlation = max(min_correlation, _SURE_CORRELATION)
    return beat["qrs_correlation"] < min_correlation


@compiled
def _is_ectopic(interval: float, shortening: float, lengthening: float, state: StateRow) -> bool:
    """Whether an interval is too short, is the pause after an early beat, or hides a beat."""
    if not state["started"]:
        return False
    predicted, error = _predict(state)
    share = min(max(error / _USUAL_ERROR, _LEAST_SHARE), _MOST_SHARE)
    limit = -np.log(max(1 - shortening * share, 1e-9))
    suspect = state["suspect"]
    state["suspect"] = np.nan
    if interval < predicted - limit:
        return True
    if not state["last_normal"]:
        return False  # A pause after an early beat may have any length.

    early, late = suspect - state["last"], interval - suspect
    if _PAUSE_SHARE * limit < late < early + _MAKE_UP_SHARE * limit:
        return True  # It is too late to reject the early beat, but its pause is no interval either.
    if interval < predicted - _SUSPECT_SHARE * limit:
        state["suspect"] = predicted

    too_long = interval - max(state["last"], state["mean"]) > np.log1p(lengthening)
    within_swing = interval < state["longest"] + _BEYOND_LONGEST
    is_slowing = within_swing and interval - state["last"] < _MISSED_BEAT
    return bool(too_long and not is_slowing)


@compiled
def _follow(interval: float, status: int, state: StateRow) -> None:
    """Learn from a normal interval. Take a run of like ones that are not normal as a new rhythm."""
    if status == OK:
        _learn(interval, state)
        state["alike"] = 0
    else:
        state["step"] = 0.0
        state["run"] = 0
        if abs(interval - state["previous"]) < _LIKE:
            state["alike"] += 1
        else:
            state["alike"] = 1
        if state["alike"] >= _NEW_RHYTHM_BEATS:
            _start_rhythm_at(interval, state)
    state["previous"] = interval


# The prediction -----------------------------------------------------------------------------------

_ALPHA = 0.05  # A new interval has this weight in all running means.
_RIDGE = 5e-4  # This keeps the prediction near the last interval where the rhythm hardly varies.
_INITIAL_ERROR = 0.05  # The mean error starts at that of a young, relaxed heart.
_INITIAL_BEATS = 3  # The starting error counts for so many beats.
_MOST_ERRORS = 2.1  # One surprise counts for at most so many mean errors.
_LEAST_ERROR = 0.01  # For that cap, the mean error is taken to be at least this.
_STALE_SHARE = 0.2  # After a rejected beat, the error grows by this share of the way to the spread.
_LONGEST_DECAY_PER_BEAT = 0.97  # The longest interval is remembered for a few breaths.


@compiled
def _predict(state: StateRow) -> tuple[float, float]:
    """The next interval, and the mean error of such a prediction.

    The change to the next interval (y) is regressed on the last change (a) and on the last
    interval's distance from the mean (b). The fit is renewed with each beat, so it follows the
    breathing.
    """
    if state["run"] == 0:
        error = state["error"] + _STALE_SHARE * max(state["spread"] - state["error"], 0.0)
        return min(state["last"], state["mean"]), error
    aa, ab, bb, ay, by = state["moments"]
    aa, bb = aa + _RIDGE, bb + _RIDGE
    trend = (bb * ay - ab * by) * state["step"]
    pull = (aa * by - ab * ay) * (state["last"] - state["mean"])
    return state["last"] + (trend + pull) / (aa * bb - ab * ab), state["error"]


@compiled
def _learn(interval: float, state: StateRow) -> None:
    """Take in an interval between two normal beats."""
    state["learnt"] += 1
    alpha = max(_ALPHA, 1 / (state["learnt"] + _INITIAL_BEATS))
    if state["run"] > 0:
        most = _MOST_ERRORS * max(state["error"], _LEAST_ERROR)
        error = min(abs(interval - _predict(state)[0]), most)
        state["error"] += alpha * (error - state["error"])
        a = state["step"]
        b = state["last"] - state["mean"]
        y = min(max(interval - state["last"], -2 * most), 2 * most)
        for k, product in enumerate((a * a, a * b, b * b, a * y, b * y)):
            state["moments"][k] += alpha * (product - state["moments"][k])
        state["step"] = y
    state["spread"] += alpha * (abs(interval - state["mean"]) - state["spread"])
    state["mean"] += _ALPHA * (interval - state["mean"])
    faded = state["mean"] + _LONGEST_DECAY_PER_BEAT * (state["longest"] - state["mean"])
    state["longest"] = max(interval, faded)
    state["last"] = interval
    state["run"] += 1


@compiled
def _start_rhythm_at(interval: float, state: StateRow) -> None:
    """Take this interval for the rhythm, at the start or after it has changed."""
    state["mean"] = state["last"] = state["longest"] = interval
    state["step"] = 0.0
    state["run"] = 0
    if state["learnt"] == 0:
        state["error"] = state["spread"] = _INITIAL_ERROR


# An irregular rhythm ------------------------------------------------------------------------------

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
