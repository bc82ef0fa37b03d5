"""A study's settings, for every way of starting one."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import TypeAdapter

from pipeline.checking import Config, check, part_of
from pipeline.cohort.datasets import Dataset, Names
from pipeline.cohort.loading import load_cohort
from pipeline.config.composing import Composition, compose
from pipeline.config.overrides import Override, command_line, shaping_words
from pipeline.errors import InputError, raise_problems
from pipeline.evaluation.splits.external import External
from pipeline.methods.own_method import NAME
from pipeline.model.model_file import Recipe, load_model
from pipeline.parts import BY_NAME
from pipeline.study.settings import StudySettings


def compose_study(overrides: list[Override]) -> Composition:
    return compose(StudySettings, "run", overrides)


def study_settings(
    composition: Composition, overrides: list[Override], command: str = ""
) -> StudySettings:
    """Check the settings. If they have problems, those of the cohort are listed with them."""
    _adopt_model(composition, overrides)
    try:
        settings: StudySettings = composition.settings(
            overrides=shaping_words(overrides),
            command=command or command_line("run", overrides),
            methods_named=any(override.key in ("method", "model") for override in overrides),
        )
    except InputError as error:
        problems = [*(error.problems or [str(error)]), *_cohort_problems(composition.config)]
    else:
        return settings
    raise_problems("in the options and the cohort", problems)
    raise AssertionError


def _adopt_model(composition: Composition, overrides: list[Override]) -> None:
    """With `model=FILE`, the file decides the method, the beat finder and the split."""
    path = composition.config.get("model")
    if not path or not isinstance(path, str):
        return
    try:
        recipe = load_model(path).recipe
    except InputError as error:
        composition.problems.append(str(error))
        return
    name = recipe.name if NAME.fullmatch(recipe.name) else recipe.method.kind
    options = TypeAdapter(Recipe).dump_python(recipe, mode="json")
    decided = options["beats"] | {
        "method": {name: options["method"]},
        "split": {External.kind: {"kind": External.kind}},
        "max_gap_s": recipe.max_gap_s,
    }
    composition.config |= decided
    for override in overrides:
        is_decided = override.key.partition(".")[0] in (*decided, "classifier")
        names_same_method = override.key == "method" and override.names() == [name]
        if is_decided and not names_same_method and not override.from_params:
            composition.problems.append(
                f"model={path} is scored as it was trained, as {name}. Drop {override}."
            )


@dataclass(frozen=True)
class _WhichCohort:
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None


def _cohort_problems(config: Config) -> list[str]:
    try:
        which = check(_WhichCohort, part_of(_WhichCohort, config))
        load_cohort(which.dataset, which.subjects)
    except InputError as error:
        return list(error.problems or [str(error)])
    return []
