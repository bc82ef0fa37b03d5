"""Decision trees as plain arrays, for the forest and the boosted trees."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.compiled import compiled

LEAF = -1


@dataclass(frozen=True)
class Trees:
    """All nodes of all trees. A node's children come after it; a leaf's `left` is `LEAF`."""

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    value: Floats

    def leaves(self, features: Floats) -> Floats:
        """For each sample (row) and tree (column), the value of the leaf that it reaches."""
        reached = _descend(
            np.array(features, float, order="C"),
            self.roots, self.feature, self.threshold, self.left, self.right,
        )  # fmt: skip
        return self.value[reached]

    def fits(self, width: int) -> bool:
        """Whether every walk ends at a leaf, and reads none but `width` features."""
        count = len(self.value)
        columns = (self.feature, self.threshold, self.left, self.right, self.value)
        if any(column.shape != (count,) for column in columns) or self.roots.ndim != 1:
            return False
        if any(
            links.dtype != np.int64 for links in (self.roots, self.feature, self.left, self.right)
        ):
            return False
        inner = np.flatnonzero(self.left != LEAF)
        children = np.array([self.left[inner], self.right[inner]])
        return bool(
            len(self.roots)
            and ((self.roots >= 0) & (self.roots < count)).all()
            and ((children > inner) & (children < count)).all()
            and ((self.feature[inner] >= 0) & (self.feature[inner] < width)).all()
        )


def join_trees(trees: list[tuple[Any, ...]]) -> tuple[Ints, Ints, Floats, Ints, Ints, Floats]:
    """The fields of `Trees`, from each tree's feature, threshold, left, right and value."""
    feature, threshold, left, right, value = (np.concatenate(c) for c in zip(*trees, strict=True))
    sizes = [len(tree[0]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]], dtype=np.int64)
    shift, leaf = np.repeat(roots, sizes), left == LEAF
    left, right = (np.where(leaf, LEAF, child + shift).astype(np.int64) for child in (left, right))
    return roots, feature.astype(np.int64), np.nan_to_num(threshold), left, right, value


@compiled
def _descend(
    features: Floats, roots: Ints, feature: Ints, threshold: Floats, left: Ints, right: Ints
) -> Ints:
    reached = np.empty((len(features), len(roots)), np.int64)
    for tree in range(len(roots)):
        for row in range(len(features)):
            node = roots[tree]
            while left[node] != LEAF:
                node = (
                    left[node] if features[row, feature[node]] <= threshold[node] else right[node]
                )
            reached[row, tree] = node
    return reached
