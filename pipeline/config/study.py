"""A study's settings, for every way of starting one."""

from pipeline.checking import Config, check, part_of
from pipeline.cohort.datasets import CohortOptions
from pipeline.cohort.loading import load_cohort
from pipeline.config.arguments import Override, command_line, shaping_words
from pipeline.config.composing import Composition, compose
from pipeline.config.model import adopt_model
from pipeline.errors import InputError, raise_problems
from pipeline.workflow.settings import StudySettings


def compose_study(overrides: list[Override]) -> Composition:
    return compose(StudySettings, "run", overrides)


def study_settings(
    composition: Composition, overrides: list[Override], command: str = ""
) -> StudySettings:
    """The checked settings. If they have problems, those of the cohort are listed with them."""
    words, command = shaping_words(overrides), command or command_line("run", overrides)
    adopt_model(composition, overrides)
    named = any(override.key in ("method", "model") for override in overrides)
    try:
        settings: StudySettings = composition.settings(
            overrides=words, command=command, methods_named=named
        )
    except InputError as error:
        found = [*(error.problems or [str(error)]), *_cohort_problems(composition.config)]
    else:
        return settings
    raise_problems("in the options and the cohort", found)
    raise AssertionError


def _cohort_problems(config: Config) -> list[str]:
    try:
        options = check(CohortOptions, part_of(CohortOptions, config))
        load_cohort(options.dataset, options.subjects)
    except InputError as error:
        return list(error.problems or [str(error)])
    return []
