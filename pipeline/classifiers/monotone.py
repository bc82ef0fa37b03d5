"""Logistic regression with no negative weight, for features that rise under stress.

A method may have features that only an ECG gives, and say so by a feature `has_ecg`. The model then
has two parts, so that it can learn from RR lists and ECGs together, and score either.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Gt

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.parts import HAS_ECG, Key


@dataclass(frozen=True)
class Monotone:
    """Two linear models: row 0 scores the samples of an RR list, and row 1 those of an ECG."""

    weights: Floats
    intercepts: Floats
    switch: int
    """The feature in this column says which model applies. It is -1 if the two are the same."""

    def score(self, features: Floats) -> Floats:
        part = (features[:, self.switch] > 0).astype(int)
        margins = (features * self.weights[part]).sum(axis=1) + self.intercepts[part]
        return logistic(margins)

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
    """The monotone regression has this ridge penalty. A larger one gives smaller weights."""

    def fit(self, value: float, data: Labelled, seed: int) -> Monotone:
        """The part for RR lists learns from all samples, and the other from those of an ECG."""
        every_column = np.arange(data.features.shape[1])
        if HAS_ECG not in data.columns:
            switch = -1
            for_rr = for_ecg = self._fit_part(data, every_column)
        else:
            switch = data.columns.index(HAS_ECG)
            for_rr = for_ecg = self._fit_part(data, every_column[:switch])
            with_ecg = data.select(np.flatnonzero(data.features[:, switch] > 0))
            if len(np.unique(with_ecg.label)) == 2:
                for_ecg = self._fit_part(with_ecg, np.delete(every_column, switch))
        both = np.array([for_rr, for_ecg])
        return Monotone(weights=both[:, :-1], intercepts=both[:, -1], switch=switch)

    def phrase(self, value: float) -> str:
        return (
            f"a logistic regression with no negative weight (ridge penalty {self.penalty:g}; "
            "cohorts, subjects and classes weighted equally)"
        )

    def _fit_part(self, data: Labelled, columns: Ints) -> Floats:
        """Fit on these columns. Return a weight for every feature, and then the intercept.

        SciPy does the fitting, since scikit-learn's logistic regression takes no bounds.
        """
        from scipy.optimize import minimize

        share = _equal_shares(data)
        features = data.features[:, columns]
        mean = share @ features
        varies = np.ptp(features, axis=0) > 0
        scale = np.where(varies, np.sqrt(share @ (features - mean) ** 2), 1)
        # The last column stands for the intercept, which has no penalty and no bound.
        design = np.column_stack([(features - mean) / scale, np.ones(len(features))])
        ridge = np.append(np.full(len(columns), self.penalty), 0.0)
        bounds = [*[(0, None)] * len(columns), (None, None)]

        def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
            margins = design @ weights
            loss = share @ (np.logaddexp(0, margins) - data.label * margins)
            gradient = (share * (logistic(margins) - data.label)) @ design
            return float(loss + ridge @ weights**2 / 2), gradient + ridge * weights

        best = minimize(loss_and_gradient, np.zeros(len(ridge)), jac=True, bounds=bounds, tol=1e-12)
        # The scaling is folded into the weights, so that they apply to the features as they come.
        unscaled = np.zeros(data.features.shape[1] + 1)
        unscaled[columns] = best.x[:-1] / scale
        unscaled[-1] = best.x[-1] - unscaled[columns] @ mean
        return unscaled


def _equal_shares(data: Labelled) -> Floats:
    """Weigh the samples so that a large cohort, a long recording or a long rest has no more say."""
    rows = pd.DataFrame({"cohort": data.cohorts, "subject": data.subject, "label": data.label})
    subjects_in_cohort = rows.groupby(["cohort", "label"])["subject"].transform("nunique")
    samples_of_subject = rows.groupby(["subject", "label"])["label"].transform("size")
    share = 1 / (subjects_in_cohort * samples_of_subject)
    return np.asarray(share / share.sum(), float)
