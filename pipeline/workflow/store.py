"""What the steps of a study hand to each other."""

from collections.abc import Iterable, MutableMapping
from dataclasses import asdict, dataclass, field, fields

import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.ecg import table
from pipeline.ecg.table import Beats
from pipeline.evaluation.plan import Plan
from pipeline.files.safe_writing import file_stem
from pipeline.workflow.paths import BEATS, LEFT_OUT


@dataclass(frozen=True)
class LeftOut:
    """Who could not be evaluated, and why. An empty field means "all"."""

    subject: str
    reason: str
    recording: str = ""
    method: str = ""
    split: str = ""


@dataclass(frozen=True)
class Store:
    """A cohort, its plan, and the tables so far, by their path without its ending."""

    cohort: Cohort
    plan: Plan
    tables: MutableMapping[str, pd.DataFrame] = field(default_factory=dict)

    def read(self, folder: str, subject: str) -> pd.DataFrame | None:
        return self.tables.get(f"{folder}/{file_stem(subject)}")

    def write(self, folder: str, subject: str, parts: Iterable[pd.DataFrame]) -> None:
        if parts := [part for part in parts if len(part)]:
            self.tables[f"{folder}/{file_stem(subject)}"] = pd.concat(parts, ignore_index=True)

    def subjects_in(self, folder: str) -> list[str]:
        return [s for s in self.cohort.by_subject() if f"{folder}/{file_stem(s)}" in self.tables]

    def read_methods(
        self, folder: str, subject: str, names: Iterable[str] | None = None
    ) -> dict[str, pd.DataFrame]:
        """The subject's table of each method, or of each of `names`, that has one."""
        frames = {n: self.read(f"{folder}/{n}", subject) for n in names or self.plan.methods}
        return {name: frame for name, frame in frames.items() if frame is not None}

    def read_folder(self, folder: str) -> dict[str, pd.DataFrame]:
        keys = [key for key in self.tables if key.startswith(f"{folder}/")]
        return {
            key.removeprefix(f"{folder}/"): self.tables[key]
            for key in sorted(keys)
            if not key.endswith(LEFT_OUT)
        }

    def read_beats(self, subject: str) -> dict[str, Beats]:
        """The beats of each of the subject's recordings that has a heartbeat."""
        frame = self.read(BEATS, subject)
        if frame is None:
            return {}
        beats, (number, names) = _to_beats(frame), pd.factorize(frame["recording"])
        rows = beats.view(f"V{beats.itemsize}")  # As bytes, they are copied many times faster.
        return {str(name): rows[number == k].view(beats.dtype) for k, name in enumerate(names)}

    def write_beats(self, subject: str, recordings: dict[str, Beats]) -> None:
        """Every field, with `status` in words."""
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
        """Every folder gets this, so that none is missing for being empty."""
        self.tables[f"{folder}/{LEFT_OUT}"] = left_out_table(left_out)


def left_out_table(left_out: list[LeftOut]) -> pd.DataFrame:
    columns = [column.name for column in fields(LeftOut)]
    return pd.DataFrame([asdict(row) for row in left_out], columns=columns, dtype="str")


def _to_beats(frame: pd.DataFrame) -> Beats:
    beats = table.blank_beats(len(frame))
    number, statuses = pd.factorize(frame["status"])
    codes = pd.Index(table.STATUSES).get_indexer(statuses)[number]
    for name in table.FIELDS:
        beats[name] = codes if name == "status" else frame[name].to_numpy()
    return beats
