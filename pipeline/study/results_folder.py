"""A study's folder on disk. Results appear in it only when they are whole."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import TypeAdapter

from pipeline.checking import Config
from pipeline.cohort.manifest import Cohort
from pipeline.errors import InputError
from pipeline.evaluation.plan import Plan
from pipeline.files.publishing import has_list, is_as_written, publishing
from pipeline.files.safe_writing import remove_abandoned, write_text
from pipeline.study import paths
from pipeline.study.store import ParquetFolder, Store

Value = TypeVar("Value")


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
    """Give a folder to write a whole study into. On success, it replaces the one in `output`."""
    _check_output(output)
    signs_of_a_whole_result = (f"{paths.REPORTS}/{paths.PAGE}", paths.RECORD)
    with publishing(
        output, paths.RESULTS, signs_of_a_whole_result, _unlisted_results(output)
    ) as draft:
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
        file = output / name
        if file.is_relative_to(output / "data"):
            return file.suffix == ".parquet"  # Any would be read as one of the new tables.
        has_twin = file.suffix in twins and file.with_suffix(twins[file.suffix]).exists()
        is_drawn = has_twin and Path(name).parts[1] in ("figures", "tables")
        return not is_listed and (is_drawn or name.removeprefix(f"{paths.REPORTS}/") in tables)

    return is_result


@contextmanager
def output_folder(named: str | None) -> Iterator[Path]:
    """Give the folder that was named, or else a dated one, which stays only if it gets results."""
    output = Path(named).expanduser() if named else _dated_folder()
    try:
        yield output
    finally:
        if not named:
            with suppress(OSError):
                output.rmdir()


def _dated_folder() -> Path:
    """Make a new folder under outputs/, also when two runs start in the same second."""
    for left in list(Path("outputs").glob("????-??-??/*/.unfinished-*")):
        # A sweep has a numbered folder for each of its runs.
        for folder in (*left.parent.glob("[0-9]*"), left.parent):
            remove_abandoned(folder)
    stem = f"outputs/{dt.datetime.now():%Y-%m-%d/%H-%M-%S}"
    for attempt in count(1):
        folder = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            return folder
    raise AssertionError
