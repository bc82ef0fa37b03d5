"""A predictor → the C arrays that lib/classifier.c reads."""

from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.arrays import Ints
from pipeline.classifiers.forest import Forest
from pipeline.classifiers.linear_svm import LinearSvm
from pipeline.classifiers.monotone import Monotone
from pipeline.classifiers.trees import LEAF

# These follow lib/model.h.
_NODE_BYTES, _ROOT_BYTES = 8, 4
_IS_LEAF, _LEAF_SCALE = 1 << 13, 1 << 12
MOST_SPLITS = _IS_LEAF - 1
"""In one tree."""


def as_float(value: float) -> str:
    largest = float(np.finfo(np.float32).max)
    return np.format_float_scientific(np.float32(np.clip(value, -largest, largest))) + "f"


def splits_by_tree(forest: Forest) -> Ints:
    return np.array([len(splits) for splits in _splits(forest)])


def flash_by_size(forest: Forest) -> Ints:
    """The bytes of the first tree, of the first two, and so on."""
    return np.cumsum(_ROOT_BYTES + _NODE_BYTES * splits_by_tree(forest))


def forest_arrays(forest: Forest, places: Sequence[int]) -> list[str]:
    """`places` says where the C code puts each of the model's features."""
    # For a single-precision feature, the float below a threshold splits as the threshold does.
    with np.errstate(over="ignore"):
        nearest = forest.threshold.astype(np.float32)
    below = np.where(nearest > forest.threshold, np.nextafter(nearest, -np.inf), nearest)
    links = _IS_LEAF + np.round(forest.value.clip(0, 1) * _LEAF_SCALE).astype(int)
    roots, nodes = [], list[str]()
    for splits in _splits(forest):
        roots.append(len(nodes))
        if forest.left[root := splits[0]] == LEAF:
            nodes.append(f"{{0, 0, {links[root]}, {links[root]}}}")
            continue
        links[splits] = range(len(splits))
        nodes += (
            f"{{{as_float(below[at])}, {places[forest.feature[at]]}, "
            f"{links[forest.left[at]]}, {links[forest.right[at]]}}}"
            for at in splits
        )
    return [_array("uint32_t bs_roots[]", map(str, roots)), _array("bs_node bs_nodes[]", nodes)]


def linear_arrays(model: LinearSvm | Monotone, places: Sequence[int], width: int) -> list[str]:
    """A part for beats whose QRS height is unknown, and one for the others."""
    centres, weights = np.zeros(width), np.zeros((2, width))
    if isinstance(model, LinearSvm):
        centres[places], weights[:, places] = model.mean, model.weights / model.scale
        intercepts, switch = [model.intercept] * 2, 0
    else:
        weights[:, places], intercepts = model.weights, list(model.intercepts)
        switch = places[model.switch]
    rows = (f"{{{', '.join(map(as_float, row))}}}" for row in weights)
    return [
        f"const int bs_switch = {switch};",
        _array("float bs_centres[BS_FEATURES]", map(as_float, centres)),
        _array("float bs_weights[2][BS_FEATURES]", rows),
        _array("float bs_intercepts[2]", map(as_float, intercepts)),
    ]


def _splits(forest: Forest) -> Iterable[list[int]]:
    """Each tree's nodes that are no leaves, its root first. A lone leaf stands for itself."""
    for root in forest.roots.tolist():
        found = [root]
        for at in found:
            if len(found) > MOST_SPLITS or forest.left[at] == LEAF:
                break
            found += (c for c in (forest.left[at], forest.right[at]) if forest.left[c] != LEAF)
        yield found


def _array(declaration: str, items: Iterable[str]) -> str:
    return f"const {declaration} = {{\n" + "".join(f"    {item},\n" for item in items) + "};"
