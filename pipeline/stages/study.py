"""All stages in order, for `pipeline.run`. Results appear in the output folder only when whole."""

import datetime as dt
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from pipeline.cohort.manifest import Cohort
from pipeline.config.arguments import Override
from pipeline.config.composing import Config
from pipeline.config.study import StudySettings
from pipeline.errors import InputError
from pipeline.files import scratch_folder
from pipeline.stages import cohort, config, paths
from pipeline.stages.cohort import Plan
from pipeline.stages.engine import check_engine
from pipeline.stages.workspace import Workspace

_RESULTS = (
    paths.CONFIG, paths.COHORT, paths.PLAN, paths.BEATS, paths.SHAPES, paths.SAMPLES,
    paths.SCORES, paths.SHAM, paths.ANALYSES, paths.TABLES, paths.REPORTS,
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """A study whose options and cohort have been checked."""

    config: Config
    settings: StudySettings
    cohort: Cohort
    plan: Plan

    @classmethod
    def checked(cls, overrides: list[Override]) -> "Study":
        plain, settings = config.compose_study(overrides)
        check_engine(settings.engine)
        return cls(plain, settings, *cohort.prepare(settings))

    def run(self, output: Path) -> None:
        from pipeline.stages import analyses, beats, report, samples, scores, tables, tracking

        _check_output(output)
        with scratch_folder(output) as scratch:
            draft = Workspace(scratch)
            config.write(draft, self.config)
            cohort.write(draft, self.cohort, self.plan)
            beats.run(draft, self.settings)
            for name in self.plan.methods:
                samples.run(draft, self.settings, name)
                scores.run(draft, self.settings, name)
            for stage in (analyses, tables, report):
                stage.run(draft, self.settings)
            _publish(scratch, output)
        tracking.run(Workspace(output), self.settings)


def dated_folder() -> Path:
    """A new folder under outputs/, also when two runs start in the same second."""
    stem = f"outputs/{dt.datetime.now():%Y-%m-%d/%H-%M-%S}"
    for attempt in count(1):
        try:
            (folder := Path(stem if attempt == 1 else f"{stem}-{attempt}")).mkdir(parents=True)
        except FileExistsError:
            continue
        return folder
    raise AssertionError


def _check_output(output: Path) -> None:
    """An earlier run's results are replaced, and nothing else is."""
    if not (output / paths.PLAN).exists():
        for name in _RESULTS:
            if (path := output / name).is_file() or (path.is_dir() and any(path.iterdir())):
                raise InputError(
                    f"{path} exists and is not from an earlier run. Choose another output."
                )


def _publish(scratch: Path, output: Path) -> None:
    """The old report goes first and the new one comes last, so none lies beside other data."""
    (output / "data").mkdir(exist_ok=True)
    (old := scratch / "old").mkdir()
    for name in reversed(_RESULTS):
        if (output / name).exists():
            (output / name).rename(old / Path(name).name)
    for name in _RESULTS:
        (scratch / name).rename(output / name)
