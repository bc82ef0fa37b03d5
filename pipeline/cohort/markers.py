"""Stages from a recording's own annotations or markers."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from pipeline.cohort.protocol import Stage
from pipeline.cohort.protocol_table import label_by_name
from pipeline.cohort.timing import ROUNDING_S
from pipeline.errors import InputError
from pipeline.readers.recording import Marker

_STARTS = "starts?|begins?|onset"
_ENDS = "ends?|stops?|offset"
_JOIN = r"[\s_:/.-]"
_EDGES = [
    re.compile(rf"(?P<name>.*?)(?:^|{_JOIN}+|(?=[A-Z]))(?P<edge>(?i:{_STARTS}|{_ENDS}))"),
    re.compile(rf"(?P<edge>(?i:{_STARTS}|{_ENDS}))(?: of |{_JOIN}+|(?=[A-Z][a-z]))(?P<name>.+)"),
]


def stages_from_markers(
    markers: Sequence[Marker], duration: float, stress_stages: Sequence[str]
) -> list[Stage]:
    """A marker with a duration, or a pair such as `TSST start` and `TSST end`, is a stage.

    Any other marker outside those starts a stage that lasts until the next marker.
    """
    spans, points = _pair(markers, stress_stages)
    stressful = [stage for stage in (*spans, *points) if stage.label == "stress"]
    wrappers = {span for span in spans if _wraps_stress(span, stressful)}
    points += [Stage("", span.end, span.end, "ignore") for span in wrappers]
    spans = _outermost([span for span in spans if span not in wrappers])
    stages = list(spans)
    free = [p for p in points if not any(span.start <= p.start < span.end for span in spans)]
    edges = sorted({duration, *(stage.start for stage in (*free, *spans))})
    following = dict(itertools.pairwise(edges))
    # Of markers at one moment, a stress stage counts, or else the last that has a name.
    named = sorted((p for p in free if p.name), key=lambda point: point.label == "stress")
    for start, point in {point.start: point for point in named}.items():
        if start in following:
            stages.append(replace(point, end=following[start]))
    return _inside(sorted(stages, key=lambda stage: stage.start), duration)


def split_edge(text: str) -> tuple[str, bool | None]:
    """`TSST end` → the stage, and whether this ends it; or None, if it names no edge."""
    for found in filter(None, (edge.fullmatch(text[:200]) for edge in _EDGES)):
        return found["name"], bool(re.fullmatch(_ENDS, found["edge"].lower()))
    return text, None


def _pair(
    markers: Sequence[Marker], stress_stages: Sequence[str]
) -> tuple[list[Stage], list[Stage]]:
    """Stages with both ends known, and moments. A moment without a name only ends a stage."""
    spans: list[Stage] = []
    points: list[Stage] = []
    opened: dict[str, int] = {}
    paired = set()
    for marker in markers:
        exact = marker.duration or label_by_name(marker.text, stress_stages) == "stress"
        name, ends = (marker.text, None) if exact else split_edge(marker.text)
        stage = Stage(name, marker.time, marker.time, label_by_name(name, stress_stages))
        if marker.duration:
            spans.append(replace(stage, end=marker.time + marker.duration))
        elif not ends:
            opened[name.casefold()] = len(points)
            points.append(stage)
        elif name and (at := opened.pop(name.casefold(), None)) is not None:
            spans.append(replace(points[at], end=marker.time))
            paired.add(at)
        else:
            points.append(replace(stage, name="", label="ignore"))
    return spans, [point for at, point in enumerate(points) if at not in paired]


def _wraps_stress(span: Stage, stressful: list[Stage]) -> bool:
    """Whether a span, such as `session`, holds a whole stress stage and so is no stage itself."""
    return span.label != "stress" and any(
        span.start <= other.start < span.end and other.end <= span.end for other in stressful
    )


def _outermost(spans: list[Stage]) -> list[Stage]:
    """Without the spans that lie inside another, such as a cough during the baseline."""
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


def _inside(stages: list[Stage], duration: float) -> list[Stage]:
    """Markers come from the device, which may start before the ECG does and stop after it."""
    clipped = (replace(s, start=max(s.start, 0.0), end=min(s.end, duration)) for s in stages)
    return [stage for stage in clipped if stage.end > stage.start]
