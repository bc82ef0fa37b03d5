"""What every stage reads and writes: its options, and the tables in the DVC project's data/."""

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import yaml

from pipeline.checking import Config, check, part_of
from pipeline.cohort.manifest import Cohort
from pipeline.config.foreign import load_code
from pipeline.evaluation.plan import Plan
from pipeline.files.safe_writing import replacing, scratch_folder
from pipeline.workflow import paths
from pipeline.workflow.folder import ParquetFolder, read_json
from pipeline.workflow.store import Store

Options = TypeVar("Options")
OTHERS = "others"
"""The stage of all methods that dvc.yaml gives none of their own."""
CONF = Path("conf").resolve()


@dataclass(frozen=True, eq=False)
class ProjectFolder(ParquetFolder):
    """A stage owns whole folders, so the methods of `others` lie inside one of that name."""

    others: tuple[str, ...]

    def file(self, key: str) -> Path:
        step, method, name = ["", "", *key.rsplit("/", 2)][-3:]
        if (
            step in (paths.SAMPLES, paths.SCORES, paths.SHAM, paths.SHAM_DRAWS)
            and method in self.others
        ):
            key = f"{step}/{OTHERS}/{method}/{name}"
        return super().file(key)


def read_config(path: str = paths.CONFIG) -> Config:
    config: Config = yaml.safe_load(Path(path).read_bytes())
    return config


def read_options(kind: type[Options]) -> Options:
    return check(kind, *load_code(kind, part_of(kind, read_config()), [CONF]))


def open_store(stage: str | None = None) -> Store:
    """With a `stage` of samples or scores, the plan holds that stage's methods alone."""
    cohort, plan = read_json(Path(paths.COHORT), Cohort), read_json(Path(paths.PLAN), Plan)
    stages = read_config(paths.METHODS)
    methods = [name for name in plan.methods if stage is None or name in stages[stage]]
    tables = ProjectFolder(Path(), tuple(stages[OTHERS]))
    return Store(cohort, replace(plan, methods=methods), tables)


@contextmanager
def writing(*folders: str, stage: str | None = None) -> Iterator[Store]:
    """A store whose new tables appear in `folders` only if the block succeeds."""
    store = open_store(stage)
    assert isinstance(store.tables, ProjectFolder)
    with scratch_folder(Path("data")) as scratch:
        yield replace(store, tables=ChainMap(replace(store.tables, root=scratch), store.tables))
        for folder in (Path(folder, stage or "") for folder in folders):
            (scratch / folder).mkdir(parents=True, exist_ok=True)
            with replacing(folder) as draft:
                (scratch / folder).rename(draft)
