"""Logistic regression with no negative weight, for features that rise under stress."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Gt

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.contract import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import HAS_ECG, Key


@dataclass(frozen=True)
class Monotone:
    """Two linear models, a row each: for an RR list, and for an ECG."""

    weights: Floats
    intercepts: Floats
    switch: int
    """The column that says which applies, or -1 if they are the same."""

    def score(self, features: Floats) -> Floats:
        part = (features[:, self.switch] > 0).astype(int)
        return logistic((features * self.weights[part]).sum(axis=1) + self.intercepts[part])

    def fits(self, width: int) -> bool:
        shapes = self.weights.shape == (2, width) and self.intercepts.shape == (2,)
        return shapes and isinstance(self.switch, int) and -1 <= self.switch < width


@dataclass(frozen=True)
class MonotoneFamily(Family):
    """Logistic regression with no negative weight, for features that rise under stress."""

    kind = "monotone"
    title = "monotone logistic regression"
    order = 6
    predictor = Monotone
    scales = True

    penalty: Annotated[float, Gt(0), Key("monotone.penalty")] = 0.2
    """On the squared weights of standardised features, beside the mean log loss."""

    def fit(self, value: float, data: Labelled, seed: int) -> Monotone:
        """The part for RR lists learns from all samples, and the other from those of an ECG."""
        width = data.features.shape[1]
        switch = data.columns.index(HAS_ECG) if HAS_ECG in data.columns else -1
        from_rr = self._fit_part(data, np.arange(width if switch < 0 else switch))
        ecg = data.select(np.flatnonzero(data.features[:, switch] > 0))
        from_ecg = from_rr
        if switch >= 0 and len(np.unique(ecg.label)) == 2:
            from_ecg = self._fit_part(ecg, np.delete(np.arange(width), switch))
        both = np.array([from_rr, from_ecg])
        return Monotone(both[:, :-1], both[:, -1], switch)

    def phrase(self, value: float) -> str:
        return (
            f"a logistic regression with no negative weight (ridge penalty {self.penalty:g}; "
            "cohorts, subjects and classes weighted equally)"
        )

    def _fit_part(self, data: Labelled, columns: Ints) -> Floats:
        """The weight of every feature, then the intercept. scikit-learn takes no bounds."""
        from scipy.optimize import minimize

        share, features = _equal_shares(data), data.features[:, columns]
        mean = share @ features
        scale = np.where(np.ptp(features, axis=0) > 0, np.sqrt(share @ (features - mean) ** 2), 1)
        design = np.column_stack([(features - mean) / scale, np.ones(len(features))])
        ridge = np.r_[np.full(len(columns), self.penalty), 0.0]

        def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
            margins = design @ weights
            loss = share @ (np.logaddexp(0, margins) - data.label * margins)
            gradient = (share * (logistic(margins) - data.label)) @ design
            return float(loss + ridge @ weights**2 / 2), gradient + ridge * weights

        bounds = [*[(0, None)] * len(columns), (None, None)]
        best = minimize(loss_and_gradient, np.zeros(len(ridge)), jac=True, bounds=bounds, tol=1e-12)
        found = np.zeros(data.features.shape[1] + 1)
        found[columns] = best.x[:-1] / scale
        found[-1] = best.x[-1] - found[columns] @ mean
        return found


def _equal_shares(data: Labelled) -> Floats:
    """So that a large cohort, a long recording or a long rest does not outvote the others."""
    rows = pd.DataFrame({"cohort": data.cohorts, "subject": data.subject, "label": data.label})
    subjects = rows.groupby(["cohort", "label"])["subject"].transform("nunique")
    share = 1 / (subjects * rows.groupby(["subject", "label"])["label"].transform("size"))
    return np.asarray(share / share.sum(), float)
