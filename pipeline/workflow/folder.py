"""A study's folder on disk. Results appear in it only when they are whole."""

import json
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow
import yaml
from pyarrow import parquet
from pydantic import TypeAdapter

from pipeline.checking import Config
from pipeline.cohort.manifest import Cohort
from pipeline.errors import InputError
from pipeline.evaluation.plan import Plan
from pipeline.files.publishing import has_list, is_as_written, publishing
from pipeline.files.safe_writing import write_text
from pipeline.workflow import paths
from pipeline.workflow.store import Store

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class ParquetFolder(MutableMapping[str, pd.DataFrame]):
    """Tables that are read when asked for, so that memory does not grow with the cohort."""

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


def read_json(path: Path, kind: type[Value]) -> Value:
    return TypeAdapter(kind).validate_python(json.loads(path.read_text(encoding="utf-8")))


def write_json(path: Path, value: Any) -> None:
    plain = TypeAdapter(type(value)).dump_python(value, mode="json")
    write_text(path, json.dumps(plain, indent=1) + "\n")


def as_yaml(config: Config) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)


def start_store(root: Path, cohort: Cohort, plan: Plan) -> Store:
    write_json(root / paths.COHORT, cohort)
    write_json(root / paths.PLAN, plan)
    return Store(cohort, plan, ParquetFolder(root))


@contextmanager
def new_results(output: Path, config: Config) -> Iterator[Path]:
    """A folder to write a whole study into. If that succeeds, it replaces the one in `output`."""
    _check_output(output)
    whole = f"{paths.REPORTS}/{paths.PAGE}", paths.RECORD
    with publishing(output, paths.RESULTS, whole, _unlisted_results(output)) as draft:
        write_text(draft / paths.CONFIG, as_yaml(config))
        yield draft


def _check_output(output: Path) -> None:
    """A folder reports/ that no run has made is most likely a mistake in `output`."""
    if not (output / paths.PLAN).exists() and not has_list(output):
        for path in (output / name for name in paths.RESULTS):
            if path.is_file() or any(not file.is_dir() for file in path.rglob("*")):
                raise InputError(
                    f"{path} exists and is not from an earlier run. Choose another output."
                )


def _unlisted_results(output: Path) -> Callable[[str], bool]:
    """DVC and release 1.0.0 keep no list of what they wrote, so their files are told by name."""
    tables = {f"{file.stem}.csv" for file in (output / paths.TABLES).glob("*.parquet")}
    twins = {".png": ".pdf", ".pdf": ".png", ".md": ".tex", ".tex": ".md"}
    is_listed = is_as_written(output, paths.RECORD)

    def is_result(name: str) -> bool:
        if (file := output / name).is_relative_to(output / "data"):
            return file.suffix == ".parquet"  # Any would be read as one of the new tables.
        has_twin = file.suffix in twins and file.with_suffix(twins[file.suffix]).exists()
        is_drawn = has_twin and Path(name).parts[1] in ("figures", "tables")
        return not is_listed and (is_drawn or name.removeprefix(f"{paths.REPORTS}/") in tables)

    return is_result
