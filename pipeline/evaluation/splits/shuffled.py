"""As published: random, equal groups. Neighbours in time land on both sides."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge

from pipeline.classifiers.labelled import Fold, Labelled
from pipeline.evaluation.splits.split import Split, require_both_classes


@dataclass(frozen=True, kw_only=True)
class Shuffled(Split):
    """The published protocol. It flatters every method."""

    title = "shuffled folds"
    order = 1
    selects_on_test_folds = True

    kind: Literal["shuffled"] = "shuffled"
    folds: Annotated[int, Ge(2)] = 5
    """A subject's samples are dealt into this many random folds."""
    stratified: bool = True
    """If true, each fold has the subject's share of stress. The sources' folds need not."""

    def sentence(self) -> str:
        kind = "stratified" if self.stratified else "unstratified"
        return f"Shuffled folds were {self.folds} random {kind} folds within each subject"

    def departures(self) -> list[str]:
        departures = []
        if self.stratified:
            departures.append("the shuffled folds were stratified")
        if self.folds != Shuffled.folds:
            departures.append(f"there were {self.folds} shuffled folds, not five")
        return departures

    def surely_trains(self, data: Labelled) -> bool:
        """With this, checking a cohort need not wait for scikit-learn."""
        stress = int(data.label.sum())
        return self.stratified and min(stress, len(data.label) - stress) >= self.folds

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        from sklearn.model_selection import KFold, StratifiedKFold

        require_both_classes(data.label, self.folds)
        kind = StratifiedKFold if self.stratified else KFold
        splitter = kind(self.folds, shuffle=True, random_state=seed)
        return [Fold(train, test) for train, test in splitter.split(data.label, data.label)]
