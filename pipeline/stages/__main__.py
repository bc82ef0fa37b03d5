"""python -m pipeline.stages STAGE [METHOD]

Runs one stage in the current folder, as dvc.yaml does. Use `dvc repro`, which knows their order.
Stages: config, cohort, beats, samples METHOD, scores METHOD, controls, analyses, tables, report,
tracking.

Example:
  python -m pipeline.stages scores hbm
"""

import json
from importlib import import_module
from pathlib import Path

import yaml

from pipeline.cli.command import run_command
from pipeline.errors import InputError
from pipeline.files.safe_writing import write_text
from pipeline.workflow import paths

_WHOLE = ("config", "cohort", "beats", "controls", "analyses", "tables", "report", "tracking")
_BY_METHOD = {"samples": [paths.SAMPLES], "scores": [paths.SCORES, paths.SHAM, paths.SHAM_DRAWS]}


def main(words: list[str]) -> None:
    if not words or words[0] not in {1: _WHOLE, 2: _BY_METHOD}.get(len(words), ()):
        raise InputError("Name one stage, as dvc.yaml does; --help lists them.")
    if words[1:] and not yaml.safe_load(Path(paths.METHODS).read_bytes()).get(words[1]):
        # DVC cannot skip a stage. Its empty result is written before the slow imports.
        for folder in _BY_METHOD[words[0]]:
            write_text(Path(folder, words[1], "_not_chosen"), "")
    elif words == ["analyses"] and not json.loads(Path(paths.PLAN).read_bytes())["analyses"]:
        write_text(Path(paths.ANALYSES, "_not_chosen"), "")
    else:
        import_module(f"pipeline.stages.{words[0]}").run(*words[1:])


if __name__ == "__main__":
    run_command(__doc__, main)
