"""Gradient-boosted trees: each small tree corrects the log-odds that those before it give.

Each feature is first cut into bins of equal counts, so that the search for a split need only look
at each bin's sums (Ke and others, "LightGBM: a highly efficient gradient boosting decision tree",
NeurIPS 30, 2017).

The controls of one study grow tens of thousands of these trees. scikit-learn spends most of that
time in setting each tree up, so they are grown here. The random draws and the order of the sums
follow its `HistGradientBoostingClassifier`, and a test holds the scores of the two equal.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.family import Family, logistic
from pipeline.classifiers.labelled import Labelled
from pipeline.classifiers.trees import LEAF, Trees, join_trees
from pipeline.compiled import compiled_exactly
from pipeline.parts import Key

Bins = NDArray[np.uint8]

_BINS = 255
_MOST_ROWS_FOR_BINS = 200_000
_MOST_LEAVES = 31
_ROWS_IN_A_LEAF = 20
"""A leaf holds at least so many samples, or a tenth of them all if that is fewer."""
_LEAST_CURVATURE = 1e-3
"""With less than this, the samples of a leaf are fitted so well that its step is unreliable."""
# A histogram has a column for each bin, and these three rows.
_SLOPE, _CURVATURE, _COUNT = range(3)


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
        booster = _Booster(self, data.features, data.label, seed)
        # The log-odds from which boosting starts become a first tree of one leaf.
        trees: list[tuple[Any, ...]] = [([0], [0.0], [LEAF], [LEAF], [booster.log_odds[0]])]
        trees += [booster.add_tree() for _ in range(self.rounds)]
        return Boosted(*join_trees(trees))

    def phrase(self, value: float) -> str:
        return f"{self.rounds} boosted trees"


class _Split(NamedTuple):
    """The bins up to `last_bin` go left. Their slope and curvature are summed."""

    gain: float
    last_bin: int
    left_slope: float
    left_curvature: float
    feature: int


_NO_SPLIT = _Split(0.0, 0, 0.0, 0.0, 0)


@dataclass(eq=False)
class _Node:
    """Some rows of the samples, with the summed slope and curvature of their loss."""

    rows: Ints
    depth: int = 0
    slope: float = 0.0
    curvature: float = 0.0
    step: float = 0.0
    """This change of the log-odds would fit the rows best."""
    split: _Split = _NO_SPLIT
    left: int = LEAF
    right: int = LEAF
    parent_and_sibling: "tuple[_Node, _Node] | None" = None
    """The larger of two children has these, as its histograms are the difference of theirs."""
    histograms: dict[int, Floats] = field(default_factory=dict)


class _Booster:
    """It holds the binned samples, and the log-odds that the trees so far give them."""

    def __init__(self, options: BoostedFamily, features: Floats, label: Ints, seed: int) -> None:
        from scipy.special import logit

        seeds = np.random.RandomState(seed)
        bins_seed, features_seed = seeds.randint(2**32 - 1, size=2, dtype="u8")
        self._random = np.random.default_rng(features_seed)
        self._options = options
        self._label = label.astype(float)
        self._least_rows = min(_ROWS_IN_A_LEAF, max(1, len(label) // 10))
        self._edges = _bin_edges(features, int(bins_seed))
        self._bins = [
            np.searchsorted(edges, column).astype(np.uint8)
            for edges, column in zip(self._edges, features.T, strict=True)
        ]
        self.log_odds = np.full(len(label), logit(self._label.mean()))
        self._slopes = np.empty(len(label))
        self._curvatures = np.empty(len(label))

    def add_tree(self) -> tuple[Any, ...]:
        """Grow a tree, and return it as five lists: feature, threshold, left, right and value."""
        _differentiate_loss(self._label, self.log_odds, self._slopes, self._curvatures)
        root = _Node(np.arange(len(self._label)))
        sums = self._histogram(root, 0).sum(axis=1)
        root.slope = sums[_SLOPE]
        root.curvature = sums[_CURVATURE]
        if root.curvature >= _LEAST_CURVATURE:
            self._seek_split(root)

        # The leaf that gains the most is always split next.
        nodes = [root]
        for _ in range(_MOST_LEAVES - 1):
            leaves = [node for node in nodes if node.left == LEAF]
            best = max(leaves, key=lambda node: node.split.gain)
            if best.split is _NO_SPLIT:
                break
            best.left = len(nodes)
            best.right = len(nodes) + 1
            nodes += self._children(best)
            if len(leaves) + 1 < _MOST_LEAVES:
                self._seek_split(nodes[best.left])
                self._seek_split(nodes[best.right])

        table = []
        for node in nodes:
            if node.left == LEAF:
                step = node.step * self._options.learning_rate
                self.log_odds[node.rows] += step
                table.append((0, 0.0, LEAF, LEAF, step))
            else:
                threshold = self._edges[node.split.feature][node.split.last_bin]
                table.append((node.split.feature, threshold, node.left, node.right, 0.0))
        return tuple(zip(*table, strict=True))

    def _seek_split(self, node: _Node) -> None:
        """Give the node its best split among a few random features, if any split gains."""
        if node.depth == self._options.depth or len(node.rows) < 2 * self._least_rows:
            return
        count = len(self._bins)
        is_drawn = np.arange(count) < math.ceil(self._options.feature_share * count)
        self._random.shuffle(is_drawn)
        for feature in is_drawn.nonzero()[0].tolist():
            histogram = self._histogram(node, feature)
            found = _best_bin(
                histogram, len(node.rows), node.slope, node.curvature, node.step, self._least_rows
            )
            if found[0] > node.split.gain:
                node.split = _Split(*found, feature)

    def _children(self, node: _Node) -> tuple[_Node, _Node]:
        split = node.split
        goes_left = self._bins[split.feature][node.rows] <= split.last_bin
        left = _Node(node.rows[goes_left], node.depth + 1, split.left_slope, split.left_curvature)
        right = _Node(node.rows[~goes_left], node.depth + 1)
        right.slope = node.slope - left.slope
        right.curvature = node.curvature - left.curvature
        for child in (left, right):
            child.step = _newton_step(child.slope, child.curvature)
        if len(left.rows) < len(right.rows):
            right.parent_and_sibling = node, left
        else:
            left.parent_and_sibling = node, right
        return left, right

    def _histogram(self, node: _Node, feature: int) -> Floats:
        if feature not in node.histograms:
            if node.parent_and_sibling:
                parent, sibling = node.parent_and_sibling
                sums = self._histogram(parent, feature) - self._histogram(sibling, feature)
            else:
                sums = np.zeros((3, _BINS + 1))
                _add_up(self._bins[feature], node.rows, self._slopes, self._curvatures, sums)
            node.histograms[feature] = sums
        return node.histograms[feature]


def _bin_edges(features: Floats, seed: int) -> list[Floats]:
    """For each feature, the highest value of every bin but the last."""
    if len(features) > _MOST_ROWS_FOR_BINS:
        features = features[np.random.RandomState(seed).choice(len(features), _MOST_ROWS_FOR_BINS)]
    percents = np.linspace(0, 100, _BINS + 1)[1:-1]
    edges = []
    for column in features.T:
        distinct = np.unique(column)
        if len(distinct) <= _BINS:
            cuts = (distinct[:-1] + distinct[1:]) / 2
        else:
            cuts = np.percentile(np.sort(column), percents, method="averaged_inverted_cdf")
        edges.append(np.unique(cuts))
    return edges


@compiled_exactly
def _differentiate_loss(
    label: Floats, log_odds: Floats, slopes: Floats, curvatures: Floats
) -> None:
    """Fill in the first two derivatives of each sample's logistic loss, in single precision."""
    for row in range(len(label)):
        odds_against = np.exp(min(-log_odds[row], 300.0))  # The limit keeps its square finite.
        slopes[row] = np.float32((1 - label[row] - label[row] * odds_against) / (1 + odds_against))
        curvatures[row] = np.float32(odds_against / ((1 + odds_against) * (1 + odds_against)))


@compiled_exactly
def _add_up(bins: Bins, rows: Ints, slopes: Floats, curvatures: Floats, histogram: Floats) -> None:
    for k in range(len(rows)):
        row = rows[k]
        histogram[_SLOPE, bins[row]] += slopes[row]
        histogram[_CURVATURE, bins[row]] += curvatures[row]
        histogram[_COUNT, bins[row]] += 1


@compiled_exactly
def _best_bin(
    histogram: Floats, count: int, slope: float, curvature: float, step: float, least_rows: int
) -> tuple[float, int, float, float]:
    """The first four fields of the best `_Split` of a node, whose sums and step are given."""
    best = (0.0, 0, 0.0, 0.0)
    left_count = left_slope = left_curvature = 0.0
    for last_bin in range(_BINS):
        left_count += histogram[_COUNT, last_bin]
        left_slope += histogram[_SLOPE, last_bin]
        left_curvature += histogram[_CURVATURE, last_bin]
        right_slope = slope - left_slope
        right_curvature = curvature - left_curvature
        if min(left_count, count - left_count) < least_rows:
            continue
        if min(left_curvature, right_curvature) < _LEAST_CURVATURE:
            continue
        # A step changes the loss in proportion to its product with the slope.
        gain = slope * step
        gain -= left_slope * _newton_step(left_slope, left_curvature)
        gain -= right_slope * _newton_step(right_slope, right_curvature)
        if gain > best[0]:
            best = gain, last_bin, left_slope, left_curvature
    return best


@compiled_exactly
def _newton_step(slope: float, curvature: float) -> float:
    return -slope / (curvature + 1e-15)
