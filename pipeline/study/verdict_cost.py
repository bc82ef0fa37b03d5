"""What a verdict costs with each method, on this computer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from time import process_time

from threadpoolctl import threadpool_limits

from pipeline.arrays import thinned
from pipeline.cohort.baseline import baseline_of
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import as_labelled, features_of, preferred_classifier
from pipeline.study.store import Store

_MOST_TRAINING = 1000
_REPEATS = 2
"""The work is timed twice, since the first call may compile."""


@dataclass(frozen=True)
class Cost:
    method: str
    verdicts_per_minute: float
    features_us: float
    classifier_us: float
    """Both are the processor time of one verdict, in microseconds."""


def measure_costs(settings: StudySettings, store: Store) -> Iterator[Cost]:
    """Time each method on the first recording that it scored, with the same forest for all."""
    for name in store.plan.methods:
        for subject in store.subjects_in(f"{paths.SCORES}/{name}")[:1]:
            with threadpool_limits(1):
                cost = _cost(settings, store, name, subject)
            yield cost


def _cost(settings: StudySettings, store: Store, name: str, subject: str) -> Cost:
    method = settings.method[name]
    samples = store.read(f"{paths.SAMPLES}/{name}", subject)
    assert samples is not None
    entries = store.cohort.by_subject()[subject]
    entry = next(e for e in entries if e.recording == samples["recording"].iloc[0])
    baseline = baseline_of(entry, entries, settings.calibration)
    extract = partial(features_of, method, entry, baseline, store.read_beats(subject))
    count = len(extract())
    data = as_labelled(samples)
    classifier = settings.classifier.plain_forest().resolve(preferred_classifier(method), False)
    ((family, value),) = classifier.candidates()
    training = data.select(thinned(len(data.label), _MOST_TRAINING))
    if training.label.min() == training.label.max():
        training = data
    score = partial(family.fit(value, training, settings.seed).score, data.features)
    return Cost(
        name,
        60 * count / entry.protocol.duration,
        1e6 * _seconds(extract) / count,
        1e6 * _seconds(score) / len(data.label),
    )


def _seconds(work: Callable[[], object]) -> float:
    taken = []
    for _ in range(_REPEATS):
        start = process_time()
        work()
        taken.append(process_time() - start)
    return min(taken)
