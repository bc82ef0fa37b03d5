"""Which R peaks can be trusted for rhythm: the `normal` flag.

A beat is normal if it comes about when it is expected, and its QRS complex has the usual shape.
An interval that is not as expected is put to `hindsight.py`, which looks at the next few beats.

This file has the judge, and then the prediction that it relies on. Each part's constants stand
above it. An `interval` is the logarithm of an RR in seconds, so the difference of two is a share:
0.1 is about 10%.
"""

import numpy as np

from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg.beat_settings import Rhythm
from pipeline.ecg.hindsight import (
    MISSED_BEAT,
    RUN,
    SINUS,
    UNCLEAR,
    WAIT,
    after_long_interval,
    after_short_interval,
    opening_rhythm,
)
from pipeline.ecg.table import (
    AFTER_GAP,
    AFTER_REJECTED,
    ECTOPIC,
    FIRST,
    NOISY,
    OK,
    Beat,
    Beats,
    blank_beats,
    join,
)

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
        ("last_normal", "?"),
        ("started", "?"),  # There is a rhythm to hold an interval against.
        ("previous", "f8"),  # This is the last interval, normal or not.
        ("suspect", "f8"),  # If that was nearly too short, this was its prediction; else it is NaN.
        ("alike", "i8"),  # So many like intervals in a row were not learnt from.
        ("racing", "i8"),  # A tachycardia that set in at once has lasted so many beats, or 0.
        ("mean_correlation", "f8"),
        ("unlikeness", "f8"),  # A normal beat's match falls short of 1 by this much on average.
    ],
    align=True,
)


# The judge ----------------------------------------------------------------------------------------

_USUAL_ERROR = 0.052  # `max_shortening` is the limit for a heart whose predictions are so far off.
_LEAST_SHARE = 0.53  # The limit shrinks to this share of itself for the steadiest heart.
_MOST_SHARE = 2.0  # The limit grows to this many times itself for the liveliest heart.

# The next three are shares of that limit.
_SUSPECT_SHARE = 0.4  # An interval that is short by this much is suspect.
_PAUSE_SHARE = 0.4  # After a suspect interval, one that is long by this much is its pause.
_MAKE_UP_SHARE = 1.3  # A pause makes up for the suspect interval, and by at most this much more.

_BEYOND_LONGEST = 0.28  # A true slowing goes no further than this past the longest recent interval.

# A sinus node does not leap by this much to an interval this short. Such a tachycardia is ectopic,
# until it has lasted so many beats that the rhythm before it may have been misread.
_LEAP = 0.36
_RACING_RR_S = 0.42
_LONGEST_RACE_BEATS = 60

_NEW_RHYTHM_BEATS = 4  # So many like intervals in a row, none of them normal, are a new rhythm.
_LIKE = 0.1  # Like intervals differ by less than this.

# In noise a single peak may match the template by chance, but few in a row match any.
_CORRELATION_ALPHA = 0.15  # A new beat has this weight in the running mean of the best correlation.
_NOISY_MEAN_CORRELATION = 0.8  # The signal is noisy while that mean is below this.
_SURE_CORRELATION = 0.93  # In a noisy signal, a beat must match this well.

# A ventricular beat may be only a little early. So a suspect beat of an odd shape is ectopic.
_ODD_RATIO = 4.0  # An odd beat's match falls short of 1 by so many times as much as the others',
_LEAST_ODD = 0.05  # and by at least this.
_INITIAL_UNLIKENESS = 0.02


def judge_rhythm(beats: Beats, settings: Rhythm) -> None:
    """Judge a whole table in place, as the beat finder judges its beats one by one."""
    judge = RhythmJudge(settings)
    judge.measure_intervals(beats)
    judge.push(beats, is_last=True)


class RhythmJudge:
    """Fills `rr` and `normal`, and `status` with what the rhythm has against a beat."""

    def __init__(self, settings: Rhythm) -> None:
        self._settings = settings
        self._last_r = np.nan
        self._state = np.zeros(1, _STATE)
        self._state["suspect"] = np.nan
        self._state["unlikeness"] = _INITIAL_UNLIKENESS
        self.waiting = blank_beats(0)
        """The first of these beats is in doubt, and needs more of the later ones in view."""

    def measure_intervals(self, beats: Beats) -> None:
        """Fill `rr` of the new beats, before they are pushed. It is NaN after a gap."""
        if len(beats):
            _measure_intervals(beats, self._last_r, float(self._settings.max_rr_s))
            self._last_r = beats["r"][-1]

    def push(self, beats: Beats, is_last: bool = False) -> Beats:
        """The beats that can now be judged. With `is_last`, a gap or the end follows: all can."""
        if len(self.waiting):
            beats = join([self.waiting, beats])
        # A whole number among the settings would make Numba compile the loop a second time.
        count = _judge(
            beats,
            is_last,
            self._state,
            float(self._settings.min_rr_s),
            float(self._settings.max_shortening),
            float(self._settings.max_lengthening),
            float(self._settings.min_likeness),
        )
        self.waiting = beats[count:]
        return beats[:count]

    def finish(self) -> Beats:
        """The beats that still wait, judged as if a gap came next."""
        return self.push(blank_beats(0), is_last=True)


@compiled
def _measure_intervals(beats: Beats, last_r: float, max_rr_s: float) -> None:
    for n in range(len(beats)):
        beat = beats[n]
        beat["rr"] = beat["r"] - last_r
        if beat["after_gap"] or beat["rr"] > max_rr_s:
            beat["rr"] = np.nan
        last_r = beat["r"]


@compiled
def _judge(
    beats: Beats,
    is_last: bool,
    state_array: State,
    min_rr_s: float,
    shortening: float,
    lengthening: float,
    min_correlation: float,
) -> int:
    state = state_array[0]
    for n in range(len(beats)):
        beat = beats[n]
        interval = np.log(beat["rr"])
        timing = UNCLEAR
        if beat["rr"] >= min_rr_s:
            timing = _timing(beats[n:], interval, is_last, shortening, lengthening, state)
        if timing == WAIT:
            return n

        state["beats"] += 1
        mismatched = state["beats"] > 1 and _is_mismatched(beat, min_correlation, state)
        if state["beats"] == 1:
            status = FIRST
        elif np.isnan(interval):
            status = AFTER_GAP
        elif timing != SINUS:
            status = ECTOPIC
        elif mismatched:
            status = NOISY
        elif not state["last_normal"]:
            status = AFTER_REJECTED
        else:
            status = OK
        _follow(interval, status, timing, state)
        beat["status"] = status
        beat["normal"] = status in (OK, FIRST, AFTER_REJECTED)
        state["last_normal"] = beat["normal"]
        if beat["normal"]:
            unlikeness = min(1 - beat["qrs_correlation"], _odd_limit(state))
            state["unlikeness"] += _ALPHA * (unlikeness - state["unlikeness"])
    return len(beats)


@compiled
def _is_mismatched(beat: Beat, min_correlation: float, state: StateRow) -> bool:
    """Whether a beat's QRS complex is too unlike the usual one."""
    alpha = max(_CORRELATION_ALPHA, 1 / (state["beats"] - 1))
    state["mean_correlation"] += alpha * (beat["best_correlation"] - state["mean_correlation"])
    if state["mean_correlation"] < _NOISY_MEAN_CORRELATION:
        min_correlation = max(min_correlation, _SURE_CORRELATION)
    return beat["qrs_correlation"] < min_correlation


@compiled
def _timing(
    beats: Beats,
    interval: float,
    is_last: bool,
    shortening: float,
    lengthening: float,
    state: StateRow,
) -> int:
    """Whether the first of these beats came in sinus rhythm, as one of hindsight's answers.

    The answer WAIT changes nothing, so the question can be asked again with more beats.
    """
    if not state["started"]:
        opening, error = opening_rhythm(beats, is_last)
        if np.isnan(opening):
            return WAIT
        _start_rhythm_at(opening, state)
        state["error"] = state["spread"] = min(error, _INITIAL_ERROR)
        state["started"] = True
    predicted, error = _predict(state)
    share = min(max(error / _USUAL_ERROR, _LEAST_SHARE), _MOST_SHARE)
    limit = -np.log(max(1 - shortening * share, 1e-9))
    is_suspect = interval < predicted - _SUSPECT_SHARE * limit
    is_odd = 1 - beats[0]["qrs_correlation"] > _odd_limit(state)

    timing = SINUS
    if is_suspect and is_odd:
        timing = UNCLEAR
    elif interval < predicted - limit:
        if _is_racing(interval, state):
            state["racing"] += 1
            timing = RUN
        else:
            timing = after_short_interval(beats, is_last, predicted, limit)
        if timing == SINUS:
            longest = state["longest"]
            _start_rhythm_at(interval, state)
            state["longest"] = longest
        is_suspect = False
    elif not state["last_normal"]:
        is_suspect = False  # A pause after an early beat may have any length.
    elif _is_pause(interval, limit, state) or _is_too_long(interval, lengthening, state):
        timing = after_long_interval(beats, is_last, state["last"], state["suspect"])
    if timing != WAIT:
        state["suspect"] = predicted if is_suspect and timing == SINUS else np.nan
    return timing


@compiled
def _odd_limit(state: StateRow) -> float:
    """A QRS complex is odd if its match to the usual one falls short of 1 by more than this."""
    return float(max(_ODD_RATIO * state["unlikeness"], _LEAST_ODD))


@compiled
def _is_racing(interval: float, state: StateRow) -> bool:
    """Whether a short interval starts or continues a tachycardia that set in at once."""
    if interval > np.log(_RACING_RR_S) or state["racing"] >= _LONGEST_RACE_BEATS:
        return False
    has_leapt = state["last_normal"] and interval < state["previous"] - _LEAP
    return bool(has_leapt or state["racing"] > 0)


@compiled
def _is_pause(interval: float, limit: float, state: StateRow) -> bool:
    """Whether an interval makes up for the last one, which was nearly too short.

    It is then too late to reject the early beat, but its pause is no normal interval either.
    """
    early, late = state["suspect"] - state["last"], interval - state["suspect"]
    return bool(_PAUSE_SHARE * limit < late < early + _MAKE_UP_SHARE * limit)


@compiled
def _is_too_long(interval: float, lengthening: float, state: StateRow) -> bool:
    """Whether an interval may hide a beat. In a rhythm that swings nearly as far, it does not."""
    too_long = interval - max(state["last"], state["mean"]) > np.log1p(lengthening)
    within_swing = interval < state["longest"] + _BEYOND_LONGEST
    is_slowing = within_swing and interval - state["last"] < MISSED_BEAT
    return bool(too_long and not is_slowing)


@compiled
def _follow(interval: float, status: int, timing: int, state: StateRow) -> None:
    """Learn from a normal interval. Take like ones that stay unexplained as a new rhythm."""
    if status != ECTOPIC:
        state["racing"] = 0
    if status == OK:
        _learn(interval, state)
        state["alike"] = 0
    else:
        state["step"] = 0.0
        state["run"] = 0
        if timing != RUN and abs(interval - state["previous"]) < _LIKE:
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
