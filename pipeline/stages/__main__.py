"""python -m pipeline.stages STAGE [METHOD]

Runs one stage in the current folder, as dvc.yaml does. Use `dvc repro`, which knows their order.
Stages: config, cohort, beats, samples METHOD, scores METHOD, controls, analyses, tables, report,
tracking.

Example:
  python -m pipeline.stages scores hbm
"""

import json
from pathlib import Path

from pipeline.cli.command import run_command
from pipeline.errors import InputError
from pipeline.study import paths

_STAGES = ("config", "cohort", "beats", "controls", "analyses", "tables", "report", "tracking")
_STAGES_BY_METHOD = ("samples", "scores")


def main(words: list[str]) -> None:
    # It is imported late, so that Ctrl-C during the import gives no traceback.
    from pipeline.files.safe_writing import write_text

    is_stage = len(words) == 1 and words[0] in _STAGES
    is_stage_by_method = len(words) == 2 and words[0] in _STAGES_BY_METHOD
    if not (is_stage or is_stage_by_method):
        raise InputError("Name one stage, as dvc.yaml does; --help lists them.")

    # DVC cannot skip a stage. One that has nothing to do ends here, before the slow imports.
    empty_folders = _folders_if_idle(*words)
    if empty_folders:
        for folder in empty_folders:
            write_text(folder / "_not_chosen", "")
    elif words == ["tracking"]:
        from pipeline.study.to_mlflow import log_as_asked

        log_as_asked(Path())
    else:
        from pipeline.stages.running import run_stage

        run_stage(*words)


def _folders_if_idle(stage: str, methods: str | None = None) -> list[Path]:
    """Give the stage's folders if none of its methods or analyses was chosen."""
    import yaml

    if stage == "analyses" and not json.loads(Path(paths.PLAN).read_bytes())["analyses"]:
        return [Path(paths.ANALYSES)]
    if methods is None or yaml.safe_load(Path(paths.METHODS).read_bytes()).get(methods):
        return []
    if stage == "samples":
        return [Path(paths.SAMPLES, methods)]
    folders = (paths.SCORES, paths.SHAM, paths.SHAM_DRAWS, paths.PLACEBO)
    return [Path(folder, methods) for folder in folders]


if __name__ == "__main__":
    run_command(__doc__, main)
