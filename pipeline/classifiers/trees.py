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
        by_node = (self.feature, self.threshold, self.left, self.right, self.value)
        if any(array.shape != (count,) for array in by_node):
            return False
        if self.roots.ndim != 1 or len(self.roots) == 0:
            return False
        indices = (self.roots, self.feature, self.left, self.right)
        if any(array.dtype != np.int64 for array in indices):
            return False
        splits = np.flatnonzero(self.left != LEAF)
        children = np.array([self.left[splits], self.right[splits]])
        roots_exist = ((self.roots >= 0) & (self.roots < count)).all()
        children_follow = ((children > splits) & (children < count)).all()
        features_exist = ((self.feature[splits] >= 0) & (self.feature[splits] < width)).all()
        return bool(roots_exist and children_follow and features_exist)


def join_trees(trees: list[tuple[Any, ...]]) -> tuple[Ints, Ints, Floats, Ints, Ints, Floats]:
    """The fields of `Trees`, from each tree's feature, threshold, left, right and value."""
    feature, threshold, left, right, value = map(np.concatenate, zip(*trees, strict=True))
    sizes = [len(tree[0]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]], dtype=np.int64)
    # Each tree has numbered its nodes from 0, and now they count on from its root.
    own_root = np.repeat(roots, sizes)
    is_leaf = left == LEAF
    left = np.where(is_leaf, LEAF, left + own_root).astype(np.int64)
    right = np.where(is_leaf, LEAF, right + own_root).astype(np.int64)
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
                goes_left = features[row, feature[node]] <= threshold[node]
                node = left[node] if goes_left else right[node]
            reached[row, tree] = node
    return reached
