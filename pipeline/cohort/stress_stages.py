"""Which stages are stress, and warnings about those that seem to be mistyped or missing.

The warnings matter because a stress stage with a wrong name counts as rest, and nothing else in a
study would show that.
"""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Label
from pipeline.cohort.tables.spreadsheet import tidy
from pipeline.errors import listing
from pipeline.readers.spelling import plain_words

_LEAST_SIMILARITY = 0.75
"""Two names are nearly the same if at most about one letter in four differs."""
_USUAL_NAMES: dict[Label, str] = {
    "non-stress": (
        r"base ?line|bl|rest(ing)?|relax(ation)?|recover(y)?|sitting|standing|"
        r"ruhe(phase|messung)?|erholung(sphase)?|entspannung"
    ),
    "stress": (
        r"tsst|stress(or)?|speech|talk|interview|maths?|(mental )?arithmetics?|stroop|"
        r"prep(aration)?|anticipation|(freie )?rede|(kopf)?rechnen|mathe|vorbereitung"
    ),
}
_NO_STRESS_AFTER_ALL = re.compile(
    r"\b(placebo|control|friendly|sham|no|non|pre|post|after|before|[pf] tsst)\b"
)


def usual_label(stage: str) -> Label | None:
    """Give the label that a stage of this name has in nearly every lab, if there is one."""
    words = plain_words(re.sub(r"\d+", " ", stage))
    if re.search(rf"\b({_USUAL_NAMES['non-stress']})\b", words):
        return "non-stress"
    if re.search(rf"\b({_USUAL_NAMES['stress']})\b", words):
        return None if _NO_STRESS_AFTER_ALL.search(words) else "stress"
    return None


def is_usual_stage(title: str) -> bool:
    """Say whether the title is a stage's usual name and nothing more, as `rest_cortisol` is not."""
    words = plain_words(re.sub(r"\d+", " ", title))
    return any(re.fullmatch(names, words) for names in _USUAL_NAMES.values())


def label_by_name(stage: str, stress_stages: Sequence[str]) -> Label:
    """A stage is stress if `dataset.stress_stages` names it, in any letter case."""
    stress_names = [_folded(tidy(name)) for name in stress_stages]
    return "stress" if _folded(tidy(stage)) in stress_names else "non-stress"


def doubts_about_stressors(entries: Sequence[Entry], named: Sequence[str]) -> list[str]:
    """Compare each subject's stages with the stressors of the others, and with those `named`.

    Groups and conditions may have different stressors. So a subject lacks one only if at least
    half of their own group have it.
    """
    stages_by_subject = _stages_by_subject(entries)
    group_sizes = Counter(group for group, _ in stages_by_subject)
    subjects_with: Counter[tuple[str, str]] = Counter()
    for (group, _), stages in stages_by_subject.items():
        subjects_with.update((group, name) for name, is_stress in stages.items() if is_stress)
    stressors = dict.fromkeys([*map(_folded, named), *(name for _, name in subjects_with)])

    mistyped: dict[tuple[str, str], list[str]] = {}
    lacking: dict[str, list[str]] = {}
    for (group, subject), stages in stages_by_subject.items():
        other_stages = [name for name, is_stress in stages.items() if not is_stress]
        for stressor in stressors:
            if stressor in stages:
                continue
            near = [name for name in other_stages if _is_near(name, stressor)]
            if near:
                mistyped.setdefault((near[0], stressor), []).append(subject)
            elif 2 * subjects_with[group, stressor] >= group_sizes[group]:
                lacking.setdefault(stressor, []).append(subject)

    doubts = []
    for (name, stressor), subjects in mistyped.items():
        doubts.append(
            f"The stage '{name}' of {listing(subjects, 6)} does not count as stress, but is nearly "
            f"'{stressor}', which does. Correct its name if that is meant."
        )
    for stressor, subjects in lacking.items():
        who = listing(subjects, 6)
        doubts.append(f"The stress stage '{stressor}', which others have, is missing for {who}.")
    accounted_for = {stressor for _, stressor in mistyped}
    for stages in stages_by_subject.values():
        accounted_for.update(stages)
    if unused := [name for name in named if _folded(name) not in accounted_for]:
        doubts.append(f"No subject has the stage {listing(unused)} of dataset.stress_stages.")
    return doubts


def _stages_by_subject(entries: Sequence[Entry]) -> dict[tuple[str, str], dict[str, bool]]:
    """For each group and subject, list the names of their stages, and whether each is stress."""
    stages_by_subject: dict[tuple[str, str], dict[str, bool]] = {}
    for entry in entries:
        stages = stages_by_subject.setdefault(
            (f"{entry.group} {entry.condition}", entry.subject), {}
        )
        for stage in entry.protocol.stages:
            name = _folded(stage.name)
            stages[name] = stages.get(name, False) or stage.label == "stress"
    return stages_by_subject


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _is_near(name: str, stressor: str) -> bool:
    if abs(len(name) - len(stressor)) > 2:
        return False
    return SequenceMatcher(None, name, stressor).ratio() >= _LEAST_SIMILARITY
