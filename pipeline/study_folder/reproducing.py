"""`beatstress reproduce`: rerun what a results folder recorded, and compare the tables.

A results folder may come from a stranger. So only its options are taken from it. Where the work
runs is our choice, and nothing is cached or logged. Code runs only if the user's folder names it.
"""

import io
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from pipeline.checking import Config, check, flatten
from pipeline.cohort.manifest import Cohort
from pipeline.cohort.tables.spreadsheet import find_table
from pipeline.config.defaults import with_defaults
from pipeline.config.user_code import ESTIMATOR, FUNCTION, TARGET, load_code
from pipeline.errors import InputError, listing
from pipeline.execution.parallel import LocalEngine
from pipeline.report.display import to_csv
from pipeline.report.documents import ORIGIN, origin_of
from pipeline.study import paths, workflow
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study.store import ParquetFolder, Store
from pipeline.tracking.logged_runs import parameters

_WHERE_IT_RAN = ("engine", "cache", "tracking", "output")
_RELATIVE_TOLERANCE = 1e-9
"""Another processor may round its sums differently in the last digits."""


@dataclass(frozen=True)
class Reproduction:
    """Each list says what differs."""

    tables: int
    data: list[str]
    options: list[str]
    versions: list[str]
    numbers: list[str]


def reproduce(
    results: Path,
    cohort_path: str | Sequence[str] | None,
    own_folders: Sequence[Path],
    engine: LocalEngine,
) -> Reproduction:
    reports = results / paths.REPORTS if (results / paths.REPORTS).is_dir() else results
    recorded, origin = _read_records(reports)
    kind = StudySettings if "method" in recorded else DescribeSettings
    config = {key: value for key, value in recorded.items() if key not in _WHERE_IT_RAN}
    config = _with_paths_found(config, cohort_path, origin, reports.resolve())
    config = _with_vouched_code(config, own_folders)
    config = with_defaults(
        kind, config | {"engine": {"jobs": engine.jobs}, "cache": {"path": None}}
    )
    options = _changed_options(recorded, origin, config)
    if kind is StudySettings:
        config["methods_named"] = False  # The run may have skipped some, and is known to have run.
    settings: Any = check(kind, *load_code(kind, config, own_folders))

    with tempfile.TemporaryDirectory(prefix="beatstress-") as scratch:
        if kind is StudySettings:
            store = Store(*workflow.prepare(settings), ParquetFolder(Path(scratch)))
            workflow.compute(settings, store)
        else:
            store = workflow.describe(settings)
        tables = store.read_folder(paths.TABLES)
    numbers = _changed_tables(reports, tables, store.cohort, origin)
    now = origin_of(store.cohort, {}, list(tables))
    return Reproduction(
        tables=len({name for name in tables if (reports / f"{name}.csv").exists()} | set(numbers)),
        data=_changed_data(origin, now),
        options=options,
        versions=list(_differences(origin["versions"], now["versions"])),
        numbers=[f"{name}.csv: {difference}" for name, difference in numbers.items()],
    )


def _read_records(reports: Path) -> tuple[Config, Config]:
    """Give the options, and the record of the data and the versions."""
    try:
        config = yaml.safe_load((reports / "config.yaml").read_bytes())
        if not isinstance(config["dataset"], dict):
            raise ValueError
        if (reports / ORIGIN).exists():
            origin = json.loads((reports / ORIGIN).read_bytes())
        else:
            origin = _origin_of_older_release(reports)
        for key in ("options", "versions", "recordings"):
            origin[key] = dict(origin[key])
        return config, origin | {"data_digest": str(origin["data_digest"])}
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        raise InputError(
            f"{reports} holds no results that can be reproduced. Give the folder that a run wrote, "
            "with reports/config.yaml and reports/origin.json in it."
        ) from None


def _origin_of_older_release(reports: Path) -> Config:
    """Up to release 1.1.0, only the record for MLflow had these facts."""
    study = json.loads((reports / Path(paths.RECORD).name).read_bytes())["study"]
    versions = study["tags"].get("mlflow.versions", "").split()
    return {
        "options": study["params"],
        "versions": dict(word.split("=", 1) for word in versions),
        "data_digest": study["tags"]["data_digest"],
        "recordings": {},
    }


def _with_paths_found(
    config: Config, cohort_path: str | Sequence[str] | None, origin: Config, reports: Path
) -> Config:
    """A relative path may start from any folder around the results, since those move with it."""
    starts = [*reports.parents, Path.cwd()]
    config = dict(config)
    model = config.get("model")
    if isinstance(model, str) and model != "general":
        config["model"] = next((str(s / model) for s in starts if (s / model).is_file()), model)

    dataset = config["dataset"]
    if "path" not in dataset:
        if cohort_path:
            raise InputError("These results are of the simulated cohort. Drop dataset.path.")
        return config
    if cohort_path is None:
        recorded = [dataset["path"]] if isinstance(dataset["path"], str) else dataset["path"]
        last_place = str(origin.get("cohort_folder", ""))
        cohort_path = [_find_cohort(str(p), dataset["name"], starts, last_place) for p in recorded]
    found = [cohort_path] if isinstance(cohort_path, str) else list(cohort_path)
    config["dataset"] = dataset | {"path": found[0] if len(found) == 1 else found}
    return config


def _find_cohort(recorded: str, kind: str, starts: list[Path], last_place: str) -> str:
    places = [start / Path(recorded).expanduser() for start in starts]
    if last_place:
        places.append(Path(last_place))
    for path in places:
        with suppress(InputError, OSError):
            if path.exists() and (kind != "folder" or find_table(path, "recordings")):
                print(f"Cohort: {path.resolve()}", file=sys.stderr)
                return str(path)
    raise InputError(
        f"The cohort '{recorded}' of these results is not found. Give dataset.path=DIR."
    )


def _with_vouched_code(config: Config, own_folders: Sequence[Path]) -> Config:
    """Refuse any function or class that no file in the user's `own_folders` names too."""
    classifier = config.get("classifier", {})
    if classifier.get(ESTIMATOR) and TARGET not in classifier:
        raise InputError(
            "These results come from a classifier that was given in Python, and that cannot be "
            "recorded. Run that program again."
        )
    vouched = set()
    for folder in own_folders:
        for file in folder.rglob("*.yaml"):
            with suppress(yaml.YAMLError, ValueError):
                vouched |= set(_code_named_in(yaml.safe_load(file.read_bytes())))
    unvouched = sorted(set(_code_named_in(config)) - vouched)
    if unvouched:
        raise InputError(
            f"These results name code that is not part of beatstress: {listing(unvouched)}. Read "
            "it first. If you trust it, give the folder whose files name it with --config-dir DIR."
        )
    if TARGET in classifier:
        # The record describes the estimator under these keys, for people to read.
        own = {key: value for key, value in classifier.items() if key not in ("name", ESTIMATOR)}
        return config | {"classifier": own}
    return config


def _code_named_in(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _code_named_in(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key in (FUNCTION, TARGET):
                yield str(item)
            yield from _code_named_in(item)
    elif isinstance(value, str) and "${" in value:
        yield value  # Hydra would resolve this, which may read the environment.


def _changed_options(recorded: Config, origin: Config, rerun: Config) -> list[str]:
    """Say where config.yaml has been edited since the run, and which options are new since."""
    in_file = parameters(recorded)
    at_run = {key: value for key, value in origin["options"].items() if key in in_file}
    edited = {key: in_file[key] for key in at_run}
    found = [f"config.yaml was edited: {text}" for text in _differences(at_run, edited)]
    known = dict(flatten(recorded))
    new = [key for key, _ in flatten(rerun) if key not in known]
    new = [key for key in new if key.partition(".")[0] not in _WHERE_IT_RAN]
    if new:
        found.append(f"These were not recorded, and take their defaults: {listing(new, 8)}")
    return found


def _changed_data(then: Config, now: Config) -> list[str]:
    found = []
    for name in dict.fromkeys([*then["recordings"], *now["recordings"]]):
        if not then["recordings"]:
            break
        if name not in now["recordings"]:
            found.append(f"{name}: it is missing")
        elif name not in then["recordings"]:
            found.append(f"{name}: it is new")
        else:
            parts = now["recordings"][name]
            changed = [
                part
                for part in parts
                if then["recordings"][name].get(part, parts[part]) != parts[part]
            ]
            if changed:
                found.append(f"{name}: its {' and '.join(changed)} changed")
    if not found and then["data_digest"] != now["data_digest"]:
        found.append("A recording, a group, a stage or a correction has changed.")
    return found


def _differences(then: Config, now: Config) -> Iterator[str]:
    for key in then:
        if then[key] != now.get(key):
            yield f"{key} was {then[key]}, and is {now.get(key, 'absent')}"


def _changed_tables(
    reports: Path, tables: dict[str, pd.DataFrame], cohort: Cohort, origin: Config
) -> dict[str, str]:
    """Say what differs in each table. One that an older release did not write is passed over."""
    found = {}
    for name in origin.get("tables", ()):
        if not (reports / f"{name}.csv").is_file():
            found[name] = "it is missing from the results"
        elif name not in tables:
            found[name] = "the rerun did not make it"
    compared = [name for name in tables if (reports / f"{name}.csv").is_file()]
    if not compared:
        raise InputError(f"{reports} holds no table to compare. Give the whole results folder.")
    for name in compared:
        fresh = to_csv(tables[name].copy().assign(simulated=cohort.simulated))
        try:
            difference = _compare(_cells(reports / f"{name}.csv"), _cells(io.StringIO(fresh)))
        except ValueError:
            difference = "it cannot be read"
        if difference:
            found[name] = difference
    return found


def _cells(file: Path | io.StringIO) -> pd.DataFrame:
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def _compare(recorded: pd.DataFrame, fresh: pd.DataFrame) -> str | None:
    if len(recorded) != len(fresh):
        return f"it had {len(recorded)} rows, and has {len(fresh)}"
    differing = {}
    for column in recorded:
        if column not in fresh:
            return f"the rerun has no column {column}"
        then, now = recorded[column], fresh[column]
        one, other = (pd.to_numeric(c, errors="coerce").to_numpy(float) for c in (then, now))
        is_close = np.isclose(one, other, rtol=_RELATIVE_TOLERANCE, atol=1e-12)
        rows = np.flatnonzero((then != now) & ~is_close)
        if len(rows):
            differing[str(column)] = int(rows[0])
    if not differing:
        return None
    column, row = next(iter(differing.items()))
    then_cell, now_cell = (table[column].iloc[row][:24] for table in (recorded, fresh))
    text = f"{column} in row {row + 2} was '{then_cell}', and is '{now_cell}'"
    if len(differing) > 1:
        text += f"; {len(differing)} columns differ"
    return text
