"""The two analyses of the fair contest: equal memory, and what the waves add to the rhythm.

Both run under the study's most trusted split, and give a row for each subject and entrant.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.evaluation import fair_features
from pipeline.evaluation.coverage import unusable_events
from pipeline.evaluation.measures.budget import Budget
from pipeline.evaluation.measures.catalogue import DetectionSection
from pipeline.evaluation.metrics import auroc_of, mean_of
from pipeline.evaluation.splits.contract import Split, most_trusted
from pipeline.evaluation.splits.subject import BySubject
from pipeline.evaluation.trial import Row, Trial, on_common_instants
from pipeline.evaluation.validation import seed_for, with_sham_labels
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.workflow import samples, scores
from pipeline.workflow.cache import narrowed, run_cached
from pipeline.workflow.folder import ParquetFolder
from pipeline.workflow.sample_table import FEATURE, as_labelled
from pipeline.workflow.store import Store

Entrant = tuple[str, float]
"""A method's name, and its memory in seconds."""
_SAMPLES = "data/samples"


@dataclass(frozen=True, kw_only=True)
class Options(scores.ShamOptions, samples.Options):
    detection: DetectionSection


def equal_memory(options: Options, store: Store, memories_s: tuple[float, ...]) -> list[Row]:
    entrants = fair_features.at_equal_memory(*_published_pair(options), memories_s)
    scoring = _scoring_options(options, store)
    scored: dict[Entrant, set[str]] = {}
    with _scratch_store(store, scoring) as scratch:
        for entrant, method in entrants.items():
            folder = _write_samples(options, store, scratch, _label(entrant), method)
            scored[entrant] = set()
            for subject, result in scores.score_samples(scoring, scratch, folder):
                if result.real:
                    scratch.write(f"{folder}/scores", subject, result.real)
                    scored[entrant].add(subject)

        # Every mean must be over the same people. So an entrant that most of them lack is
        # dropped, and then anyone who lacks one of the rest.
        most = max(len(subjects) for subjects in scored.values())
        kept = [entrant for entrant in entrants if 2 * len(scored[entrant]) > most]
        rows = []
        for subject, entries in store.cohort.by_subject().items():
            if kept and all(subject in scored[entrant] for entrant in kept):
                methods = {entrant: entrants[entrant] for entrant in kept}
                rows += _memory_rows(options, store, scratch, entries, methods)
    return rows


def _published_pair(options: Options) -> tuple[Hbm, Whrv]:
    """HBM and W-HRV with the study's options for them, where it has any."""
    hbm = options.method.get(Hbm.kind)
    whrv = options.method.get(Whrv.kind)
    return hbm if isinstance(hbm, Hbm) else Hbm(), whrv if isinstance(whrv, Whrv) else Whrv()


def _label(entrant: Entrant) -> str:
    name, memory_s = entrant
    return f"{name} at {memory_s:g} s"


def _memory_rows(
    options: Options,
    store: Store,
    scratch: Store,
    entries: list[Entry],
    methods: dict[Entrant, Method],
) -> list[Row]:
    """One subject's AUROC on the seconds that all entrants share, and their delay at the budget."""
    subject = entries[0].subject
    protocols = {entry.recording: entry.protocol for entry in entries}
    least_percent = options.detection.min_usable_percent
    unusable = {
        recording: unusable_events(beats, protocols[recording], least_percent)
        for recording, beats in store.read_beats(subject).items()
    }
    seed = seed_for(options.seed, subject)
    trial_of = partial(Trial.of, smoothing=1, protocols=protocols, unusable=unusable, seed=seed)

    trials: dict[tuple[Entrant, str], Trial] = {}
    for entrant, method in methods.items():
        folder = f"{_SAMPLES}/{_label(entrant)}"
        scored = scratch.read(f"{folder}/scores", subject)
        features = scratch.read(folder, subject)
        assert scored is not None
        assert features is not None
        trials[entrant, ""] = trial_of(scored, method)
        if isinstance(method, fair_features.MeanHeartRate):
            # A forest makes little of one feature, so the heart rate is also its own score.
            both = scored.merge(features, on=["recording", "time"], suffixes=("", "_again"))
            untrained = scored.assign(score=both[FEATURE + method.columns[0]].to_numpy())
            trials[entrant, "untrained_"] = trial_of(untrained, method)

    label, common = on_common_instants(list(trials.values()), protocols, options.max_gap_s)
    who = {"subject": subject, "group": entries[0].group, "split": scratch.plan.splits[0]}
    rows = {key: who | {"method": key[0], "memory_s": key[1]} for key in methods}
    for ((entrant, prefix), trial), score in zip(trials.items(), common, strict=True):
        found = options.detection.measure(Budget).of(trial)
        rows[entrant][f"{prefix}auroc"] = auroc_of(label, score)
        for column in ("budget_delay_s", "chance_delay_s", "budget_caught_percent"):
            rows[entrant][prefix + column] = found[column]
    return list(rows.values())


def waves(options: Options, store: Store) -> list[Row]:
    scoring = _scoring_options(options, store)
    classifier = replace(options.classifier, estimator=_scaled_logistic_regression())
    scoring = replace(scoring, classifier=classifier)
    draws = options.sham_draws if options.sham else 0
    with _scratch_store(store, scoring) as scratch:
        folder = _write_samples(options, store, scratch, "waves", fair_features.RhythmAndWaves())
        real = _auroc_by_features(scoring, scratch, folder, None)
        shams = [_auroc_by_features(scoring, scratch, folder, k / draws) for k in range(draws)]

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
                    "split": next(iter(scoring.split)),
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
    scoring: scores.Options, scratch: Store, folder: str, sham_turn: float | None
) -> dict[str, dict[str, float]]:
    """By subject and set of features. With `sham_turn`, the event is a made-up one."""
    subjects = scratch.subjects_in(folder)
    (split,) = scoring.split.values()

    def frames(columns: tuple[str, ...]) -> Iterator[pd.DataFrame]:
        for subject in subjects:
            frame = scratch.read(folder, subject)
            assert frame is not None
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
        results = scores.score_frames(
            scoring, scratch.plan, title, subjects, partial(frames, columns)
        )
        for subject, result in results:
            for scored in result.real:
                auroc = auroc_of(scored["label"].to_numpy(), scored["score"].to_numpy())
                found.setdefault(subject, {})[name] = auroc
    return found


def _with_sham_event(frame: pd.DataFrame, split: Split, seed: int, turn: float) -> pd.DataFrame:
    if (frame["label"] == 1).all():
        return frame  # With one class only, it is left out as the real event is.
    each_recording = not split.trains_on_same_recording
    rows, pretend = with_sham_labels(as_labelled(frame), seed, each_recording, turn)
    return frame.iloc[rows].assign(label=pretend.label).reset_index(drop=True)


def _scoring_options(options: Options, store: Store) -> scores.Options:
    splits = {name: options.split[name] for name in store.plan.splits}
    name = most_trusted(splits)
    split = splits[name]
    if split.tests_saved_model:
        # There is no saved model of these features, so they train on the other subjects.
        name, split = BySubject.kind, BySubject()
    return scores.Options(
        engine=options.engine,
        cache=options.cache,
        seed=options.seed,
        classifier=options.classifier,
        split={name: split},
        sham=False,
    )


@contextmanager
def _scratch_store(store: Store, scoring: scores.Options) -> Iterator[Store]:
    """A store on disk, so that memory does not grow with the cohort."""
    with TemporaryDirectory(prefix="beatstress-") as folder:
        plan = replace(store.plan, splits=list(scoring.split))
        yield Store(store.cohort, plan, ParquetFolder(Path(folder)))


def _write_samples(
    options: Options, store: Store, scratch: Store, name: str, method: Method
) -> str:
    """Returns their folder in `scratch`."""
    subjects = store.cohort.by_subject()
    items = ((entries, store.read_beats(subject)) for subject, entries in subjects.items())
    labelling = narrowed(samples.LabelOptions, options)
    task = partial(samples.samples_of_subject, labelling, name, method)
    results = run_cached(options, f"Samples: {name}", len(subjects), task, items)
    folder = f"{_SAMPLES}/{name}"
    for subject, (frame, _) in zip(subjects, results, strict=True):
        scratch.write(folder, subject, [frame])
    return folder
