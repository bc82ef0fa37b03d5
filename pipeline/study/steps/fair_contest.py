"""The two analyses of the fair contest: equal memory, and what the waves add to the rhythm.

Both run under the study's most trusted split, and give a row for each subject and entrant. Their
features are in `evaluation/fair_features.py`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.evaluation import fair_features
from pipeline.evaluation.measures.budget import delay_at_budget
from pipeline.evaluation.measures.scored_subject import Row, ScoredSubject, on_common_instants
from pipeline.evaluation.metrics import auroc_of, mean_of
from pipeline.evaluation.signal_quality import unusable_events
from pipeline.evaluation.splits.by_subject import BySubject
from pipeline.evaluation.splits.split import Split, most_trusted
from pipeline.evaluation.validation import seed_for, with_sham_labels
from pipeline.execution.cache import TaskRunner
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import FEATURE, as_labelled, write_samples
from pipeline.study.steps.score_samples import Scoring, score_folder, score_frames
from pipeline.study.store import ParquetFolder, Store

Entrant = tuple[str, float]
"""An entrant is a method's name, and its memory in seconds."""


def at_equal_memory(settings: StudySettings, store: Store) -> list[Row]:
    hbm, whrv = _published_pair(settings)
    entrants = fair_features.at_equal_memory(hbm, whrv, settings.analyses.memories_s)
    scoring = _scoring(settings, store)
    runner = TaskRunner(settings.engine, settings.cache)
    (split,) = scoring.splits
    scored: dict[Entrant, set[str]] = {}
    with _scratch_store(store) as scratch:
        for entrant, method in entrants.items():
            folder = write_samples(settings, store, scratch, _name(entrant), method)
            scored[entrant] = set()
            for subject, result in score_folder(scoring, runner, scratch, folder):
                if result.real:
                    scratch.write(f"{paths.SCORES}/{_name(entrant)}", subject, result.real)
                    scored[entrant].add(subject)

        # Every mean must be over the same people. So an entrant that most of them lack is
        # dropped, and then anyone who lacks one of the rest.
        most = max(len(subjects) for subjects in scored.values())
        kept = {key: method for key, method in entrants.items() if 2 * len(scored[key]) > most}
        rows = []
        for subject, entries in store.cohort.by_subject().items():
            if kept and all(subject in scored[entrant] for entrant in kept):
                whose = {"subject": subject, "group": entries[0].group, "split": split}
                for row in _memory_rows(settings, store, scratch, entries, kept):
                    rows.append(whose | row)
    return rows


def _published_pair(settings: StudySettings) -> tuple[Hbm, Whrv]:
    """Give HBM and W-HRV with the study's options for them, where it has any."""
    hbm = settings.method.get(Hbm.kind)
    if not isinstance(hbm, Hbm):
        hbm = Hbm()
    whrv = settings.method.get(Whrv.kind)
    if not isinstance(whrv, Whrv):
        whrv = Whrv()
    return hbm, whrv


def _name(entrant: Entrant) -> str:
    name, memory_s = entrant
    return f"{name} at {memory_s:g} s"


def _memory_rows(
    settings: StudySettings,
    store: Store,
    scratch: Store,
    entries: list[Entry],
    methods: dict[Entrant, Method],
) -> list[Row]:
    """Give a subject's AUROC on the seconds that all entrants share, and the delay of each."""
    subject = entries[0].subject
    protocols = {entry.recording: entry.protocol for entry in entries}
    least_percent = settings.detection.min_usable_percent
    unusable = {
        recording: unusable_events(beats, protocols[recording], least_percent)
        for recording, beats in store.read_beats(subject).items()
    }
    seed = seed_for(settings.seed, subject)
    along_time = partial(
        ScoredSubject.of, smoothing=1, protocols=protocols, unusable=unusable, seed=seed
    )

    # The key is the entrant, and the prefix of its columns.
    variants: dict[tuple[Entrant, str], ScoredSubject] = {}
    for entrant, method in methods.items():
        scores = scratch.read(f"{paths.SCORES}/{_name(entrant)}", subject)
        features = scratch.read(f"{paths.SAMPLES}/{_name(entrant)}", subject)
        assert scores is not None
        assert features is not None
        variants[entrant, ""] = along_time(scores, method)
        if isinstance(method, fair_features.MeanHeartRate):
            # A forest makes little of one feature, so the heart rate is also its own score.
            both = scores.merge(features, on=["recording", "time"], suffixes=("", "_again"))
            untrained = scores.assign(score=both[FEATURE + method.columns[0]].to_numpy())
            variants[entrant, "untrained_"] = along_time(untrained, method)

    label, common = on_common_instants(list(variants.values()), protocols, settings.max_gap_s)
    rows = {(name, memory_s): {"method": name, "memory_s": memory_s} for name, memory_s in methods}
    for ((entrant, prefix), scored), score in zip(variants.items(), common, strict=True):
        at_budget = delay_at_budget(scored, settings.detection)
        rows[entrant][f"{prefix}auroc"] = auroc_of(label, score)
        for column in ("budget_delay_s", "chance_delay_s", "budget_caught_percent"):
            rows[entrant][prefix + column] = at_budget[column]
    return list(rows.values())


def what_waves_add(settings: StudySettings, store: Store) -> list[Row]:
    classifier = replace(settings.classifier, estimator=_scaled_logistic_regression())
    scoring = replace(_scoring(settings, store), classifier=classifier)
    runner = TaskRunner(settings.engine, settings.cache)
    (split,) = scoring.splits
    draws = settings.sham_draws if settings.sham else 0
    with _scratch_store(store) as scratch:
        folder = write_samples(settings, store, scratch, "waves", fair_features.RhythmAndWaves())
        auroc_by_features = partial(_auroc_by_features, scoring, runner, scratch, folder)
        real = auroc_by_features(None)
        shams = [auroc_by_features(draw / draws) for draw in range(draws)]

    rows = []
    for subject, aurocs in real.items():
        group = store.cohort.by_subject()[subject][0].group
        own_shams = [sham[subject] for sham in shams if subject in sham]
        for features, auroc in aurocs.items():
            sham_gains = np.array([sham[features] - sham["rhythm"] for sham in own_shams])
            rows.append(
                {
                    "subject": subject,
                    "group": group,
                    "split": split,
                    "features": features,
                    "auroc": auroc,
                    "gain": auroc - aurocs["rhythm"],
                    "sham_auroc": mean_of([np.array([sham[features] for sham in own_shams])]),
                    "sham_gain": mean_of([sham_gains]),
                }
            )
    return rows


def _scaled_logistic_regression() -> object:
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(StandardScaler(), LogisticRegression(solver="newton-cholesky"))


def _auroc_by_features(
    scoring: Scoring, runner: TaskRunner, scratch: Store, folder: str, sham_turn: float | None
) -> dict[str, dict[str, float]]:
    """Give the AUROC by subject and set of features. With `sham_turn`, the event is made up."""
    subjects = scratch.subjects_in(folder)
    (split,) = scoring.splits.values()

    def frames(columns: tuple[str, ...]) -> Iterator[pd.DataFrame]:
        for subject, frame in zip(subjects, scratch.read_each(folder), strict=True):
            if sham_turn is not None:
                frame = _with_sham_event(frame, split, seed_for(scoring.seed, subject), sham_turn)
            facts = [name for name in frame.columns if not name.startswith(FEATURE)]
            # Blocked folds then keep the longest running mean between training and test beats.
            yield frame[facts + [FEATURE + name for name in columns]].assign(
                reach_s=float(max(fair_features.RHYTHM_SPANS_S))
            )

    found: dict[str, dict[str, float]] = {}
    for name, columns in fair_features.FEATURE_SETS.items():
        title = name if sham_turn is None else f"{name}, sham"
        results = score_frames(scoring, runner, title, subjects, partial(frames, columns))
        for subject, result in results:
            for scored in result.real:
                auroc = auroc_of(scored["label"].to_numpy(), scored["score"].to_numpy())
                found.setdefault(subject, {})[name] = auroc
    return found


def _with_sham_event(frame: pd.DataFrame, split: Split, seed: int, turn: float) -> pd.DataFrame:
    if (frame["label"] == 1).all():
        return frame  # With one class only, it is left out as the real event is.
    each_recording = not split.trains_on_same_recording
    rows, made_up = with_sham_labels(as_labelled(frame), seed, each_recording, turn)
    return frame.iloc[rows].assign(label=made_up.label).reset_index(drop=True)


def _scoring(settings: StudySettings, store: Store) -> Scoring:
    splits = {name: settings.split[name] for name in store.plan.splits}
    name = most_trusted(splits)
    trusted = {name: splits[name]}
    if splits[name].tests_saved_model:
        # There is no saved model of these features, so they train on the other subjects.
        trusted = {BySubject.kind: BySubject()}
    return Scoring(trusted, settings.classifier, settings.seed, store.plan.hide_calibration)


@contextmanager
def _scratch_store(store: Store) -> Iterator[Store]:
    """Give a store on disk, so that memory does not grow with the cohort."""
    with TemporaryDirectory(prefix="beatstress-") as folder:
        yield Store(store.cohort, store.plan, ParquetFolder(Path(folder)))
