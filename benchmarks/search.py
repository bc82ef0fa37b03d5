"""The published grid search against GridSearchCV, over the same grids and folds."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from benchmarks.measuring import real_cohort, timed
from pipeline.classifiers.all_classifiers import Classifier
from pipeline.classifiers.family import Candidate
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.classifiers.search import search
from pipeline.cli.options import read_settings
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.evaluation.splits.shuffled import Shuffled
from pipeline.methods.hbm import Hbm
from pipeline.methods.method import Method
from pipeline.methods.whrv import Whrv
from pipeline.readers.recording_beats import beats_of_recording
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import Labelling, as_labelled, samples_of_subject


def scikit_learn(candidate: Candidate, seed: int) -> Any:
    """The candidate as a plain script would write it."""
    value = candidate.value
    model = {
        "forest": RandomForestClassifier(int(value), max_features="sqrt", random_state=seed),
        "linear_svm": LinearSVC(C=value, random_state=seed),
        "kernel_svm": SVC(C=1, gamma=1 / (2 * value**2)),
        "knn": KNeighborsClassifier(int(value)),
    }[candidate.family.kind]
    scaling = StandardScaler() if candidate.family.scales else "passthrough"
    return Pipeline([("scaling", scaling), ("model", model)])


def grid_search_cv(
    data: Labelled, folds: list[Fold], candidates: list[Candidate], seed: int
) -> Candidate:
    grid = [{name: [step] for name, step in scikit_learn(c, seed).steps} for c in candidates]
    pairs = [(fold.train, fold.test) for fold in folds]
    peer = GridSearchCV(
        scikit_learn(candidates[0], seed), grid, scoring="f1", cv=pairs, refit=False
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        means = peer.fit(data.features, data.label).cv_results_["mean_test_score"]
    return candidates[int(np.argmax(means >= means.max() - 1e-12))]


def real_subjects(folder: Path, method: Method) -> Iterator[tuple[str, Labelled]]:
    """Every sixth of the cohort."""
    options = read_settings(StudySettings, "run", ["dataset=folder", f"dataset.path={folder}"])
    labelling = Labelling(options.calibration, options.max_gap_s)
    for subject, entries in list(load_cohort(options.dataset).by_subject().items())[::6]:
        beats = {e.recording: beats_of_recording(open_recording(e), options.beats) for e in entries}
        yield subject, as_labelled(samples_of_subject(labelling, "", method, (entries, beats))[0])


def main() -> None:
    if not (folder := real_cohort()):
        return
    candidates = Classifier("search").candidates()
    for method in (Whrv(), Hbm()):
        seconds = np.zeros(2)
        for subject, data in real_subjects(folder, method):
            folds = Shuffled().cut(data, 0)
            search(data, folds, [Candidate(ForestFamily(), 2)], 0)  # Loads the compiled code.
            ours_s, (ours, _) = timed(search, data, folds, candidates, 0)
            peer_s, peer = timed(grid_search_cv, data, folds, candidates, 0)
            seconds += ours_s, peer_s
            print(
                f"  {subject}, {len(data.label)} samples: {peer_s / ours_s:.0f} times as fast. "
                f"Winner: {ours.family.kind} {ours.value:g}; theirs: {peer.family.kind} "
                f"{peer.value:g}"
            )
        print(
            f"{method.title}: {seconds[0]:.1f} s against {seconds[1]:.1f} s for GridSearchCV, "
            f"{seconds[1] / seconds[0]:.1f} times as fast (target 20 for HBM)."
        )
