"""Stress stages that seem to be mistyped or missing. Their time may count as rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from pipeline.cohort.manifest import Entry
from pipeline.errors import listing

_NEAR = 0.75
"""Of `SequenceMatcher`: one wrong letter in four."""


def doubts_about_stressors(entries: Sequence[Entry], named: Sequence[str]) -> Iterator[str]:
    """`named` are the stress stages that the user listed. Groups may have different stressors."""
    stages: dict[tuple[str, str], dict[str, bool]] = {}
    for entry in entries:
        own = stages.setdefault((entry.group, entry.subject), {})
        for stage in entry.protocol.stages:
            name = _folded(stage.name)
            own[name] = own.get(name, False) or stage.label == "stress"
    counts = Counter((g, name) for (g, _), own in stages.items() for name in own if own[name])
    sizes = Counter(group for group, _ in stages)
    known = dict.fromkeys([*map(_folded, named), *(name for _, name in counts)])
    mistyped: dict[tuple[str, str], list[str]] = {}
    lacking: dict[str, list[str]] = {}
    for (group, subject), own in stages.items():
        for stressor in (name for name in known if name not in own):
            if near := [name for name in own if not own[name] and _is_near(name, stressor)]:
                mistyped.setdefault((near[0], stressor), []).append(subject)
            elif 2 * counts[group, stressor] >= sizes[group]:
                lacking.setdefault(stressor, []).append(subject)
    for (name, stressor), subjects in mistyped.items():
        yield (
            f"The stage '{name}' of {listing(subjects, 6)} does not count as stress, but is nearly "
            f"'{stressor}', which does. Correct its name if that is meant."
        )
    for stressor, subjects in lacking.items():
        who = listing(subjects, 6)
        yield f"The stress stage '{stressor}', which others have, is missing for {who}."
    found = {name for own in stages.values() for name in own} | {s for _, s in mistyped}
    if unused := [name for name in named if _folded(name) not in found]:
        yield f"No subject has the stage {listing(unused)} of dataset.stress_stages."


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _is_near(name: str, stressor: str) -> bool:
    return (
        abs(len(name) - len(stressor)) <= 2
        and SequenceMatcher(None, name, stressor).ratio() >= _NEAR
    )
