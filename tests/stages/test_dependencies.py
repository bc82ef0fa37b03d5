"""dvc.yaml names all that can change a stage's result: its code and its options."""

from dataclasses import fields
from pathlib import Path

import grimp
import pytest
import yaml

from pipeline.cli.options import read_settings
from pipeline.study import workflow
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store

ROOT = Path(__file__).parents[2]
STAGES = {
    name: stage.get("do", stage)
    for name, stage in yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].items()
}
STEPS = {
    "cohort": [workflow.check_cohort],
    "beats": [workflow.detect_beats],
    "samples": [workflow.make_samples],
    "scores": [workflow.score_methods],
    "controls": [workflow.score_controls],
    "analyses": [workflow.run_analyses],
    "tables": [workflow.measure_hrv, workflow.make_tables],
}
SCIENCE = ("readers", "ecg", "methods", "classifiers", "evaluation", "hrv", "study/steps")
"""The other code moves data and options about, and decides no number."""
FROM_EARLIER_STAGES = {
    "samples": ("readers", "ecg", "classifiers", "evaluation"),
    "scores": ("readers", "ecg", "methods", "evaluation/controls.py"),
    "controls": ("readers", "ecg"),
    "analyses": ("readers", "ecg"),
    "tables": ("readers",),
}
"""These stages import only types and names from there, or code that another stage runs."""


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("pipeline", exclude_type_checking_imports=True, cache_dir=None)


def imported_by(graph, steps):
    """The settings and the store are not followed, since they name the parts of every step."""
    found = {"pipeline.study.settings", "pipeline.study.store"}
    waiting = {step.__module__ for step in steps}
    while waiting:
        module = waiting.pop()
        found.add(module)
        waiting |= graph.find_modules_directly_imported_by(module) - found
    return {Path(*module.split(".")).with_suffix(".py") for module in found}


def lies_in(file, places):
    return any(file.is_relative_to(Path("pipeline", place)) for place in places)


@pytest.mark.parametrize("stage", STEPS)
def test_a_stage_depends_on_the_code_that_decides_its_result(graph, stage):
    deps = [dep.removeprefix("pipeline/") for dep in STAGES[stage]["deps"]]
    science = {file for file in imported_by(graph, STEPS[stage]) if lies_in(file, SCIENCE)}
    covered = [*deps, *FROM_EARLIER_STAGES.get(stage, ())]
    assert {file for file in science if not lies_in(file, covered)} == set()


def test_all_the_code_that_is_named_exists_and_no_scoring_reaches_the_beats():
    named = {dep for stage in STAGES.values() for dep in stage["deps"] if dep[:8] == "pipeline"}
    assert [dep for dep in named if not (ROOT / dep).exists()] == []
    for scoring in ("classifiers", "evaluation", "methods", "study/steps/score_samples.py"):
        file = Path("pipeline", scoring)
        assert not any(file.is_relative_to(dep) for dep in STAGES["beats"]["deps"])


def test_a_stage_depends_on_all_the_options_that_its_step_reads(rr_cohort, monkeypatch):
    words = [
        str(rr_cohort), "subjects=[A]", "method=whrv", "split=blocked", "classifier.trees=3",
        "controls=[clock]", "sham_draws=1", "analyses.run=[windows,memory]",
        "analyses.windows_s=[80]", "analyses.memories_s=[80]", "engine.jobs=1", "cache.path=null",
    ]  # fmt: skip
    settings = read_settings(StudySettings, "run", words)
    store = Store(*workflow.prepare(settings))
    options = {option.name for option in fields(settings)} - {"engine", "cache"}
    read = set()

    def spy(self, name):
        read.add(name)
        return object.__getattribute__(self, name)

    monkeypatch.setattr(StudySettings, "__getattribute__", spy)
    for stage, steps in STEPS.items():
        read.clear()
        for step in steps:
            step(settings) if stage == "cohort" else step(settings, store)
        params = {file: keys for entry in STAGES[stage]["params"] for file, keys in entry.items()}
        watched = set(params["data/config.yaml"])
        if "data/methods.yaml" in params:
            watched.add("method")
        assert read & options
        assert (read & options) - watched == set(), stage
