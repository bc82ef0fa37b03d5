"""dvc.yaml names all that a stage reads: its code and its options."""

from dataclasses import fields
from importlib import import_module
from pathlib import Path

import grimp
import pytest
import yaml

ROOT = Path(__file__).parents[2]
STAGES = {
    name: stage.get("do", stage)
    for name, stage in yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].items()
}
STEPS = {"cohort": "plan"} | {
    s: s for s in STAGES if s not in ("config", "cohort", "report", "tracking")
}


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("pipeline", exclude_type_checking_imports=True, cache_dir=None)


def imported_by(graph, stage):
    """Also the packages above each module, and the modules that are found by name."""
    found, waiting = set(), {f"pipeline.stages.{stage}", "pipeline.stages.__main__"}
    while waiting:
        found.add(module := waiting.pop())
        package, _, last = module.rpartition(".")
        waiting |= graph.find_modules_directly_imported_by(module) | {package or module}
        if last == "catalogue":
            waiting |= graph.find_descendants(package)
        waiting -= found
    paths = (Path(*module.split(".")) for module in found)
    return {p / "__init__.py" if (ROOT / p).is_dir() else p.with_suffix(".py") for p in paths}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_depends_on_all_the_code_that_it_imports(graph, stage):
    deps = [Path(dep) for dep in STAGES[stage]["deps"] if dep.startswith("pipeline")]
    imported = imported_by(graph, stage)
    assert {file for file in imported if not any(map(file.is_relative_to, deps))} == set()
    assert {dep for dep in deps if not any(f.is_relative_to(dep) for f in imported)} == set()


@pytest.mark.parametrize(("stage", "step"), STEPS.items())
def test_a_stage_depends_on_all_the_options_of_its_step(stage, step):
    params = {file: keys for entry in STAGES[stage]["params"] for file, keys in entry.items()}
    watched = {*params["data/config.yaml"], *["method"] * ("data/methods.yaml" in params)}
    options = {option.name for option in fields(import_module(f"pipeline.workflow.{step}").Options)}
    assert options - {"engine", "cache"} <= watched  # Results depend on neither.
