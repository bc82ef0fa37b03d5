"""Grows the trees of a random forest: full depth, Gini splits, on a bootstrap sample each.

scikit-learn sorts a feature anew at every node, which is most of its cost. Here each is
sorted once, and stays in order as the rows are divided. The random draws and the rounding follow
scikit-learn's, so that a seed gives its very trees; a test holds them against each other.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.trees import LEAF
from pipeline.compiled import compiled_exactly

Singles = NDArray[np.float32]
Rows = NDArray[np.uint32]
_ALIKE = np.float32(1e-7)
"""No split falls between two values so near."""
_SEEDS = 2**31 - 1
_UNUSED = -2
"""A leaf's feature and threshold."""


def grow_trees(features: Floats, label: Ints, count: int, seed: int) -> Iterator[tuple[Any, ...]]:
    """Each tree's feature, threshold, left, right and value, by node."""
    largest = np.finfo(np.float32).max
    columns = np.ascontiguousarray(features.clip(-largest, largest).T, np.float32)
    ranked = np.argsort(columns, axis=1).astype(np.uint32)
    tried, random = max(1, math.isqrt(len(columns))), np.random.RandomState(seed)
    for own_seed in random.randint(_SEEDS, size=count):
        random.seed(own_seed)
        drawn = np.bincount(random.randint(0, len(label), len(label)), minlength=len(label))
        random.seed(own_seed)
        weights = np.column_stack([drawn, drawn * label]).astype(float)
        yield _grow(columns, ranked, weights, tried, np.array([random.randint(0, _SEEDS) or 1]))


@compiled_exactly
def _grow(
    columns: Singles, ranked: Rows, weights: Floats, tried: int, random: Ints
) -> tuple[Ints, Floats, Ints, Ints, Floats]:
    """`weights` says how often each row was drawn: in all, and as stress."""
    width, length = columns.shape
    rows, spare = ranked.copy(), np.empty(length, np.uint32)
    goes_left = (weights[:, 0] > 0).astype(np.uint32)
    first: Any = np.int64(0)  # For a plain 0, Numba would compile `_divide` a second time.
    size = _divide(rows, first, length, goes_left, spare)
    feature, threshold = np.full(2 * size, _UNUSED), np.full(2 * size, float(_UNUSED))
    left, right, value = np.full(2 * size, LEAF), np.full(2 * size, LEAF), np.empty(2 * size)
    deck, flat = np.arange(width), np.empty(width, np.int64)
    waiting = [(0, size, LEAF, 0, weights[:, 0].sum(), weights[:, 1].sum())]
    node = -1
    while waiting:
        start, stop, right_of, known, total, stress = waiting.pop()
        node += 1
        value[node] = stress / total
        if right_of != LEAF:
            right[right_of] = node
        if stress == 0 or stress == total:
            continue

        # The deck holds the features known to be flat, then those found so here, then those not
        # yet drawn, and last those that were tried. A flat one uses up a draw, but not the last.
        best, column, cut = (-np.inf, 0, 0.0, 0.0), -1, 0
        draws, skipped, flats, undrawn = 0, 0, known, width
        while undrawn > flats and (draws < tried or undrawn == width):
            draws += 1
            at = skipped + _next_random(random) % (undrawn - (flats - known) - skipped)
            if at < known:
                deck[at], deck[skipped] = deck[skipped], deck[at]
                skipped += 1
                continue
            at += flats - known
            own = deck[at]
            if columns[own, rows[own, stop - 1]] <= columns[own, rows[own, start]] + _ALIKE:
                deck[at], deck[flats], flat[flats] = deck[flats], own, own
                flats += 1
                continue
            undrawn -= 1
            deck[at], deck[undrawn] = deck[undrawn], own
            split = _best_split(columns[own], rows[own, start:stop], weights, total, stress)
            if split[0] > best[0]:
                best, column, cut = split, own, start + split[1]
        for at in range(known):
            deck[at] = flat[at]
        if column < 0:
            continue

        below, above = columns[column, rows[column, cut - 1]], columns[column, rows[column, cut]]
        feature[node], threshold[node], left[node] = column, below / 2.0 + above / 2.0, node + 1
        for at in range(start, stop):
            goes_left[rows[column, at]] = at < cut
        _divide(rows, start, stop, goes_left, spare)
        waiting.append((cut, stop, node, flats, total - best[2], stress - best[3]))
        waiting.append((start, cut, LEAF, flats, best[2], best[3]))
    end = node + 1
    return feature[:end], threshold[:end], left[:end], right[:end], value[:end]


@compiled_exactly
def _best_split(
    values: Singles, rows: Rows, weights: Floats, total: float, stress: float
) -> tuple[float, int, float, float]:
    """Its merit, and what lies to its left: the number of rows, their weight and their stress."""
    best, passed, stressed = (-np.inf, 0, 0.0, 0.0), 0.0, 0.0
    for at in range(len(rows) - 1):
        passed += weights[rows[at], 0]
        stressed += weights[rows[at], 1]
        merit = -_impurity(total - passed, stress - stressed) - _impurity(passed, stressed)
        if merit > best[0] and values[rows[at + 1]] > values[rows[at]] + _ALIKE:
            best = merit, at + 1, passed, stressed
    return best


@compiled_exactly
def _impurity(total: float, stress: float) -> float:
    """Gini's, times the weight."""
    calm = total - stress
    return total * (1.0 - (calm * calm + stress * stress) / (total * total))


@compiled_exactly
def _divide(rows: Rows, start: int, stop: int, goes_left: Rows, spare: Rows) -> int:
    """Keeps each feature's order on both sides, and returns how many went left.

    A row is written to both, since a processor cannot foresee which it belongs to.
    """
    lefts = np.uint64(0)
    for column in range(len(rows)):
        own, lefts = rows[column, start:stop], np.uint64(0)
        for at in range(len(own)):
            row = own[np.uint64(at)]
            own[lefts] = spare[np.uint64(at) - lefts] = row
            lefts += goes_left[row]
        for at in range(len(own) - int(lefts)):
            own[lefts + np.uint64(at)] = spare[np.uint64(at)]
    return np.int64(lefts)  # type: ignore[return-value]


@compiled_exactly
def _next_random(state: Ints) -> int:
    """31 bits from Marsaglia's xorshift generator."""
    bits: int = state[0]
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits & 0x7FFFFFFF
