"""The methods paragraph, made from the config that ran."""

from collections.abc import Iterator

from pipeline.ecg.settings import BeatSettings
from pipeline.provenance import git_commit, versions
from pipeline.report.results import Results


def procedure(results: Results) -> str:
    entries, settings = results.cohort.entries, results.settings
    minutes = sum(entry.protocol.duration for entry in entries) / 60
    sentences = [
        f"We analysed {len(entries)} {'simulated ' * results.cohort.simulated}recordings of "
        f"{len(results.cohort.by_subject())} subjects ({minutes:,.0f} min).",
        *(_beats(settings.beats) if any(entry.has_ecg for entry in entries) else ()),
        *(_method(results, name) for name in results.methods),
        *_calibration(results),
        *(_split(results, name) for name in results.splits),
        *_scaling(results),
        *_sham(results),
        f"Metrics were computed for each subject and then averaged; intervals are "
        f"{100 * settings.statistics.confidence:g}% percentile intervals from "
        f"{settings.statistics.resamples} bootstrap resamples of subjects.",
        f"Alarms followed the rule '{settings.rule}'.",
        *(measure.sentence() for measure in settings.detection.parts),
    ]
    return " ".join(filter(None, sentences))


def repetition(results: Results) -> dict[str, str]:
    """What it takes to repeat the run."""
    commit, edited = git_commit()
    return {
        "Command": results.settings.command,
        "Seed": str(results.settings.seed),
        "Data digest": results.cohort.digest(),
        "Commit": (commit or "unknown") + " with uncommitted edits" * edited,
        "Versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }


def _beats(beats: BeatSettings) -> Iterator[str]:
    yield (
        f"R peaks were found with {beats.r_peaks}, and the other five points of each beat "
        f"{beats.fiducials}. A beat was kept if {beats.gate}."
    )
    if beats.movement.reject:
        yield "Beats during movement were rejected."


def _method(results: Results, name: str) -> str:
    method = results.settings.method[name]
    smoothed = " and ".join(str(count) for count in method.smoothing if count > 1)
    also = f", and is also given after a trailing mean of {smoothed} scores" * bool(smoothed)
    return f"{results.title(name)} {method.sentence()}{also}."


def _calibration(results: Results) -> Iterator[str]:
    calibration = results.settings.calibration
    if any(results.settings.method[name].calibrated for name in results.methods):
        yield (
            f"Calibrated methods took as reference each recording's stage '{calibration.stage}', "
            f"or else its first {calibration.fallback_s:g} s."
        )
    if results.plan.hide_calibration:
        yield "On unseen subjects, no method was trained or scored on that span."


def _split(results: Results, name: str) -> str:
    users: dict[str, list[str]] = {}
    for method in results.methods:
        users.setdefault(_classifier(results, method, name), []).append(results.title(method))
    parts = (what + f" for {' and '.join(who)}" * (len(users) > 1) for what, who in users.items())
    return f"{results.settings.split[name].sentence()}, with {'; '.join(parts)}."


def _classifier(results: Results, method: str, split: str) -> str:
    first, *others = results.classifier(method, split).candidates()
    if not others:
        return first.family.phrase(first.value)
    families = dict.fromkeys(candidate.family.caption for candidate in (first, *others))
    where = "in a search nested inside the training folds"
    if results.settings.split[split].selects_on_test_folds:
        where = "on the test folds themselves, as published, which flatters the winner"
    return f"the best of {len(others) + 1} classifiers ({', '.join(families)}) by F1 {where}"


def _scaling(results: Results) -> Iterator[str]:
    used = (results.classifier(m, s) for m in results.methods for s in results.splits)
    if any(tried.family.scales for classifier in used for tried in classifier.candidates()):
        yield "Where features were scaled, that was fitted on training samples only."


def _sham(results: Results) -> Iterator[str]:
    if not results.tables["sham"].empty:
        ((family, value),) = results.settings.classifier.for_sham().candidates()
        yield (
            "As a sham control, one random run of each subject's non-stress samples, as long as "
            f"their real share of stress, was called stress and scored by {family.phrase(value)}."
        )
