"""As published: random, equal, stratified groups. Neighbours in time land on both sides."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge

from pipeline.study.splits.contract import Fold, Labelled, Split, require_both_classes


@dataclass(frozen=True, kw_only=True)
class Shuffled(Split):
    selects_on_test_folds = True

    kind: Literal["shuffled"] = "shuffled"
    folds: Annotated[int, Ge(2)] = 5

    def cut(self, data: Labelled, seed: int) -> list[Fold]:
        from sklearn.model_selection import StratifiedKFold

        require_both_classes(data.label, self.folds)
        splitter = StratifiedKFold(self.folds, shuffle=True, random_state=seed)
        return [Fold(train, test) for train, test in splitter.split(data.label, data.label)]
