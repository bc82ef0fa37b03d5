"""The linear support vector machine."""

import warnings
from dataclasses import dataclass
from typing import Annotated

from pipeline.arrays import Floats
from pipeline.classifiers.family import DECADES, Family, Scaled, Sizes, fit_scaling, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import Key


@dataclass(frozen=True)
class LinearSvm(Scaled):
    weights: Floats
    intercept: float

    def score(self, features: Floats) -> Floats:
        margins = (self.standardise(features) * self.weights).sum(axis=1) + self.intercept
        return logistic(margins)

    def fits(self, width: int) -> bool:
        return super().fits(width) and self.weights.shape == (width,)


@dataclass(frozen=True)
class LinearSvmFamily(Family):
    """A linear support vector machine (SVM), with the best C of its grid."""

    kind = "linear_svm"
    title = "linear SVM"
    order = 2
    predictor = LinearSvm
    published = True
    scales = True
    cost = 2

    grid: Annotated[Sizes, Key("grid.c")] = DECADES
    """The linear SVM takes the best of these values of C."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid

    def fit(self, value: float, data: Labelled, seed: int) -> LinearSvm:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import LinearSVC

        scaling = fit_scaling(data.features)
        # The grid's largest C need not converge. Such a fit is judged by its F1 like any other.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            svm = LinearSVC(C=value, random_state=seed)
            svm.fit(scaling.standardise(data.features), data.label)
        return LinearSvm(scaling.mean, scaling.scale, svm.coef_[0], float(svm.intercept_[0]))

    def phrase(self, value: float) -> str:
        return f"a linear SVM (C = {value:g})"
