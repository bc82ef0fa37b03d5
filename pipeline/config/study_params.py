"""In a study folder, the commands take their cohort and their options from its params.yaml."""

import sys
from dataclasses import replace
from pathlib import Path

from pipeline.config.overrides import (
    CONFIG_DIR,
    MAIN_INPUTS,
    Override,
    cohort_in_params,
    is_study_folder,
    overrides_of_params,
)
from pipeline.errors import InputError, listing, raise_problems

_PARAMS = Path("params.yaml")


def with_study_params(command: str, given: list[Override]) -> list[Override]:
    """Put the lines of params.yaml before the `given` options, which then win over them."""
    if MAIN_INPUTS[command] != "dataset.path":
        return given
    if not is_study_folder(Path()):
        _say_what_is_ignored(given)
        return given

    # Only these commands need a study's settings, and the others need not wait for their import.
    from pipeline.config.study_options import compose_study

    params = overrides_of_params(_PARAMS)
    problems = [f"params.yaml: {problem}" for problem in compose_study(params).problems]
    raise_problems("in the study's options", problems)
    replaced = {override.key for override in given} - {CONFIG_DIR}
    if command != "run":
        replaced.add("output")
    if any(o.key == "dataset" and o.value != "folder" for o in given):
        replaced |= {override.key for override in params if override.key.startswith("dataset.")}
    kept = [replace(line, from_params=True) for line in params if line.key not in replaced]
    return [*kept, *given]


def _say_what_is_ignored(given: list[Override]) -> None:
    """Outside a study folder only DVC reads params.yaml, which a user may not expect."""
    named = [override for override in given if override.key in ("dataset", "dataset.path")]
    cohort = cohort_in_params(Path())
    if cohort and not cohort.endswith(".yaml") and not named:
        print(
            f"Warning: params.yaml names the cohort {cohort}, but only dvc repro reads that here. "
            "This command takes the simulated cohort; give yours as its first word.",
            file=sys.stderr,
        )
    for override in named:
        folder = Path(str(override.text())).expanduser()
        if override.key != "dataset.path" or not is_study_folder(folder):
            continue
        try:
            keys = [line.key for line in overrides_of_params(folder / _PARAMS)]
        except InputError:
            continue
        unused = set(keys) - {"dataset", "dataset.path", CONFIG_DIR} - {o.key for o in given}
        if unused:
            print(
                f"Warning: {folder / _PARAMS} sets {listing(sorted(unused))}, but counts only "
                "inside that folder. Go there, or give those options here.",
                file=sys.stderr,
            )
