"""The random forest: trees of full depth, with Gini splits, each on a bootstrap sample.

The published search grows thousands of trees, so they are grown here and not by scikit-learn.
That sorts a feature anew at every node, which is most of its cost. Here each feature is sorted
once, and stays in order as the rows are divided. The random draws and the rounding follow
scikit-learn's, so that a seed gives exactly its trees. A test holds the two against each other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import Counts, Family
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.trees import LEAF, Trees, join_trees
from pipeline.compiled import as_variable, compiled_exactly
from pipeline.parts import Key

Floats32 = NDArray[np.float32]
Rows = NDArray[np.uint32]

_ALIKE = np.float32(1e-7)
"""No split falls between two values that are this close."""
_SEED_LIMIT = 2**31 - 1
_UNUSED = -2
"""A leaf has this as its feature and its threshold, as in scikit-learn."""


@dataclass(frozen=True)
class Forest(Trees):
    def by_size(self, features: Floats) -> Floats:
        """Column k holds the scores of the forest of the first k + 1 trees."""
        # The trees were grown on features in single precision, and must see them so again.
        rounded = features.astype(np.float32).astype(float)
        return np.cumsum(self.leaves(rounded), axis=1) / np.arange(1, len(self.roots) + 1)

    def score(self, features: Floats) -> Floats:
        return self.by_size(features)[:, -1].copy()


@dataclass(frozen=True)
class ForestFamily(Family):
    """A random forest."""

    kind = "forest"
    title = "random forest"
    order = 1
    predictor = Forest
    published = True

    trees: Annotated[int, Ge(1)] = 70
    """Outside the search, a forest has so many trees, also for the sham and the analyses."""
    grid: Annotated[Counts, Key("grid.trees")] = tuple(range(2, 71, 2))
    """The search tries forests with these numbers of trees."""

    def values(self, searching: bool) -> tuple[float, ...]:
        return self.grid if searching else (self.trees,)

    def fit(self, value: float, data: Labelled, seed: int) -> Forest:
        trees = list(grow_trees(data.features, data.label, int(value), seed))
        return Forest(*join_trees(trees))

    def score_each(
        self, values: list[float], train: Labelled, test: Floats, seed: int
    ) -> Iterator[Floats]:
        """A forest's first k trees are the forest that the same seed gives for k trees."""
        scores = self.fit(max(values), train, seed).by_size(test)
        for size in values:
            yield scores[:, int(size) - 1]

    def phrase(self, value: float) -> str:
        return f"a random forest of {value:g} trees"


def grow_trees(features: Floats, label: Ints, count: int, seed: int) -> Iterator[tuple[Any, ...]]:
    """Yield each tree as five arrays by node: feature, threshold, left, right and value."""
    largest = np.finfo(np.float32).max
    columns = np.ascontiguousarray(features.clip(-largest, largest).T, np.float32)
    sorted_rows = np.argsort(columns, axis=1).astype(np.uint32)
    features_a_node = max(1, math.isqrt(len(columns)))
    random = np.random.RandomState(seed)
    for tree_seed in random.randint(_SEED_LIMIT, size=count):
        random.seed(tree_seed)
        bootstrap = random.randint(0, len(label), len(label))
        times_drawn = np.bincount(bootstrap, minlength=len(label))
        weights = np.column_stack([times_drawn, times_drawn * label]).astype(float)
        # scikit-learn starts from the tree's seed again for the draws of features.
        random.seed(tree_seed)
        random_state = np.array([max(random.randint(0, _SEED_LIMIT), 1)])
        yield _grow(columns, sorted_rows.copy(), weights, features_a_node, random_state)


@compiled_exactly
def _grow(
    columns: Floats32, rows: Rows, weights: Floats, features_a_node: int, random_state: Ints
) -> tuple[Ints, Floats, Ints, Ints, Floats]:
    """Grow one tree, depth first. `weights` says how often each row was drawn, and as stress.

    A node owns the places from `start` to `stop` in each feature's list of `rows`.
    """
    feature_count, row_count = columns.shape
    spare = np.empty(row_count, np.uint32)

    # The rows of the bootstrap sample are moved to the front, and the others are never read again.
    goes_left = np.empty(row_count, np.uint32)
    total = stress = 0.0
    for row in range(row_count):
        goes_left[row] = weights[row, 0] > 0
        total += weights[row, 0]
        stress += weights[row, 1]
    drawn_count = _divide(rows, as_variable(0), row_count, goes_left, spare)

    most_nodes = 2 * drawn_count
    feature = np.empty(most_nodes, np.int64)
    left = np.empty(most_nodes, np.int64)
    right = np.empty(most_nodes, np.int64)
    threshold = np.empty(most_nodes)
    value = np.empty(most_nodes)

    deck = np.empty(feature_count, np.int64)
    for place in range(feature_count):
        deck[place] = place
    constant = np.empty(feature_count, np.int64)
    waiting = [(0, drawn_count, LEAF, 0, total, stress)]
    node = -1
    while waiting:
        start, stop, right_child_of, inherited, total, stress = waiting.pop()
        node += 1
        feature[node] = threshold[node] = _UNUSED
        left[node] = right[node] = LEAF
        value[node] = stress / total
        if right_child_of != LEAF:
            right[right_child_of] = node
        if stress == 0 or stress == total:
            continue

        # Features are drawn from a deck of four parts. First come those that were constant in an
        # ancestor (`inherited`), then those found constant here, then those not yet drawn, and last
        # those that were tried. A constant feature uses up a draw, but at least one other is tried.
        best_merit = -np.inf
        best_feature = -1
        cut = 0
        left_total = left_stress = 0.0
        draws = inherited_drawn = 0
        constant_end = inherited
        undrawn_end = feature_count
        while undrawn_end > constant_end and (
            draws < features_a_node or undrawn_end == feature_count
        ):
            draws += 1
            found_here = constant_end - inherited
            choices = undrawn_end - found_here - inherited_drawn
            place = inherited_drawn + _next_random(random_state) % choices
            if place < inherited:
                deck[place], deck[inherited_drawn] = deck[inherited_drawn], deck[place]
                inherited_drawn += 1
                continue
            place += found_here
            drawn = deck[place]
            lowest = columns[drawn, rows[drawn, start]]
            highest = columns[drawn, rows[drawn, stop - 1]]
            if highest <= lowest + _ALIKE:
                deck[place], deck[constant_end] = deck[constant_end], drawn
                constant[constant_end] = drawn
                constant_end += 1
                continue
            undrawn_end -= 1
            deck[place], deck[undrawn_end] = deck[undrawn_end], drawn
            split = _best_split(columns[drawn], rows[drawn, start:stop], weights, total, stress)
            if split[0] > best_merit:
                best_merit, left_count, left_total, left_stress = split
                best_feature = drawn
                cut = start + left_count
        # The inherited features go back into their old order, on which other nodes rely.
        for place in range(inherited):
            deck[place] = constant[place]
        if best_feature < 0:
            continue

        below = columns[best_feature, rows[best_feature, cut - 1]]
        above = columns[best_feature, rows[best_feature, cut]]
        feature[node] = best_feature
        threshold[node] = below / 2.0 + above / 2.0
        left[node] = node + 1
        for place in range(start, stop):
            goes_left[rows[best_feature, place]] = place < cut
        _divide(rows, start, stop, goes_left, spare)
        waiting.append((cut, stop, node, constant_end, total - left_total, stress - left_stress))
        waiting.append((start, cut, LEAF, constant_end, left_total, left_stress))
    end = node + 1
    return feature[:end], threshold[:end], left[:end], right[:end], value[:end]


@compiled_exactly
def _best_split(
    values: Floats32, rows: Rows, weights: Floats, total: float, stress: float
) -> tuple[float, int, float, float]:
    """The best split's merit, and the count, the weight and the stress of the rows to its left."""
    best = (-np.inf, 0, 0.0, 0.0)
    left_total = left_stress = 0.0
    for place in range(len(rows) - 1):
        left_total += weights[rows[place], 0]
        left_stress += weights[rows[place], 1]
        right_impurity = _impurity(total - left_total, stress - left_stress)
        merit = -right_impurity - _impurity(left_total, left_stress)
        if merit > best[0] and values[rows[place + 1]] > values[rows[place]] + _ALIKE:
            best = merit, place + 1, left_total, left_stress
    return best


@compiled_exactly
def _impurity(total: float, stress: float) -> float:
    """Gini's impurity of some rows, times their weight."""
    calm = total - stress
    return total * (1.0 - (calm * calm + stress * stress) / (total * total))


@compiled_exactly
def _divide(rows: Rows, start: int, stop: int, goes_left: Rows, spare: Rows) -> int:
    """Move the rows that go left to the front, in each feature's order, and return their count.

    Each row is written to both sides, and only one side moves on. That is faster than an `if`,
    whose outcome the processor cannot foresee. Unsigned indices spare Numba a test for negatives.
    """
    left_count = np.uint64(0)
    for feature in range(len(rows)):
        node_rows = rows[feature, start:stop]
        left_count = np.uint64(0)
        for place in range(len(node_rows)):
            row = node_rows[np.uint64(place)]
            node_rows[left_count] = row
            spare[np.uint64(place) - left_count] = row
            left_count += goes_left[row]
        for place in range(len(node_rows) - int(left_count)):
            node_rows[left_count + np.uint64(place)] = spare[np.uint64(place)]
    return np.int64(left_count)  # type: ignore[return-value]


@compiled_exactly
def _next_random(state: Ints) -> int:
    """Draw 31 bits from Marsaglia's xorshift generator, as scikit-learn does."""
    bits: int = state[0]
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits & 0x7FFFFFFF
