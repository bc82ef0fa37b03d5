"""Each stage reads data/config.yaml, runs one step of the study, and writes its folder of data/."""

import hashlib
import sys
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from pipeline.checking import Config, check, flatten, part_of
from pipeline.cohort.manifest import Cohort
from pipeline.config.user_code import load_code
from pipeline.errors import is_users_file
from pipeline.evaluation.plan import Plan
from pipeline.execution.cache import CODE
from pipeline.files.safe_writing import replacing, scratch_folder, write_text
from pipeline.model.model_file import GENERAL, model_path
from pipeline.study import paths
from pipeline.study.results_folder import as_yaml, read_json, start_store
from pipeline.study.settings import StudySettings
from pipeline.study.steps.check_cohort import check_cohort
from pipeline.study.steps.detect_beats import detect_beats
from pipeline.study.steps.make_samples import make_samples
from pipeline.study.steps.make_tables import make_tables
from pipeline.study.steps.measure_hrv import measure_hrv
from pipeline.study.steps.run_analyses import run_analyses
from pipeline.study.steps.score_samples import score_controls, score_methods
from pipeline.study.store import ParquetFolder, Store

OTHERS = "others"
"""All methods that dvc.yaml gives no stage of their own share the stage of this name."""
CONF = Path("conf").resolve()
_FOLDERS_BY_METHOD = (paths.SAMPLES, paths.SCORES, paths.SHAM, paths.SHAM_DRAWS, paths.PLACEBO)
_WARNING = "DVC empties reports/ before it reruns. Keep notes and edited figures elsewhere."


def run_stage(stage: str, methods: str | None = None) -> None:
    """`methods` is the second word of a stage that runs once for each method."""
    if stage == "config":
        _write_config()
        return
    config = part_of(StudySettings, _read_yaml(paths.CONFIG))
    settings = check(StudySettings, *load_code(StudySettings, config, [CONF]))
    if stage == "cohort":
        start_store(Path(), *check_cohort(settings))
    elif stage == "beats":
        with _writing([paths.BEATS, paths.SHAPES]) as store:
            detect_beats(settings, store)
    elif stage == "samples":
        with _writing([paths.SAMPLES], methods) as store:
            make_samples(settings, store)
    elif stage == "scores":
        with _writing(
            [paths.SCORES, paths.SHAM, paths.SHAM_DRAWS, paths.PLACEBO], methods
        ) as store:
            score_methods(settings, store)
    elif stage == "controls":
        with _writing([paths.CONTROLS]) as store:
            score_controls(settings, store)
    elif stage == "analyses":
        with _writing([paths.ANALYSES]) as store:
            run_analyses(settings, store)
    elif stage == "tables":
        with _writing([paths.TABLES]) as store:
            measure_hrv(settings, store)
            make_tables(settings, store)
    elif stage == "report":
        _write_report(settings)


def _write_config() -> None:
    """Compose conf/ and params.yaml into the one file that every later stage reads."""
    # Only this stage needs Hydra, and the others need not wait for its import.
    from pipeline.config.overrides import is_study_folder, overrides_of_params
    from pipeline.config.study_options import compose_study, study_settings

    in_study_folder = is_study_folder(Path())
    overrides = overrides_of_params(Path("params.yaml"))
    composition = compose_study(overrides)
    settings = study_settings(composition, overrides)
    set_by_program = {
        "overrides": list(settings.overrides),
        "command": settings.command,
        "methods_named": settings.methods_named,
        "recorded": settings.recorded,
        "own_code": _digest_of_users_code(composition.config, in_study_folder),
    }
    write_text(Path(paths.CONFIG), as_yaml(composition.config | set_by_program))
    write_text(Path(paths.METHODS), as_yaml(_methods_by_stage(composition.config["method"])))
    if in_study_folder:
        by_stage = _options_by_stage(composition.config | set_by_program)
        write_text(Path(paths.STAGES), as_yaml(by_stage))


def _options_by_stage(config: Config) -> Config:
    """Give each stage the options that our own dvc.yaml lists for it, and the code's digest.

    A study's dvc.yaml watches these, so it stays right when a later release adds an option.
    """
    installed = Path(__file__).with_name("project-dvc.yaml")
    ours = installed if installed.exists() else Path(__file__).parents[2] / "dvc.yaml"
    by_stage = {}
    for name, stage in _read_yaml(str(ours))["stages"].items():
        keys = []
        for files in stage.get("do", stage).get("params", []):
            keys += files.get(paths.CONFIG, [])
        by_stage[name] = {"code": CODE[:16]} | {key: deepcopy(config[key]) for key in keys}
    return by_stage


def _methods_by_stage(methods: Config) -> Config:
    """Every stage has an entry, because DVC needs each key that a stage lists."""
    names = _read_yaml("dvc.yaml")["stages"]["samples"]["foreach"]
    stages: Config = {name: {} for name in names}
    for name, options in methods.items():
        stage = name if name in stages else OTHERS
        stages[stage][name] = options
    return stages


def _digest_of_users_code(config: Config, always_runs: bool) -> str:
    """Digest the user's Python files and model, so that a change to them reruns stages.

    Unless this stage `always_runs`, DVC starts it only for a change inside conf/.
    """
    files = sorted(CONF.rglob("*.py"))
    if config["model"]:
        model = model_path(config["model"])
        files.append(model)
        if not always_runs and model != GENERAL and not model.resolve().is_relative_to(CONF):
            print(f"Warning: DVC misses changes to {model}. Move it into conf/.", file=sys.stderr)
    for key, name in flatten(config):
        if not key.endswith((".function", "._target_")):
            continue
        module = sys.modules.get(str(name).rpartition(".")[0])
        file = getattr(module, "__file__", None) or ""
        if is_users_file(file) and not Path(file).resolve().is_relative_to(CONF):
            files.append(Path(file))
            if not always_runs:
                print(f"Warning: DVC misses edits to {file}. Move it into conf/.", file=sys.stderr)
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def _write_report(settings: StudySettings) -> None:
    from pipeline.report.writing import write_report  # Only this stage needs matplotlib.

    reports = Path(paths.REPORTS)
    summary = write_report(settings, _open_store(), reports)
    write_text(reports / "README.txt", _WARNING + "\n")
    summary.print(reports)
    print(_WARNING)


@dataclass(frozen=True, eq=False)
class _ProjectFolder(ParquetFolder):
    """A stage owns whole folders, so the methods of `others` lie inside one of that name."""

    others: tuple[str, ...]

    def file(self, key: str) -> Path:
        method_folder, _, name = key.rpartition("/")
        step_folder, _, method = method_folder.rpartition("/")
        if step_folder in _FOLDERS_BY_METHOD and method in self.others:
            key = f"{step_folder}/{OTHERS}/{method}/{name}"
        return super().file(key)


def _open_store(methods: str | None = None) -> Store:
    """With `methods`, the plan holds only the methods of that stage."""
    cohort = read_json(Path(paths.COHORT), Cohort)
    plan = read_json(Path(paths.PLAN), Plan)
    by_stage = _read_yaml(paths.METHODS)
    if methods is not None:
        plan = replace(plan, methods=[name for name in plan.methods if name in by_stage[methods]])
    return Store(cohort, plan, _ProjectFolder(Path(), tuple(by_stage[OTHERS])))


@contextmanager
def _writing(folders: list[str], methods: str | None = None) -> Iterator[Store]:
    """Give a store whose new tables appear in `folders` only if the block succeeds."""
    store = _open_store(methods)
    assert isinstance(store.tables, _ProjectFolder)
    with scratch_folder(Path("data")) as scratch:
        # A ChainMap writes to its first mapping, and reads from both.
        new_tables = replace(store.tables, root=scratch)
        yield replace(store, tables=ChainMap(new_tables, store.tables))
        for name in folders:
            folder = Path(name, methods or "")
            (scratch / folder).mkdir(parents=True, exist_ok=True)
            with replacing(folder) as draft:
                (scratch / folder).rename(draft)


def _read_yaml(path: str) -> Config:
    content: Config = yaml.safe_load(Path(path).read_bytes())
    return content
