"""`pipeline.reproduce`: a results folder → whether a rerun gives the same tables."""

import sys
from dataclasses import dataclass
from pathlib import Path

from pipeline.cli.options import read_overrides
from pipeline.cohort.datasets import Names, Text
from pipeline.config.composing import compose
from pipeline.execution.parallel import LocalEngine
from pipeline.rounding import counted
from pipeline.study_folder.reproducing import reproduce

DIFFERENT = 1


@dataclass(frozen=True)
class MovedCohort:
    path: Text | Names | None = None
    """The cohort is read from here. By default it is sought where the results say that it was."""


@dataclass(frozen=True)
class ReproduceSettings:
    results: Text
    """The results in this folder are reproduced. It holds `reports/`."""
    dataset: MovedCohort
    engine: LocalEngine


def main(words: list[str]) -> None:
    overrides = read_overrides(ReproduceSettings, "reproduce", words)
    composition = compose(ReproduceSettings, "reproduce", overrides)
    settings: ReproduceSettings = composition.settings()
    own_folders = composition.groups.folders[1:]
    results = Path(settings.results).expanduser()
    found = reproduce(results, settings.dataset.path, own_folders, settings.engine)

    if found.numbers:
        print(f"Not reproduced: {len(found.numbers)} of {counted(found.tables, 'table')} differ.")
    else:
        print(f"Reproduced: all {counted(found.tables, 'table')} are equal.")
    causes = {"Data": found.data, "Options": found.options, "Versions": found.versions}
    for name, differences in causes.items():
        print(f"{name + ':':<10} {'these differ' if differences else 'the same'}")
        for difference in differences:
            print(f"  {difference}")
    if found.numbers:
        print("Numbers:   these differ")
        for difference in found.numbers:
            print(f"  {difference}")
        sys.exit(DIFFERENT)
