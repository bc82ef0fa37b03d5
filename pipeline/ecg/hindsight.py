"""What the next few beats say of an interval that was not as expected.

A short interval alone does not tell a premature beat from a heart that speeds up. What follows
does. Premature beats end as abruptly as they began, with a pause. A sinus rhythm stays fast, or
slows by degrees. In the same way the rhythm is as before after a missed beat, and stays slow after
a true slowing.

Each function takes the beats from the one in doubt on, and looks no further than it must. It
answers WAIT if the beat that it needs has not come yet, so the chunks make no difference.
`is_last` says that a gap or the end follows these beats. As in `rhythm.py`, an `interval` is the
logarithm of an RR in seconds.
"""

import numpy as np

from pipeline.compiled import compiled, median_of
from pipeline.ecg.table import Beats

SINUS, RUN, UNCLEAR, WAIT = range(4)
"""The answers: the beat is in sinus rhythm; it is premature, alone or in a run; the later beats do
not vouch for it; or more of them are needed."""

# A short interval ---------------------------------------------------------------------------------

_GENTLE_DROP = 0.18  # No run starts with so small a drop, and then one later beat decides.
# A deeper drop must last longer: a beat for each such step, up to so many.
_DROP_PER_BEAT = 0.04
_MOST_LATER_BEATS = 8

_REBOUND_SHARE = 0.75  # A pause makes up at least this share of the drop in one step.
_ROUGH_RATIO = 1.5  # No later step is so many times the heart's limit, or a gentle drop.
_RECOVERED_SHARE = 0.3  # A dip is over when no more than this share of the drop is left.
_DEEPEST_DIP = 0.3  # A sinus rhythm that drops further in one beat does not recover at once.
_DEEPEST_DROP = 0.6  # No sinus rhythm drops further in one beat: that is to 55% of the interval.
_SINUS_CORRELATION = 0.9  # A sinus beat has the usual QRS complex, and matches it so well.


@compiled
def after_short_interval(beats: Beats, is_last: bool, predicted: float, limit: float) -> int:
    """Judge a beat that is earlier than `predicted` by more than the heart's own `limit`."""
    previous = np.log(beats[0]["rr"])
    drop = predicted - previous
    is_usual = beats[0]["qrs_correlation"] >= _SINUS_CORRELATION
    if drop > _DEEPEST_DROP or not is_usual:
        return UNCLEAR
    needed = 1
    if drop > _GENTLE_DROP:
        needed = min(int(drop / _DROP_PER_BEAT), _MOST_LATER_BEATS)
    for k in range(1, needed + 1):
        if k == len(beats):
            return UNCLEAR if is_last else WAIT
        interval = np.log(beats[k]["rr"])
        if np.isnan(interval):
            return UNCLEAR
        step = interval - previous
        if step > _REBOUND_SHARE * max(predicted - previous, drop):
            return RUN
        is_rough = abs(step) > _ROUGH_RATIO * max(limit, min(drop, _GENTLE_DROP))
        if is_rough or beats[k]["qrs_correlation"] < _SINUS_CORRELATION:
            return UNCLEAR
        if predicted - interval < _RECOVERED_SHARE * drop:
            return SINUS if drop < _DEEPEST_DIP else UNCLEAR
        previous = interval
    return SINUS


# A long interval ----------------------------------------------------------------------------------

MISSED_BEAT = 0.62
"""A true slowing is less than this much longer than the last interval, which is 1.86 times."""
# After a true slowing, the next interval keeps this share of the rise. A pause is only a little
# long, so the next interval must keep more of that.
_LASTING_SHARE = 0.4
_LASTING_PAUSE_SHARE = 0.8


@compiled
def after_long_interval(beats: Beats, is_last: bool, last: float, suspect: float) -> int:
    """Judge an interval that may be a pause, or hide a beat. It follows the interval `last`.

    If that one was nearly too short, `suspect` is what had been predicted for it. Else it is NaN.
    """
    interval = np.log(beats[0]["rr"])
    if interval - last >= MISSED_BEAT:
        return UNCLEAR
    if len(beats) == 1:
        return UNCLEAR if is_last else WAIT
    before, share = last, _LASTING_SHARE
    if not np.isnan(suspect):
        before, share = suspect, _LASTING_PAUSE_SHARE
    if np.log(beats[1]["rr"]) - before > share * (interval - before):
        return SINUS
    return UNCLEAR


# The first intervals ------------------------------------------------------------------------------

_EVEN_INTERVALS = 3  # If so many first intervals are even, they are the rhythm.
_EVEN_RATIO = 1.15  # The longest of even intervals is less than this many times the shortest.
_OPENING_INTERVALS = 8  # Else so many are waited for, which outvote an ectopic and a missed beat.


@compiled
def opening_rhythm(beats: Beats, is_last: bool) -> tuple[float, float]:
    """The sinus interval at a recording's start, and how far it varies. Both are NaN to wait.

    A premature beat and its pause together last about two sinus intervals. So the means of
    neighbouring intervals show the sinus rhythm even in bigeminy, where no single interval does.
    """
    means = np.empty(_OPENING_INTERVALS - 1)
    count = 0
    shortest_s = longest_s = beats[0]["rr"]
    for k in range(1, _OPENING_INTERVALS):
        if k == len(beats) and not is_last:
            return np.nan, np.nan
        if k == len(beats) or np.isnan(beats[k]["rr"]):
            break
        means[count] = np.log((beats[k - 1]["rr"] + beats[k]["rr"]) / 2)
        count += 1
        shortest_s = min(shortest_s, beats[k]["rr"])
        longest_s = max(longest_s, beats[k]["rr"])
        if k + 1 == _EVEN_INTERVALS and longest_s < _EVEN_RATIO * shortest_s:
            return means[0], np.inf
    if count < _EVEN_INTERVALS:
        return np.log(shortest_s), np.inf

    median = median_of(means[:count])
    spread = 0.0
    for k in range(count):
        spread += abs(means[k] - median) / count
    return median, spread
