"""How the stages' files are read and written."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import TypeAdapter

from pipeline.arrays import Records
from pipeline.cohort.manifest import Cohort
from pipeline.ecg import table
from pipeline.files import file_stem, write_text
from pipeline.stages.paths import BEATS, COHORT, LEFT_OUT

Value = TypeVar("Value")


@dataclass(frozen=True)
class LeftOut:
    """Who could not be evaluated, and why. An empty field means "all"."""

    subject: str
    reason: str
    recording: str = ""
    method: str = ""
    split: str = ""


@dataclass(frozen=True)
class Workspace:
    root: Path

    def __truediv__(self, part: str) -> Path:
        return self.root / part

    def read_cohort(self) -> Cohort:
        return read_json(self / COHORT, Cohort)

    def read_subject(self, folder: str, subject: str) -> pd.DataFrame | None:
        path = subject_file(self / folder, subject)
        return pd.read_parquet(path) if path.exists() else None

    def read_beats(self, subject: str) -> dict[str, Records]:
        """The beats of each of the subject's recordings that has a heartbeat."""
        frame = self.read_subject(BEATS, subject)
        groups = () if frame is None else frame.groupby("recording", sort=False)
        return {str(name): _to_records(rows) for name, rows in groups}

    def read_left_out(self, folder: str) -> list[LeftOut]:
        return read_json(self / folder / LEFT_OUT, list[LeftOut])

    def read_tables(self, folder: str) -> dict[str, pd.DataFrame]:
        return {p.stem: pd.read_parquet(p) for p in sorted((self / folder).glob("*.parquet"))}


def subject_file(folder: Path, subject: str) -> Path:
    return folder / f"{file_stem(subject)}.parquet"


def write_subject(folder: Path, subject: str, parts: list[pd.DataFrame]) -> None:
    folder.mkdir(exist_ok=True)
    if parts := [part for part in parts if len(part)]:
        pd.concat(parts).to_parquet(subject_file(folder, subject), index=False)


def write_left_out(folder: Path, left_out: list[LeftOut]) -> None:
    write_json(folder / LEFT_OUT, left_out, list[LeftOut])


def read_json(path: Path, kind: type[Value]) -> Value:
    return TypeAdapter(kind).validate_python(json.loads(path.read_text(encoding="utf-8")))


def write_json(path: Path, value: Any, kind: Any) -> None:
    plain = TypeAdapter(kind).dump_python(value, mode="json")
    write_text(path, json.dumps(plain, indent=1) + "\n")


def beats_frame(beats: Records, subject: str, recording: str) -> pd.DataFrame:
    """Every field of the beats, with `status` in words."""
    frame = pd.DataFrame(beats).assign(status=table.to_frame(beats)["status"])
    frame.insert(0, "recording", recording)
    frame.insert(0, "subject", subject)
    return frame


def _to_records(frame: pd.DataFrame) -> Records:
    beats = table.blank_beats(len(frame))
    codes = frame.assign(status=pd.Index(table.STATUSES).get_indexer(pd.Index(frame["status"])))
    for name in table.BEAT.names or ():
        beats[name] = codes[name].to_numpy()
    return beats
