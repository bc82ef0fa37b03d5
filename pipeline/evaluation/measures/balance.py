"""Whether the threshold suits the subject, however much of their time is stress."""

from dataclasses import dataclass

from pipeline.evaluation.measures.contract import SHARE, Column, Measure
from pipeline.evaluation.metrics import balanced_accuracy_of
from pipeline.evaluation.trial import Row, Trial


@dataclass(frozen=True)
class Balance(Measure):
    kind = "balance"
    order = 2
    table = "table2"
    columns = (
        Column(
            "balanced_accuracy",
            "Balanced accuracy",
            "The mean of the accuracies on stress and on non-stress samples; 0.5 is chance",
            3,
            SHARE,
        ),
    )

    def of(self, trial: Trial) -> Row:
        value = balanced_accuracy_of(trial.column("label"), trial.column("score"))
        return {"balanced_accuracy": value}
