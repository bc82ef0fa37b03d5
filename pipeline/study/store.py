"""What the steps of a study hand to each other: tables, in memory or in a folder on disk."""

from collections.abc import Iterable, Iterator, MutableMapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

import pandas as pd
import pyarrow
from pyarrow import parquet

from pipeline.cohort.manifest import Cohort, Entry
from pipeline.ecg import table
from pipeline.ecg.table import Beats
from pipeline.evaluation.plan import Plan
from pipeline.files.safe_writing import file_stem
from pipeline.study.paths import BEATS, LEFT_OUT

Subject = tuple[list[Entry], dict[str, Beats]]
"""A subject is their recordings, and the beats of those that have a heartbeat."""


@dataclass(frozen=True)
class LeftOut:
    """It says who could not be evaluated, and why. An empty field means "all"."""

    subject: str
    reason: str
    recording: str = ""
    method: str = ""
    split: str = ""


@dataclass(frozen=True)
class Store:
    """It holds a cohort, its plan, and the tables so far, by their path without its ending.

    Most folders have a table for each subject, so that one subject at a time can be in memory.
    """

    cohort: Cohort
    plan: Plan
    tables: MutableMapping[str, pd.DataFrame] = field(default_factory=dict)

    def read(self, folder: str, subject: str) -> pd.DataFrame | None:
        return self.tables.get(_key(folder, subject))

    def write(self, folder: str, subject: str, parts: Iterable[pd.DataFrame]) -> None:
        """Join the parts into the subject's table. With no rows, the subject gets none."""
        with_rows = [part for part in parts if len(part)]
        if with_rows:
            self.tables[_key(folder, subject)] = pd.concat(with_rows, ignore_index=True)

    def subjects_in(self, folder: str) -> list[str]:
        return [name for name in self.cohort.by_subject() if _key(folder, name) in self.tables]

    def read_each(self, folder: str) -> Iterator[pd.DataFrame]:
        """Give the table of each subject who has one."""
        for subject in self.subjects_in(folder):
            yield self.tables[_key(folder, subject)]

    def read_methods(
        self, folder: str, subject: str, names: Iterable[str] | None = None
    ) -> dict[str, pd.DataFrame]:
        """Give the subject's table of each method, or of each of `names`, that has one."""
        frames = {}
        for name in names or self.plan.methods:
            frame = self.read(f"{folder}/{name}", subject)
            if frame is not None:
                frames[name] = frame
        return frames

    def read_folder(self, folder: str) -> dict[str, pd.DataFrame]:
        keys = [key for key in self.tables if key.startswith(f"{folder}/")]
        return {
            key.removeprefix(f"{folder}/"): self.tables[key]
            for key in sorted(keys)
            if not key.endswith(LEFT_OUT)
        }

    def each_subject(self) -> Iterator[Subject]:
        for subject, entries in self.cohort.by_subject().items():
            yield entries, self.read_beats(subject)

    def read_beats(self, subject: str) -> dict[str, Beats]:
        """Give the beats of each of the subject's recordings that has a heartbeat."""
        frame = self.read(BEATS, subject)
        if frame is None:
            return {}
        beats = _to_beats(frame)
        number, names = pd.factorize(frame["recording"])
        rows = beats.view(f"V{beats.itemsize}")  # As bytes, they are copied many times faster.
        return {str(name): rows[number == k].view(beats.dtype) for k, name in enumerate(names)}

    def write_beats(self, subject: str, recordings: dict[str, Beats]) -> None:
        """Keep every field, with `status` in words."""
        frames = []
        for name, beats in recordings.items():
            frame = pd.DataFrame(beats).assign(status=table.to_frame(beats)["status"])
            frame.insert(0, "recording", name)
            frame.insert(0, "subject", subject)
            frames.append(frame)
        self.write(BEATS, subject, frames)

    def read_left_out(self, folder: str) -> list[LeftOut]:
        return [LeftOut(*row) for row in self.tables[f"{folder}/{LEFT_OUT}"].to_numpy()]

    def write_left_out(self, folder: str, left_out: list[LeftOut]) -> None:
        """Every folder gets this table, so that none is missing for being empty."""
        self.tables[f"{folder}/{LEFT_OUT}"] = left_out_table(left_out)


def left_out_table(left_out: list[LeftOut]) -> pd.DataFrame:
    columns = [column.name for column in fields(LeftOut)]
    return pd.DataFrame([asdict(row) for row in left_out], columns=columns, dtype="str")


def _key(folder: str, subject: str) -> str:
    return f"{folder}/{file_stem(subject)}"


def _to_beats(frame: pd.DataFrame) -> Beats:
    beats = table.blank_beats(len(frame))
    for name in table.FIELDS:
        if name != "status":
            beats[name] = frame[name].to_numpy()
    number, statuses = pd.factorize(frame["status"])
    beats["status"] = pd.Index(table.STATUSES).get_indexer(statuses)[number]
    return beats


@dataclass(frozen=True, eq=False)
class ParquetFolder(MutableMapping[str, pd.DataFrame]):
    """Its tables are read when asked for, so that memory does not grow with the cohort."""

    root: Path

    def file(self, key: str) -> Path:
        return self.root / f"{key}.parquet"

    def __contains__(self, key: object) -> bool:
        return self.file(str(key)).exists()

    def __getitem__(self, key: str) -> pd.DataFrame:
        if key not in self:
            raise KeyError(key)
        with parquet.ParquetFile(self.file(key)) as file:  # Threads cost more than they save here.
            table: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
        return table

    def __setitem__(self, key: str, table: pd.DataFrame) -> None:
        self.file(key).parent.mkdir(parents=True, exist_ok=True)
        columns = pyarrow.Table.from_pandas(table, preserve_index=False, nthreads=1)
        repeating = [name for name, kind in table.dtypes.items() if kind.kind != "f"]
        parquet.write_table(columns, self.file(key), use_dictionary=repeating)

    def __delitem__(self, key: str) -> None:
        self.file(key).unlink()

    def __iter__(self) -> Iterator[str]:
        for file in self.root.glob("data/**/*.parquet"):
            yield file.relative_to(self.root).with_suffix("").as_posix()

    def __len__(self) -> int:
        return sum(1 for _ in self)
