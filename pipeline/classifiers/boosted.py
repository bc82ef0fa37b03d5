"""Gradient-boosted trees."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Floats, thinned
from pipeline.classifiers.contract import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.trees import LEAF, Trees, join_trees
from pipeline.errors import InputError
from pipeline.parts import Key

_CHECKED = 64


@dataclass(frozen=True)
class Boosted(Trees):
    def score(self, features: Floats) -> Floats:
        return logistic(np.cumsum(self.leaves(features), axis=1)[:, -1])


@dataclass(frozen=True)
class BoostedFamily(Family):
    """Gradient-boosted shallow trees."""

    kind = "boosted"
    title = "boosted trees"
    order = 5
    predictor = Boosted

    rounds: Annotated[int, Ge(1), Key("boosting.rounds")] = 200
    """The number of boosted trees."""
    learning_rate: Annotated[float, Gt(0), Le(1), Key("boosting.learning_rate")] = 0.08
    """The weight of each."""
    depth: Annotated[int, Ge(1), Key("boosting.depth")] = 2
    """The depth of each."""
    feature_share: Annotated[float, Gt(0), Le(1), Key("boosting.feature_share")] = 0.2
    """The share of the features that a node may choose from."""

    def fit(self, value: float, data: Labelled, seed: int) -> Boosted:
        from sklearn.ensemble import HistGradientBoostingClassifier

        model = HistGradientBoostingClassifier(
            max_iter=self.rounds,
            learning_rate=self.learning_rate,
            max_depth=self.depth,
            max_features=self.feature_share,
            min_samples_leaf=min(20, max(1, len(data.label) // 10)),
            early_stopping=False,
            random_state=seed,
        ).fit(data.features, data.label)
        return _as_arrays(model, data.features[thinned(len(data.label), _CHECKED)])

    def phrase(self, value: float) -> str:
        return f"{self.rounds} boosted trees"


def _as_arrays(model: Any, examples: Floats) -> Boosted:
    """scikit-learn has no public view of these trees, so each copy must score as the model does."""
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        prior = np.ravel(model._baseline_prediction)
        nodes: list[tuple[Any, ...]] = [([0], [0.0], [LEAF], [LEAF], prior)]
        for (tree,) in model._predictors:
            n = tree.nodes
            left = np.where(n["is_leaf"], LEAF, n["left"].astype(np.int64))
            nodes.append((n["feature_idx"], n["num_threshold"], left, n["right"], n["value"]))
        copy = Boosted(*join_trees(nodes))
        if copy.fits(examples.shape[1]) and np.allclose(
            copy.score(examples), model.predict_proba(examples)[:, 1], rtol=0, atol=1e-9
        ):
            return copy
    raise InputError(
        f"beatstress cannot read the boosted trees of scikit-learn {version('scikit-learn')}. "
        "Install the version in constraints.txt, or use classifier=forest."
    )
