"""A cohort → one model file, for `pipeline.train`."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pipeline.cohort.loading import load_cohort
from pipeline.cohort.manifest import Cohort, Entry, SimulatedSource
from pipeline.config.study import TrainSettings
from pipeline.errors import InputError, raise_problems, suggest
from pipeline.files import check_output_file
from pipeline.live.model import Model, Recipe, save_model
from pipeline.report.provenance import versions
from pipeline.report.record import Run, origin_tags, parameters
from pipeline.report.results import split_title, title_of
from pipeline.report.tables.details import CLASSIFIER_TITLES
from pipeline.report.tables.display import METRIC_TITLES, number
from pipeline.report.tracking import TrackingError, open_logbook
from pipeline.stages.beats import beats_of_subject
from pipeline.stages.cohort import objection_everywhere
from pipeline.stages.engine import check_engine, run_tasks
from pipeline.stages.samples import as_labelled, samples_of_subject
from pipeline.stages.scores import across_subjects, within_subject
from pipeline.stages.tables import explain_nobody
from pipeline.stages.workspace import LeftOut
from pipeline.study.metrics import five_metrics
from pipeline.study.splits.blocked import Blocked
from pipeline.study.splits.contract import Split, UnusableError, require_both_classes, thinned
from pipeline.study.splits.subject import BySubject
from pipeline.study.validation import train


def train_model(settings: TrainSettings) -> Iterator[str]:
    """Writes the model, and yields the lines that describe it."""
    ((name, method),) = settings.method.items()
    cohort = _cohort(settings)
    inputs = (
        Path(e.source.path) for e in cohort.entries if not isinstance(e.source, SimulatedSource)
    )
    output = check_output_file(settings.output, *inputs)
    if reason := objection_everywhere(method, cohort, settings.calibration):
        raise InputError(f"method={name} cannot be used: {reason}.")
    check_engine(settings.engine)
    frames = _samples(settings, name, cohort)
    split: Split = BySubject() if len(frames) > 1 else Blocked()
    pooled = pd.concat(frames, ignore_index=True)
    if method.calibrated and len(frames) > 1:  # As in the study, and so in the honest score.
        pooled = pooled[pooled["time"] > pooled["calibration_end"]]
    data = as_labelled(pooled, method)
    data = data.select(thinned(len(data.label), BySubject().max_training))
    try:
        require_both_classes(data.label, 5)
        family, predictor = train(data, method, split, settings.classifier, settings.seed)
    except UnusableError as error:
        raise InputError(f"Cannot train: {error}. Check the protocol's labels.") from None
    score, verdict = _honest_score(settings, name, split, frames)
    about = {
        "versions": versions(),
        "simulated": cohort.simulated,
        "subjects": len(frames),
        "samples": len(data.label),
        "data_digest": cohort.digest(),
        "seed": settings.seed,
        "honest_score": {"split": split.kind, **score},
    }
    save_model(
        Model(Recipe(name, method, settings.beats, settings.max_gap_s), predictor, about), output
    )
    lines = [
        f"{title_of(settings, name)} with {CLASSIFIER_TITLES[family]}, trained on "
        f"{len(data.label):,} samples of {len(frames)} {'simulated ' * cohort.simulated}"
        f"subject{'s' * (len(frames) > 1)}.",
        verdict,
    ]
    yield from (*lines, f"Model:  {output}")
    if settings.tracking.enabled:
        plain = TypeAdapter(TrainSettings).dump_python(settings, mode="json")
        params = parameters(plain) | {"method": name, "split": split.kind}
        tags = origin_tags("pipeline.train", cohort.digest(), cohort.simulated)
        title = settings.tracking.run_name or f"model {output.name}: {name}"
        yield from _log(settings, Run(title, params, score, tags, lines), output)


def _cohort(settings: TrainSettings) -> Cohort:
    cohort = load_cohort(settings.dataset, settings.subjects)
    if settings.recordings is None:
        return cohort
    known = list(dict.fromkeys(entry.recording for entry in cohort.entries))
    problems = [
        f"recordings: the chosen subjects have no recording '{name}'. {suggest(name, known)}"
        for name in settings.recordings
        if name not in known
    ]
    raise_problems("with the recordings", problems)
    return replace(
        cohort, entries=tuple(e for e in cohort.entries if e.recording in settings.recordings)
    )


def _samples(settings: TrainSettings, name: str, cohort: Cohort) -> list[pd.DataFrame]:
    subjects, task = cohort.by_subject(), partial(_samples_of_subject, settings, name)
    results = list(run_tasks(settings.engine, "Beats", len(subjects), task, subjects.values()))
    left_out = [row for _, rows in results for row in rows]
    if not (frames := [frame for frame, _ in results if len(frame)]):
        raise InputError(explain_nobody(left_out))
    for row in left_out:
        print(f"Left out: {row.subject} ({row.recording}): {row.reason}.", file=sys.stderr)
    return frames


def _samples_of_subject(
    settings: TrainSettings, name: str, entries: list[Entry]
) -> tuple[pd.DataFrame, list[LeftOut]]:
    found = beats_of_subject(settings.beats, entries)
    frame, left_out = samples_of_subject(settings, settings.method[name], (entries, found.beats))
    return frame, found.left_out + left_out


def _honest_score(
    settings: TrainSettings, name: str, split: Split, frames: list[pd.DataFrame]
) -> tuple[dict[str, Any], str]:
    """The mean metrics on data that each classifier had not seen, and a sentence about them."""
    method = settings.method[name]
    if split.within_subject:
        results = [within_subject(settings, name, {split.kind: split}, False, frames[0])]
    else:
        pooled = across_subjects(settings, name, split.kind, split, frames, method.calibrated)
        results = list(pooled.values())
    rows = [
        five_metrics(scores["label"].to_numpy(), scores["score"].to_numpy())
        for result in results
        for scores in result.real
    ]
    if not rows:
        return {}, f"No honest score could be measured: {results[0].left_out[0].reason}."
    means = pd.DataFrame(rows).mean()
    figures = ", ".join(f"{title} {number(means[key], 3)}" for key, title in METRIC_TITLES.items())
    leak = " The method remembers minutes, so this still flatters it."
    return (
        {str(key): float(value) for key, value in means.items() if np.isfinite(value)},
        f"Honest score, on {split_title(split.kind)} (n = {len(rows)}): {figures}."
        + leak * (method.remembers_minutes and split.within_subject),
    )


def _log(settings: TrainSettings, run: Run, model: Path) -> Iterator[str]:
    try:
        with open_logbook(settings.tracking) as logbook:
            logbook.add_files(logbook.add(run), model)
    except TrackingError as error:
        print(f"Warning: {error}\nThe model file is complete.", file=sys.stderr)
    else:
        yield logbook.where_to_look()
