"""python -m pipeline.stages STAGE [METHOD]

Runs one stage in the current folder, as dvc.yaml does. Use `dvc repro`, which knows their order.
Stages: config, cohort, beats, samples METHOD, scores METHOD, analyses, tables, report, tracking.

Example:
  python -m pipeline.stages scores hbm
"""

from importlib import import_module
from pathlib import Path

from pipeline.command import run_command
from pipeline.errors import InputError

_ARGUMENTS = {
    "config": 0, "cohort": 0, "beats": 0, "samples": 1, "scores": 1, "analyses": 0, "tables": 0,
    "report": 0, "tracking": 0,
}  # fmt: skip


def main(words: list[str]) -> None:
    if not words or _ARGUMENTS.get(words[0]) != len(words) - 1:
        raise InputError("Name one stage, as dvc.yaml does; --help lists them.")
    from pipeline.stages import config
    from pipeline.stages.workspace import Workspace

    workspace = Workspace(Path())
    if words[0] == "config":
        overrides = config.overrides_of_params(workspace / "params.yaml")
        config.write(workspace, config.compose_study(overrides)[0])
    else:
        stage = import_module(f"pipeline.stages.{words[0]}")
        stage.run(workspace, config.read(workspace), *words[1:])


if __name__ == "__main__":
    run_command("run", __doc__, main)
