"""Table II: how well the scores tell stress samples from the others."""

from dataclasses import dataclass

from pipeline.classifiers.family import BOUNDARY
from pipeline.evaluation.measures.contract import SHARE, Column, Measure
from pipeline.evaluation.metrics import five_metrics
from pipeline.evaluation.trial import Row, Trial


@dataclass(frozen=True)
class Classification(Measure):
    kind = "classification"
    order = 1
    table = "table2"
    columns = tuple(
        Column(name, title, meaning, 3, SHARE, compared=True, headline=name in ("f1", "auroc"))
        for name, title, meaning in (
            ("accuracy", "Accuracy", "The share of samples whose verdict is right"),
            ("precision", "Precision", "The share of stress verdicts that are right"),
            ("recall", "Recall", "The share of stress samples that get a stress verdict"),
            ("f1", "F1", "The harmonic mean of precision and recall"),
            ("auroc", "AUROC", "The chance that a stress sample outscores a non-stress one"),
        )
    )

    def of(self, trial: Trial) -> Row:
        return five_metrics(trial.column("label"), trial.column("score"))

    def sentence(self) -> str:
        return f"A score above {BOUNDARY:g} counted as stress."


METRICS = tuple(column.name for column in Classification.columns)
