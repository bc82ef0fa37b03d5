"""The workbook that MindWare's HRV Analysis writes. `formats/xlsx.py` hands its sheets over.

The sheet `HRV Stats` gives each segment's start and end, in seconds of the analysed recording. That
clock is kept, and the segments become markers. The sheet `IBI` has a column of ms for each segment.
Its first cell runs from the segment's start to the first beat, and its last from the last beat to
the segment's end. So where two segments meet, those two cells make one interval.
"""

import re
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError, listing
from pipeline.readers.failures import naming
from pipeline.readers.limits import MAX_COLUMNS, check_length
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.rr_lists import IMPLAUSIBLE, RR_FORMAT, are_plausible
from pipeline.readers.spelling import parse_number, plain_words
from pipeline.readers.text.table_layout import MISSING

_SEGMENT_TITLE = re.compile(r"(?:segment ?)?(\d{1,6})(?: 0+)?")
_SAME_MOMENT_S = 0.01
_SAME_BEAT_S = 0.1
_WRITE_AGAIN = "Write the workbook again in MindWare."


@dataclass(frozen=True)
class _Segment:
    number: int
    start_s: float
    end_s: float
    cells_ms: Floats

    @property
    def missing_s(self) -> float:
        """The cells fall short of the segment by this much, beyond a rounding of 1 ms each."""
        missing_s = self.end_s - self.start_s - float(self.cells_ms.sum()) / 1000
        if abs(missing_s) <= _SAME_MOMENT_S + len(self.cells_ms) / 1000:
            return 0.0
        return missing_s


def sheet_of_intervals(sheets: dict[str, bytes]) -> str | None:
    """Return the name of the sheet with the intervals, if the workbook is MindWare's."""
    if _sheet_named(sheets, "hrv stats") is None:
        return None
    return _sheet_named(sheets, "ibi", "ibi series")


def read_workbook(sheets: dict[str, bytes], ibi_sheet: str) -> Recording:
    """Join the segments. Each sheet is given as text, with tabs between its cells."""
    stats_sheet = _sheet_named(sheets, "hrv stats")
    assert stats_sheet is not None
    with naming(f"sheet '{stats_sheet}'"):
        spans_s = _read_spans_s(sheets[stats_sheet])
    with naming(f"sheet '{ibi_sheet}'"):
        segments = _read_segments(sheets[ibi_sheet], spans_s)
    check_length(max(segment.end_s for segment in segments))
    rr_ms, gaps = _joined(segments)

    notes = ["Its segments are joined, and keep their times in the recording that was analysed."]
    if gaps:
        notes.append("Where a segment does not go on from the one before it, there is a gap.")
    short = [segment for segment in segments if segment.missing_s]
    if short:
        numbers = listing((str(segment.number) for segment in short), 5)
        most_s = max(segment.missing_s for segment in short)
        notes.append(
            f"The intervals do not fill segment {numbers}, as when a part was cut out. Beats "
            f"there may be up to {most_s:.1f} s early."
        )
    return Recording(
        RR_FORMAT,
        ibi_sheet,
        rr_ms=rr_ms,
        first_beat_s=segments[0].start_s + float(segments[0].cells_ms[0]) / 1000,
        gaps=tuple(gaps),
        markers=tuple(
            Marker(segment.start_s, f"segment {segment.number}", segment.end_s - segment.start_s)
            for segment in segments
        ),
        notes=tuple(notes),
    )


def _sheet_named(sheets: dict[str, bytes], *names: str) -> str | None:
    return next((name for name in sheets if plain_words(name) in names), None)


def _segment_number(title: str) -> int | None:
    found = _SEGMENT_TITLE.fullmatch(plain_words(title))
    return int(found[1]) if found else None


def _read_spans_s(text: bytes) -> dict[int, tuple[float, float]]:
    """Return each segment's start and end by its number. One that was not analysed has none."""
    titles = ("segment number", "start time", "end time")
    rows = {}
    for line in text.decode().split("\n"):
        title, _, cells = line.lstrip("\t").partition("\t")
        if plain_words(title) in titles:
            rows[plain_words(title)] = cells.split("\t")
    for title in titles:
        if title not in rows:
            raise InputError(f"it has no row '{title.title()}'. {_WRITE_AGAIN}")
    spans_s = {}
    for title, start, end in zip(*(rows[title] for title in titles), strict=False):
        number = _segment_number(title)
        start_s = parse_number(start)
        end_s = parse_number(end)
        if number is not None and start_s is not None and end_s is not None and start_s >= 0:
            spans_s[number] = (start_s, end_s)
    return spans_s


def _read_segments(text: bytes, spans_s: dict[int, tuple[float, float]]) -> list[_Segment]:
    """Return the segments that hold an interval, in the order of time."""
    segments = []
    for number, cells_ms in _read_columns(text):
        if len(cells_ms) < 3:
            continue
        if number not in spans_s:
            raise InputError(
                f"segment {number} has no Start Time and End Time in seconds in the sheet "
                f"'HRV Stats'. {_WRITE_AGAIN}"
            )
        segment = _Segment(number, *spans_s[number], cells_ms)
        if cells_ms.min() < 0 or cells_ms[1:-1].min() < 10:
            raise InputError(
                f"segment {number} has a cell that is no interval in ms. {_WRITE_AGAIN}"
            )
        if segment.missing_s < 0:
            raise InputError(
                f"the intervals of segment {number} last {-segment.missing_s:.1f} s longer than "
                f"the segment does. {_WRITE_AGAIN}"
            )
        segments.append(segment)
    if not segments:
        raise InputError("it holds no intervals. In MindWare, write each segment to the workbook.")
    if not are_plausible(np.concatenate([segment.cells_ms for segment in segments]), 1e-3):
        raise InputError(IMPLAUSIBLE)
    return sorted(segments, key=lambda segment: segment.start_s)


def _read_columns(text: bytes) -> list[tuple[int, Floats]]:
    """Return each segment's number and cells. The first row of such numbers holds the titles."""
    numbers: dict[int, int] = {}
    columns: dict[int, list[float]] = {}
    for row, line in enumerate(text.decode().split("\n"), 1):
        cells = line.rstrip("\t").split("\t")
        if not numbers:
            for at, cell in enumerate(cells):
                if (number := _segment_number(cell)) is not None:
                    numbers[at] = number
                    columns[at] = []
            if len(numbers) > MAX_COLUMNS:
                raise InputError(f"it has more than {MAX_COLUMNS:,} segments, which is the limit.")
            continue
        for at, cell in enumerate(cells):
            if at in columns and cell not in MISSING:
                value = parse_number(cell)
                if value is None:
                    raise InputError(
                        f"row {row} holds no interval of segment {numbers[at]}. Correct the cell."
                    )
                columns[at].append(value)
    return [(numbers[at], np.trim_zeros(np.array(cells), "b")) for at, cells in columns.items()]


def _joined(segments: list[_Segment]) -> tuple[Floats, list[int]]:
    """Return all intervals in ms, and the positions of those that are gaps."""
    previous = segments[0]
    rr_ms: list[float] = previous.cells_ms[1:-1].tolist()
    last_beat_s = previous.start_s + float(previous.cells_ms[:-1].sum()) / 1000
    gaps = []
    for segment in segments[1:]:
        beats_s = segment.start_s + np.cumsum(segment.cells_ms[:-1]) / 1000
        # Segments around events may overlap, and then share their beats.
        first_new = int(np.searchsorted(beats_s, last_beat_s + _SAME_BEAT_S))
        if first_new == len(beats_s):
            continue
        are_whole = not previous.missing_s and not segment.missing_s
        meets_previous = abs(segment.start_s - previous.end_s) <= _SAME_MOMENT_S
        if first_new > 0 and last_beat_s - beats_s[first_new - 1] < _SAME_BEAT_S:
            rr_ms.append(segment.cells_ms[first_new])
        elif first_new == 0 and meets_previous and are_whole:
            rr_ms.append(previous.cells_ms[-1] + segment.cells_ms[0])
        else:
            gaps.append(len(rr_ms))
            rr_ms.append(1000 * (beats_s[first_new] - last_beat_s))
        rr_ms += segment.cells_ms[first_new + 1 : -1].tolist()
        last_beat_s = float(beats_s[-1])
        previous = segment
    return np.round(rr_ms, 6), gaps
