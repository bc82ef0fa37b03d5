"""python -m pipeline.stages STAGE [METHOD]

Runs one stage in the current folder, as dvc.yaml does. Use `dvc repro`, which knows their order.
Stages: config, cohort, beats, samples METHOD, scores METHOD, analyses, tables, report, tracking.

Example:
  python -m pipeline.stages scores hbm
"""

from importlib import import_module
from pathlib import Path

import yaml

from pipeline.command import run_command
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.stages import paths

_ARGUMENTS = {
    "config": 0, "cohort": 0, "beats": 0, "samples": 1, "scores": 1, "analyses": 0, "tables": 0,
    "report": 0, "tracking": 0,
}  # fmt: skip
_METHOD_OUTPUTS = {"samples": [paths.SAMPLES], "scores": [paths.SCORES, paths.SHAM]}


def main(words: list[str]) -> None:
    if not words or _ARGUMENTS.get(words[0]) != len(words) - 1:
        raise InputError("Name one stage, as dvc.yaml does; --help lists them.")
    if words[1:] and not _is_chosen(words[1]):
        # DVC cannot skip a stage. Its empty result is written before the slow imports.
        for folder in _METHOD_OUTPUTS[words[0]]:
            write_text(Path(folder, words[1], paths.LEFT_OUT), "[]\n")
        return
    from pipeline.stages import config
    from pipeline.stages.workspace import Workspace

    workspace = Workspace(Path())
    if words[0] == "config":
        overrides = config.overrides_of_params(workspace / "params.yaml")
        config.write(workspace, config.compose_study(overrides)[0])
    else:
        stage = import_module(f"pipeline.stages.{words[0]}")
        stage.run(workspace, config.read(workspace), *words[1:])


def _is_chosen(method: str) -> bool:
    return bool(
        yaml.safe_load(Path(paths.CONFIG).read_text(encoding="utf-8"))["method"].get(method)
    )


if __name__ == "__main__":
    run_command("run", __doc__, main)
