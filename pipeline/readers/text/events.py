"""Markers of a text recording: from a column of its own, or from a Movesense events file."""

import csv
import itertools
import re
from pathlib import Path

from pipeline.readers.recording import Marker
from pipeline.readers.source import header_lines
from pipeline.readers.spelling import parse_number


def sidecars(path: Path) -> list[Path]:
    """`…events.csv`, if it lies beside `…ecg.csv`."""
    if not (found := re.fullmatch(r"(.*)ecg(\.csv)", path.name, re.IGNORECASE)):
        return []
    events = [path.with_name(f"{found[1]}{word}{found[2]}") for word in ("events", "Events")]
    return [file for file in events if file.is_file()][:1]


def event_markers(path: Path, origin_s: float, duration_s: float) -> list[Marker]:
    """The rows of `Timestamp,Type,Content` that are stamped near the recording."""
    markers = []
    for file in sidecars(path):
        lines = header_lines(file)
        separator = max(",;\t", key="".join(lines).count)
        for line in lines:
            cells = [
                cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=separator), [])
            ]
            stamp = parse_number(cells[0]) if len(cells) > 1 else None
            if stamp is not None and abs(stamp - origin_s) < duration_s + 3600:
                markers.append(Marker(float(stamp - origin_s), " ".join(filter(None, cells[1:3]))))
    return markers


def label_markers(changes: list[tuple[float, str]], end_s: float) -> list[Marker]:
    """Each run of one label. A run of under a second marks a moment; 0 or nothing marks none."""
    runs = [next(same) for _, same in itertools.groupby(changes, key=lambda change: change[1])]
    return [
        Marker(start, text.strip(), end - start if end - start >= 1 else None)
        for (start, text), (end, _) in itertools.pairwise([*runs, (end_s, "")])
        if text.strip() and parse_number(text) != 0
    ]
