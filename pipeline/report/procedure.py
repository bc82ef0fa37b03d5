"""The methods paragraph, made from the config that ran."""

import shlex
from collections.abc import Iterator

from pipeline.ecg.settings import BeatSettings, PaperFiducials, PaperGate, ThresholdPeaks
from pipeline.report.provenance import git_commit, versions
from pipeline.report.results import Results, split_title
from pipeline.report.tables.details import CLASSIFIER_TITLES
from pipeline.study.splits.blocked import Blocked
from pipeline.study.splits.shuffled import Shuffled
from pipeline.study.splits.subject import BySubject

_FEW_FEATURES = 12
_SINGLE = {
    "forest": "a random forest of {:g} trees",
    "boosted": "{:g} boosted trees",
    "linear_svm": "a linear SVM (C = {:g})",
    "kernel_svm": "a kernel SVM (σ = {:g})",
    "knn": "k-NN (k = {:g})",
}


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
        "Scaling was fitted on training samples only, and a score above 0.5 counted as stress.",
        *_sham(results),
        f"Metrics were computed for each subject and then averaged; intervals are "
        f"{100 * settings.statistics.confidence:g}% percentile intervals from "
        f"{settings.statistics.resamples} bootstrap resamples of subjects.",
        f"Alarms followed the rule '{settings.rule}', and one within "
        f"{settings.detection.merge_s:g} s of the last continued it.",
    ]
    return " ".join(sentences)


def repetition(results: Results) -> dict[str, str]:
    """What it takes to repeat the run."""
    commit, edited = git_commit()
    return {
        "Command": shlex.join(["python", "-m", "pipeline.run", *results.settings.overrides]),
        "Seed": str(results.settings.seed),
        "Data digest": results.cohort.digest(),
        "Commit": (commit or "unknown") + " with uncommitted edits" * edited,
        "Versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }


def _beats(beats: BeatSettings) -> Iterator[str]:
    peaks = "a Pan-Tompkins detector"
    if isinstance(beats.r_peaks, ThresholdPeaks):
        peaks = f"a threshold of {beats.r_peaks.threshold:g} on a scale to {beats.r_peaks.scale:g}"
    points = "in windows that follow the local RR interval (fiducials=robust)"
    if isinstance(beats.fiducials, PaperFiducials):
        points = f"by the published rules after a {beats.fiducials.cutoff_hz:g} Hz low-pass filter"
    yield f"R peaks were found with {peaks}, and the other five points of each beat {points}."
    bounds = f"between {beats.gate.min_qtc_s:g} and {beats.gate.max_qtc_s:g} s"
    if isinstance(beats.gate, PaperGate):
        yield (
            f"A beat was kept if QR was at most {beats.gate.max_qr_s:g} s and the corrected time "
            f"from Q to the T peak lay {bounds}."
        )
    else:
        yield (
            "A beat was kept if it was neither ectopic nor noisy, its points were in order, and "
            f"its QTc lay {bounds}."
        )
    if beats.movement.reject:
        yield "Beats during movement were rejected."


def _method(results: Results, name: str) -> str:
    method = results.settings.method[name]
    listed = f" ({', '.join(method.columns)})" if len(method.columns) <= _FEW_FEATURES else ""
    sample = "each beat"
    if method.reach_s:
        sample = f"{method.reach_s:g} s windows, one every {method.step_s:g} s"
    smoothed = " and ".join(str(count) for count in method.smoothing if count > 1)
    return (
        f"{results.title(name)} used {len(method.columns)} "
        f"feature{'s' * (len(method.columns) > 1)}{listed} of {sample}"
        + (f", and is also given after a trailing mean of {smoothed} scores." if smoothed else ".")
    )


def _calibration(results: Results) -> Iterator[str]:
    calibration = results.settings.calibration
    if any(results.settings.method[name].calibrated for name in results.methods):
        yield (
            f"Calibrated methods took as reference each recording's stage '{calibration.stage}', "
            f"or else its first {calibration.fallback_s:g} s."
        )
    if results.hides_calibration:
        yield "On unseen subjects, no method was trained or scored on that span."


def _split(results: Results, name: str) -> str:
    split = results.settings.split[name]
    how = f"The split '{split_title(name)}' left out one of a subject's recordings at a time"
    if isinstance(split, Shuffled):
        how = f"Shuffled folds were {split.folds} random stratified folds within each subject"
    elif isinstance(split, Blocked):
        how = (
            f"Blocked folds cut each class of a subject into {split.folds} consecutive blocks "
            "(two or four times as many where a short stage would otherwise leave nothing to train "
            f"on) and trained on nothing within {split.gap_s:g} s, or one window, of a test sample"
        )
    elif isinstance(split, BySubject):
        how = (
            f"Unseen subjects were left out in turn (in at most {split.max_folds} folds, each "
            f"trained on at most {split.max_training:,} evenly spread samples)"
        )
    users: dict[str, list[str]] = {}
    for method in results.methods:
        users.setdefault(_classifier(results, method, name), []).append(results.title(method))
    parts = (what + f" for {' and '.join(who)}" * (len(users) > 1) for what, who in users.items())
    return f"{how}, with {'; '.join(parts)}."


def _classifier(results: Results, method_name: str, split_name: str) -> str:
    method, split = results.settings.method[method_name], results.settings.split[split_name]
    if not method.needs_labels:
        return "no classifier"
    classifier = results.settings.classifier.resolve(method, split.selects_on_test_folds)
    first, *others = classifier.candidates()
    if not others:
        return _SINGLE[first.family].format(first.value)
    families = dict.fromkeys(CLASSIFIER_TITLES[c.family] for c in (first, *others))
    where = "in a search nested inside the training folds"
    if split.selects_on_test_folds:
        where = "on the test folds themselves, as published, which flatters the winner"
    return f"the best of {len(others) + 1} classifiers ({', '.join(families)}) by F1 {where}"


def _sham(results: Results) -> Iterator[str]:
    if not results.tables["sham"].empty:
        yield (
            "As a sham control, one random run of each subject's non-stress samples, as long as "
            f"their real share of stress, was called stress and scored by a "
            f"{results.settings.classifier.trees}-tree forest."
        )
