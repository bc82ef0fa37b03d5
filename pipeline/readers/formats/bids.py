"""A physiological recording of a BIDS data set, with the sidecar and the events that it inherits.

The file itself has no header. A JSON sidecar names its columns and gives its rate. By the
inheritance principle of BIDS, that sidecar and the events may also lie in a folder further up.
"""

import csv
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.readers.failures import naming
from pipeline.readers.input_file import InputFile, decode
from pipeline.readers.limits import settle_rate
from pipeline.readers.recording import Marker, Recording
from pipeline.readers.sidecars import header_lines
from pipeline.readers.spelling import parse_number
from pipeline.readers.text.preamble import Preamble
from pipeline.readers.text.reader import read_columns
from pipeline.readers.text.table_layout import find_layout

ENDINGS = ("_physio.tsv.gz", "_physio.tsv")
_FOLDER_LEVELS = 4
"""Sidecars are sought in the folders of the data type, session, subject and data set."""


def read(file: InputFile, channel: str | None, sampling_rate: float | None) -> Recording:
    rate, start_s, titles = _read_json_sidecars(file.path)
    preamble = Preamble("BIDS physio", settle_rate(rate, sampling_rate), titles=titles)
    recording = read_columns(file, find_layout(file.lines), preamble, channel, sampling_rate)
    events = _inherited(file.path, "events.tsv")
    if not events:
        return recording
    with naming(events[-1].name):
        return replace(recording, markers=_read_events(events[-1], start_s))


def sidecars(path: Path) -> list[Path]:
    """List the JSON files that apply, and the nearest events file."""
    return _inherited(path, "physio.json") + _inherited(path, "events.tsv")[-1:]


def _inherited(path: Path, suffix: str) -> list[Path]:
    """List the files that apply to `path`, the most general first.

    A file applies if all the entities in its name, such as `task-rest`, are in that of `path`.
    """
    entities = set(path.name.split("_")[:-1])
    found: list[Path] = []
    for folder in path.absolute().parents[:_FOLDER_LEVELS]:
        here = []
        for file in folder.glob(f"*{suffix}"):
            *its_entities, its_suffix = file.name.split("_")
            if its_suffix == suffix and entities.issuperset(its_entities):
                here.append(file)
        here.sort(key=lambda file: (file.name.count("_"), file))
        found = here + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def _read_json_sidecars(path: Path) -> tuple[float, float, tuple[str, ...]]:
    """Return the rate, the start in seconds on the events' clock, and the columns' titles."""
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
    nearest = files[-1].name
    rate = parse_number(str(keys.get("SamplingFrequency")))
    if rate is None:
        raise InputError(f"{nearest} must give SamplingFrequency as a number. Correct it.")
    start_s = parse_number(str(keys.get("StartTime", 0)))
    if start_s is None:
        raise InputError(f"{nearest} must give StartTime as a number. Correct it.")
    columns = keys.get("Columns")
    if not isinstance(columns, list):
        raise InputError(f"{nearest} must give Columns as a list of names. Correct it.")
    return rate, start_s, tuple(str(column).strip() for column in columns)


def _read_events(path: Path, start_s: float) -> tuple[Marker, ...]:
    titles: list[str] = []
    markers = []
    for number, line in enumerate(header_lines(path), 1):
        row = [cell.strip() for cell in next(csv.reader([line[:10_000]], "excel-tab"), [])]
        if not any(row):
            continue
        if not titles:
            titles = [title.lower() for title in row]
            continue
        cells = dict(zip(titles, row, strict=False))
        if cells.get("onset") == "n/a":
            continue
        onset_s = parse_number(cells.get("onset", ""))
        if onset_s is None:
            raise InputError(
                f"line {number} has no onset in seconds. BIDS asks for tab-separated columns "
                "onset, duration and trial_type under a header in line 1."
            )
        names = [cells.get("trial_type", ""), cells.get("value", "")]
        name = next((name for name in names if name not in ("", "n/a")), "event")
        duration_s = parse_number(cells.get("duration", "")) or 0
        markers.append(Marker(onset_s - start_s, name, duration_s if duration_s > 0 else None))
    return tuple(markers)
