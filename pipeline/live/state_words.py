"""The detector's state in words, the same on the page, in the terminal and on standard error."""

import math
from typing import NamedTuple

from pipeline.live.states import LEAST_USABLE_SHARE, BaselineWatch
from pipeline.live.stream import Stream

_LAG_S = 2.0
"""A beat may be on its way for so long, so the last seconds do not count as unusable yet."""
_FEWEST_SECONDS = 5.0
"""A share of fewer seconds would say little."""
_NEEDED = f"{100 * LEAST_USABLE_SHARE:.0f}% is needed"


class Progress(NamedTuple):
    """These are shares of the whole baseline, from 0 to 1."""

    passed: float
    usable: float


def progress_of(stream: Stream) -> Progress | None:
    """How far a calibration has come, while it runs or after it has failed."""
    baseline = stream.baseline
    if baseline is None or stream.state not in ("calibrating", "uncalibrated"):
        return None
    start_s, end_s = baseline.span
    passed = min(max((stream.time - start_s) / (end_s - start_s), 0.0), 1.0)
    return Progress(passed, min(baseline.usable_s / (end_s - start_s), passed))


def explain_state(stream: Stream) -> str:
    """The state's name, and then what it means now."""
    state = stream.state
    if stream.baseline and state == "calibrating":
        return f"calibrating: {_while_calibrating(stream, stream.baseline)}"
    if stream.baseline and state == "uncalibrated":
        return f"uncalibrated: {_why_failed(stream, stream.baseline)}"
    if state == "moving":
        return "moving: walking or running raises the heart rate, so no alarm is raised"
    if state == "recovering":
        return "recovering: the heart is settling after exercise, so no alarm is raised"
    if stream.exercise is None:
        return "judging: stress and exercise both raise an alarm"
    if not stream.exercise.has_motion:
        return "judging: the accelerometer is silent, so stress and exercise both raise an alarm"
    return "judging: no walking or running is seen"


def _while_calibrating(stream: Stream, baseline: BaselineWatch) -> str:
    start_s, end_s = baseline.span
    if stream.time < start_s:
        return f"the baseline starts in {_clock(start_s - stream.time)}"
    words = f"rest for {_clock(end_s - stream.time)} more"
    counted_s = min(max(stream.known_until_s, stream.time - _LAG_S), end_s) - start_s
    if counted_s >= _FEWEST_SECONDS:
        words += f". So far {min(100 * baseline.usable_s / counted_s, 100):.0f}% was usable"
    if baseline.cannot_succeed(stream.known_until_s):
        words += ", and this baseline will fail. Check the electrodes, and calibrate again"
    return words


def _why_failed(stream: Stream, baseline: BaselineWatch) -> str:
    length_s = baseline.span[1] - baseline.span[0]
    method = stream.model.recipe.method
    if baseline.usable_s < baseline.needed_s:
        percent = math.floor(100 * baseline.usable_s / length_s)
        cause = f"{percent}% of the baseline was usable, and {_NEEDED}"
    elif method.reach_s:
        cause = f"no usable window of {method.reach_s:g} s lay within the baseline"
    else:
        cause = f"no beat of the baseline had the marks that {method.title} needs"
    return f"{cause}. No alarm is raised until you calibrate again"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(max(math.ceil(seconds), 0), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
