"""A researcher's own scikit-learn classifier or Pipeline, as a family of classifiers."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.classifiers.family import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.errors import InputError, describe_failure

_SCORERS = ("predict_proba", "decision_function")
_LONGEST_PHRASE = 600
_UNCONVERGED = (
    "it did not converge in some folds, which may understate a method. Features come unscaled, so "
    "put a StandardScaler before it, in a Pipeline."
)


@dataclass(frozen=True, eq=False)
class Estimator(Family):
    """Each fold fits a fresh clone, on unscaled features. The user's own object is not touched."""

    template: Any

    def __post_init__(self) -> None:
        from sklearn.base import clone

        if isinstance(self.template, type):
            name = self.template.__name__
            raise InputError(f"The classifier {name} is a class. Give an instance: {name}().")
        if not (hasattr(self.template, "fit") and hasattr(self.template, "get_params")):
            self.refuse("is no scikit-learn estimator. Give one, or a name such as 'forest'")
        if not any(hasattr(self.template, scorer) for scorer in _SCORERS):
            self.refuse(
                "gives no score, since it has neither predict_proba nor decision_function. Choose "
                "a classifier that has one"
            )
        with self.blamed():
            clone(self.template)

    @property
    def name(self) -> str:
        return type(self.template).__name__

    @property
    def caption(self) -> str:
        return self.name

    def fit(self, value: float, data: Labelled, seed: int) -> "Fitted":
        from sklearn.base import clone
        from sklearn.compose import ColumnTransformer
        from sklearn.exceptions import ConvergenceWarning

        with self.blamed():
            model = clone(self.template)
            parameters = model.get_params(deep=True)
            unseeded = [
                name
                for name, setting in parameters.items()
                if name.endswith("random_state") and setting is None
            ]
            if unseeded:
                model.set_params(**dict.fromkeys(unseeded, seed))
            # A ColumnTransformer may pick features by name; other steps may expect an array.
            needs_names = any(isinstance(step, ColumnTransformer) for step in parameters.values())
            fitted = Fitted(self, model, data.columns if needs_names else ())
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ConvergenceWarning)
                model.fit(fitted.shaped(data.features), data.label)
        for warning in caught:
            if warning.category is ConvergenceWarning:
                _warn_once(self.name, _UNCONVERGED)
            else:
                _warn_once(self.name, " ".join(str(warning.message).split()))
        return fitted

    def phrase(self, value: float) -> str:
        in_one_line = " ".join(repr(self.template).split())
        return f"the estimator {in_one_line[:_LONGEST_PHRASE]}"

    def refuse(self, complaint: str) -> NoReturn:
        raise InputError(f"The classifier {self.name} {complaint}.")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn any failure in the block into a plain message that names the estimator."""
        try:
            yield
        except Exception as error:
            message = f"The classifier {self.name} failed: {describe_failure(error)}."
            raise InputError(f"{message} Check its parameters.") from error


@dataclass(frozen=True)
class Fitted:
    """The predictor of a user's estimator. It is scored by the estimator's own code."""

    family: Estimator
    model: Any
    columns: tuple[str, ...]

    def shaped(self, features: Floats) -> Any:
        """The features as the estimator takes them. They are copied, as it may change them."""
        own = features.copy()
        return pd.DataFrame(own, columns=list(self.columns)) if self.columns else own

    def score(self, features: Floats) -> Floats:
        with self.family.blamed():
            if hasattr(self.model, "predict_proba"):
                scores = np.asarray(self.model.predict_proba(self.shaped(features)), float)[:, 1]
            else:
                margins = np.asarray(self.model.decision_function(self.shaped(features)), float)
                scores = logistic(margins)
        in_range = abs(scores - 0.5) <= 0.5 + 1e-9
        if scores.shape != (len(features),) or not in_range.all():
            self.family.refuse(
                "gave no score from 0 to 1 for some samples, but NaN or another value. Check its "
                "parameters, and whether a feature is constant"
            )
        return scores

    def fits(self, width: int) -> bool:
        return False  # A model file cannot hold a user's code.


@cache
def _warn_once(name: str, text: str) -> None:
    """The cache keeps each fold from repeating the warning."""
    logging.getLogger("pipeline").warning("Warning from the classifier %s: %s", name, text)
