"""Gradient-boosted trees, fitted by scikit-learn and copied into plain arrays."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from pipeline.arrays import Floats, thinned
from pipeline.classifiers.family import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.trees import LEAF, Trees, join_trees
from pipeline.errors import InputError
from pipeline.parts import Key

_CHECKED_ROWS = 64
"""The copy must score so many of the training samples exactly as scikit-learn does."""


@dataclass(frozen=True)
class Boosted(Trees):
    def score(self, features: Floats) -> Floats:
        # A cumulative sum adds in one fixed order, however many rows are scored together.
        margins = np.cumsum(self.leaves(features), axis=1)[:, -1]
        return logistic(margins)


@dataclass(frozen=True)
class BoostedFamily(Family):
    """Gradient-boosted shallow trees."""

    kind = "boosted"
    title = "boosted trees"
    order = 5
    predictor = Boosted

    rounds: Annotated[int, Ge(1), Key("boosting.rounds")] = 200
    """Boosting grows so many trees."""
    learning_rate: Annotated[float, Gt(0), Le(1), Key("boosting.learning_rate")] = 0.08
    """Each boosted tree adds to the score with this weight."""
    depth: Annotated[int, Ge(1), Key("boosting.depth")] = 2
    """Each boosted tree is at most so many splits deep."""
    feature_share: Annotated[float, Gt(0), Le(1), Key("boosting.feature_share")] = 0.2
    """Each split of a boosted tree may choose among this share of the features."""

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
        examples = data.features[thinned(len(data.label), _CHECKED_ROWS)]
        return _checked_copy(model, examples)

    def phrase(self, value: float) -> str:
        return f"{self.rounds} boosted trees"


def _checked_copy(model: Any, examples: Floats) -> Boosted:
    """scikit-learn has no public view of these trees, so each copy must score as the model does."""
    try:
        copy = _copy_trees(model)
        expected = model.predict_proba(examples)[:, 1]
        is_sound = copy.fits(examples.shape[1])
        if is_sound and np.allclose(copy.score(examples), expected, rtol=0, atol=1e-9):
            return copy
    except (AttributeError, LookupError, TypeError, ValueError):
        pass  # This release of scikit-learn stores its trees in another way.
    raise InputError(
        f"beatstress cannot read the boosted trees of scikit-learn {version('scikit-learn')}. "
        "Install the version in constraints.txt, or use classifier=forest."
    )


def _copy_trees(model: Any) -> Boosted:
    # The log-odds from which boosting starts become a first tree of one leaf.
    prior = np.ravel(model._baseline_prediction)
    trees: list[tuple[Any, ...]] = [([0], [0.0], [LEAF], [LEAF], prior)]
    for (tree,) in model._predictors:
        nodes = tree.nodes
        left = np.where(nodes["is_leaf"], LEAF, nodes["left"].astype(np.int64))
        trees.append(
            (nodes["feature_idx"], nodes["num_threshold"], left, nodes["right"], nodes["value"])
        )
    return Boosted(*join_trees(trees))
