"""A BIDS physiological recording, with the sidecar and the events that it inherits."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.encoding import decode
from pipeline.readers.failures import naming
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.source import Source, header_lines
from pipeline.readers.spelling import parse_number
from pipeline.readers.text.layout import find_layout
from pipeline.readers.text.preamble import Facts
from pipeline.readers.text.reader import read_columns

ENDINGS = ("_physio.tsv.gz", "_physio.tsv")
_LEVELS = 4
"""Data type, session, subject and data set."""


def read(file: Source, channel: str | None, sampling_rate: float | None) -> Recording:
    """The file has no header: its sidecar names the columns and gives the rate."""
    rate, start_s, titles = _describe(path := file.path)
    facts = Facts("BIDS physio", settle_rate(rate, sampling_rate), titles=titles)
    recording = read_columns(file, find_layout(file.lines), facts, channel, sampling_rate)
    events = _inherited(path, "events.tsv")
    if not events:
        return recording
    with naming(events[-1].name):
        return replace(recording, markers=_markers(events[-1], start_s))


def sidecars(path: Path) -> list[Path]:
    """The JSON files that apply, and the nearest events file."""
    return _inherited(path, "physio.json") + _inherited(path, "events.tsv")[-1:]


def _inherited(path: Path, suffix: str) -> list[Path]:
    """The files whose entities are all among those of `path`, the most general first."""
    entities = set(path.name.split("_")[:-1])
    found: list[Path] = []
    for folder in path.absolute().parents[:_LEVELS]:
        parts = {file: file.name.split("_") for file in folder.glob(f"*{suffix}")}
        here = [
            file for file, own in parts.items() if own[-1] == suffix and {*own[:-1]} <= entities
        ]
        found = sorted(here, key=lambda file: (len(parts[file]), file)) + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def _describe(path: Path) -> tuple[float, float, tuple[str, ...]]:
    """The rate, the start in seconds on the events' clock, and the columns."""
    files = _inherited(path, "physio.json")
    if not files:
        raise InputError(
            "no _physio.json sidecar lies beside it or in the folders above. "
            "Keep the file in its BIDS data set, or copy the sidecar next to it."
        )
    keys: dict[str, Any] = {}
    for file in files:
        try:
            keys |= json.loads(decode(file.read_bytes()))
        except (ValueError, TypeError, RecursionError) as error:
            where = f", line {error.lineno}," if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(f"{file.name}{where} is not a JSON object. Correct it.") from None
    rate = parse_number(str(keys.get("SamplingFrequency")))
    start_s = parse_number(str(keys.get("StartTime", 0)))
    columns = keys.get("Columns")
    if rate is None or start_s is None or not isinstance(columns, list):
        key = "SamplingFrequency" if rate is None else "StartTime" if start_s is None else "Columns"
        kind = "a list of names" if key == "Columns" else "a number"
        raise InputError(f"{files[-1].name} must give {key} as {kind}. Correct it.")
    return rate, start_s, tuple(str(column).strip() for column in columns)


def _markers(path: Path, start_s: float) -> tuple[Marker, ...]:
    lines = [line[:10_000] for line in header_lines(path)]
    rows = [[cell.strip() for cell in next(csv.reader([line], "excel-tab"), [])] for line in lines]
    filled = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    markers = []
    for number, row in filled[1:]:
        cells = dict(zip(map(str.lower, filled[0][1]), row, strict=False))
        if cells.get("onset") == "n/a":
            continue
        if (onset := parse_number(cells.get("onset", ""))) is None:
            raise InputError(
                f"line {number} has no onset in seconds. BIDS asks for tab-separated columns "
                "onset, duration and trial_type under a header in line 1."
            )
        names = [cells.get(key, "") for key in ("trial_type", "value")]
        name = next((name for name in names if name not in ("", "n/a")), "event")
        duration = parse_number(cells.get("duration", "")) or 0
        markers.append(Marker(onset - start_s, name, duration if duration > 0 else None))
    return tuple(markers)
