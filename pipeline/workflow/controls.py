"""Step `controls`: beats → each control's scores, on the time and folds of the methods."""

from dataclasses import dataclass, replace

from pipeline.classifiers.all_classifiers import AUTO
from pipeline.errors import suggest
from pipeline.evaluation.controls.catalogue import CONTROLS
from pipeline.workflow import paths, samples, scores
from pipeline.workflow.store import Store

SAMPLES, SCORES = f"{paths.CONTROLS}/samples", f"{paths.CONTROLS}/scores"


@dataclass(frozen=True, kw_only=True)
class Options(scores.SplitOptions, samples.LabelOptions):
    controls: tuple[str, ...] = tuple(CONTROLS)
    """The controls to run. Without them, the report cannot say what a score is worth."""

    def __post_init__(self) -> None:
        for name in (name for name in self.controls if name not in CONTROLS):
            raise ValueError(f"there is no control '{name}'. {suggest(name, CONTROLS)}")


def run(options: Options, store: Store) -> None:
    scoring = scores.Options(
        engine=options.engine, cache=options.cache, seed=options.seed, split=options.split,
        sham=False,
        classifier=replace(options.classifier, name=AUTO, estimator=None),  # So each takes its own.
    )  # fmt: skip
    store.write_left_out(paths.CONTROLS, [])  # The tables count the subjects behind each row.
    for name in dict.fromkeys(options.controls):
        for subject, entries in store.cohort.by_subject().items():
            own = entries, store.read_beats(subject)
            frame = samples.samples_of_subject(options, name, CONTROLS[name], own)[0]
            store.write(f"{SAMPLES}/{name}", subject, [frame])
        for subject, result in scores.score_samples(scoring, store, f"{SAMPLES}/{name}"):
            store.write(f"{SCORES}/{name}", subject, result.real)
