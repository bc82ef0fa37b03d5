"""Stages from a recording's own annotations or markers, for a cohort with no protocol table.

A marker with a duration is a span, and so is a pair such as `TSST start` and `TSST end`. Spans are
stages, unless they lie inside another or hold a whole stress stage. Any other marker is a moment.
A moment outside all spans starts a stage that lasts until the next marker.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from pipeline.cohort.protocol import ROUNDING_S, Stage
from pipeline.cohort.stress_stages import label_by_name
from pipeline.errors import InputError
from pipeline.readers.recording import Marker

_START_WORDS = "starts?|begins?|onset"
_END_WORDS = "ends?|stops?|offset"
_EDGE = f"(?P<edge>(?i:{_START_WORDS}|{_END_WORDS}))"
_BETWEEN = r"[\s_:/.-]"
# The edge may follow the name, as in `TSST_end` and `restStart`, or lead, as in `End of TSST`.
_NAME_AND_EDGE = (
    re.compile(rf"(?P<name>.*?)(?:^|{_BETWEEN}+|(?=[A-Z])){_EDGE}"),
    re.compile(rf"{_EDGE}(?: of |{_BETWEEN}+|(?=[A-Z][a-z]))(?P<name>.+)"),
)


def stages_from_markers(
    markers: Sequence[Marker], duration: float, stress_stages: Sequence[str]
) -> list[Stage]:
    """Return the stages of a recording that lasts `duration` seconds, in time order."""
    spans, moments = _spans_and_moments(markers, stress_stages)
    stressful = [stage for stage in (*spans, *moments) if stage.label == "stress"]
    wrappers = {span for span in spans if _wraps_stress(span, stressful)}
    # Such a span is no stage, but its end still ends the last stage inside it.
    moments += [Stage("", span.end, span.end, "ignore") for span in wrappers]
    spans = _outermost([span for span in spans if span not in wrappers])
    stages = spans + _stages_from_moments(moments, spans, duration)
    return _clipped(sorted(stages, key=lambda stage: stage.start), duration)


def split_edge(text: str) -> tuple[str, Literal["start", "end"] | None]:
    """Split a text such as `TSST end` into the stage and its edge, if it names one."""
    for pattern in _NAME_AND_EDGE:
        if found := pattern.fullmatch(text[:200]):
            is_end = re.fullmatch(_END_WORDS, found["edge"].lower())
            return found["name"], "end" if is_end else "start"
    return text, None


def _spans_and_moments(
    markers: Sequence[Marker], stress_stages: Sequence[str]
) -> tuple[list[Stage], list[Stage]]:
    """A moment is given as a stage of no length. One without a name only ends the stage before."""
    spans: list[Stage] = []
    moments: list[Stage] = []
    open_starts: dict[str, int] = {}
    paired = set()
    for marker in markers:
        name, edge = split_edge(marker.text)
        if marker.duration or label_by_name(marker.text, stress_stages) == "stress":
            # The whole text is the stage's name, even if it is "stop signal" or the like.
            name, edge = marker.text, None
        stage = Stage(name, marker.time, marker.time, label_by_name(name, stress_stages))
        if marker.duration:
            spans.append(replace(stage, end=marker.time + marker.duration))
        elif edge != "end":
            open_starts[name.casefold()] = len(moments)
            moments.append(stage)
        elif name and name.casefold() in open_starts:
            at = open_starts.pop(name.casefold())
            spans.append(replace(moments[at], end=marker.time))
            paired.add(at)
        else:
            moments.append(replace(stage, name="", label="ignore"))
    return spans, [moment for at, moment in enumerate(moments) if at not in paired]


def _wraps_stress(span: Stage, stressful: list[Stage]) -> bool:
    """Tell whether a span, such as `session`, holds a whole stress stage."""
    if span.label == "stress":
        return False
    return any(
        span.start <= stage.start < span.end and stage.end <= span.end for stage in stressful
    )


def _outermost(spans: list[Stage]) -> list[Stage]:
    """Leave out the spans that lie inside another, such as a cough during the baseline."""
    kept: list[Stage] = []
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        if kept and span.end <= kept[-1].end:
            continue
        if kept and span.start < kept[-1].end - ROUNDING_S:
            raise InputError(
                f"its markers '{kept[-1].name}' and '{span.name}' overlap at {span.start:g} s. "
                "Give the stages in a protocol table."
            )
        if kept and span.start < kept[-1].end:
            kept[-1] = replace(kept[-1], end=span.start)
        kept.append(span)
    return kept


def _stages_from_moments(moments: list[Stage], spans: list[Stage], duration: float) -> list[Stage]:
    outside = []
    for moment in moments:
        if not any(span.start <= moment.start < span.end for span in spans):
            outside.append(moment)
    edges = sorted({duration, *(stage.start for stage in (*outside, *spans))})
    next_edge = dict(itertools.pairwise(edges))
    # Of the markers at one time, a stress stage counts, or else the last that has a name.
    named = [moment for moment in outside if moment.name]
    named.sort(key=lambda moment: moment.label == "stress")
    by_start = {moment.start: moment for moment in named}
    return [
        replace(moment, end=next_edge[start])
        for start, moment in by_start.items()
        if start in next_edge
    ]


def _clipped(stages: list[Stage], duration: float) -> list[Stage]:
    """Markers come from the device, which may start before the ECG does and stop after it."""
    stages = [replace(s, start=max(s.start, 0.0), end=min(s.end, duration)) for s in stages]
    return [stage for stage in stages if stage.end > stage.start]
