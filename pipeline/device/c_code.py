"""The two C files that are generated for a model, and the memory that the library then needs.

`settings.h` holds the options as macros. `model.c` holds the predictor as the constant arrays that
`template/lib/model.h` declares. A model that the C code cannot run, or that does not fit in the
device's memory, is refused with a command that trains one which does.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.classifiers.forest import Forest
from pipeline.classifiers.linear_svm import LinearSvm
from pipeline.classifiers.monotone import Monotone
from pipeline.classifiers.trees import LEAF
from pipeline.device.export_settings import ExportSettings
from pipeline.ecg.device.binding import FLUSH_S, scaled_rate
from pipeline.errors import InputError
from pipeline.evaluation.alarms import AnyRule, MajorityRule, Rule
from pipeline.methods.hbm import Hbm
from pipeline.methods.reactivity import Reactivity
from pipeline.model.device_model import retraining
from pipeline.model.model_file import Model, kind_of

KB = 1024
_CODE_BYTES = 12 * KB
"""On a Cortex-M4, the code and libm take less flash than this. A test holds a real build to it."""
_STATE_BYTES = 5632
"""The state and the stack take less RAM than this, without the past verdicts and scores."""
_VERDICT_BYTES = 4
_SHORTEST_RR_S = 0.24
_LONGEST_US = 2**62
_BANNER = "/* Written by python -m pipeline.export. To change it, export again. */\n"

# These four must agree with lib/model.h.
_NODE_BYTES = 8
_ROOT_BYTES = 4
_BS_LEAF = 8192
_BS_LEAF_SCALE = 4096

_MOST_SPLITS = _BS_LEAF - 1
"""A tree can have so many splits, since a higher number in a branch stands for a leaf."""


@dataclass(frozen=True)
class Library:
    settings_h: str
    model_c: str
    flash_bytes: int
    ram_bytes: int


def check_exportable(model: Model, path: str) -> None:
    method = model.recipe.method
    if type(method) not in (Hbm, Reactivity):
        raise InputError(
            f"{path} is a model of {method.kind}, and the C library has only the methods hbm and "
            "reactivity. Train one of those with fiducials=device, or export model=general."
        )
    if not isinstance(model.predictor, Forest | LinearSvm | Monotone):
        raise InputError(
            f"{path} holds the classifier {kind_of(model.predictor)}, and the C library has only "
            f"forest, linear_svm and monotone. Train it again on the same data:\n"
            f"  {retraining(model, classifier='linear_svm')}"
        )


def generate(model: Model, settings: ExportSettings) -> Library:
    flash_bytes = _flash_bytes(model, settings)
    ram_bytes = _ram_bytes(settings)

    # The C code computes all of a method's features, of which the model may use only some.
    method, predictor = model.recipe.method, model.predictor
    computed = Hbm().columns if isinstance(method, Hbm) else Reactivity().columns
    places = [computed.index(column) for column in method.columns]
    if isinstance(predictor, Forest):
        tree_count = len(predictor.roots)
        arrays = forest_arrays(predictor, places)
    else:
        assert isinstance(predictor, LinearSvm | Monotone)
        tree_count = 0
        arrays = _linear_arrays(predictor, places, len(computed))

    settings_h = _BANNER + _macros(model, settings, len(computed), tree_count)
    model_c = "\n\n".join([f'{_BANNER}#include "model.h"', *arrays]) + "\n"
    return Library(settings_h, model_c, flash_bytes, ram_bytes)


def _macros(model: Model, settings: ExportSettings, feature_count: int, tree_count: int) -> str:
    rule = settings.rule
    if isinstance(rule, MajorityRule):
        verdicts_needed, majority_s = 0, rule.duration_s
    elif isinstance(rule, AnyRule):
        verdicts_needed, majority_s = rule.k, 0.0
    else:
        verdicts_needed, majority_s = rule.n, 0.0
    values = {
        "BEATSTRESS_SAMPLING_RATE_HZ": _c_float(settings.sampling_rate),
        "BEATSTRESS_FLUSH_SAMPLES": int(FLUSH_S * settings.sampling_rate),
        "BS_SCALED_RATE": f"{scaled_rate(settings.sampling_rate)}u",
        "BS_REACTIVITY": int(isinstance(model.recipe.method, Reactivity)),
        "BS_FEATURES": feature_count,
        "BS_TREES": tree_count,
        "BS_CALIBRATION_START_US": _c_microseconds(settings.calibration[0]),
        "BS_CALIBRATION_END_US": _c_microseconds(settings.calibration[1]),
        "BS_SMOOTHING": settings.smoothing,
        "BS_THRESHOLD": _c_float(settings.threshold),
        "BS_PAUSE_US": _c_microseconds(model.recipe.max_gap_s),
        "BS_HISTORY": _verdicts_kept(rule),
        "BS_NEEDED": verdicts_needed,
        "BS_MAJORITY_US": _c_microseconds(majority_s),
    }
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def _verdicts_kept(rule: Rule) -> int:
    """The most verdicts that the rule looks at."""
    if isinstance(rule, MajorityRule):
        return math.ceil(rule.duration_s / _SHORTEST_RR_S) + 1
    return rule.n


def _ram_bytes(settings: ExportSettings) -> int:
    """The RAM that the library needs. It raises if that is more than the device has."""
    needed = _STATE_BYTES + _VERDICT_BYTES * (_verdicts_kept(settings.rule) + settings.smoothing)
    if needed > settings.ram_kb * KB:
        raise InputError(
            f"The library would need {needed / KB:.1f} kB of RAM, and ram_kb is "
            f"{settings.ram_kb:g}. {_STATE_BYTES / KB:.1f} kB are fixed, and the rest holds past "
            "verdicts. Raise ram_kb, or choose less smoothing or a shorter rule."
        )
    return needed


def _flash_bytes(model: Model, settings: ExportSettings) -> int:
    """The flash that the library needs. It raises if that is more than the device has."""
    take_linear = f"take a linear model:\n  {retraining(model, classifier='linear_svm')}"
    available = settings.flash_kb * KB
    needed = _CODE_BYTES
    trees_that_fit = 0
    if isinstance(model.predictor, Forest):
        for splits in _splits_by_tree(model.predictor):
            if len(splits) > _MOST_SPLITS:
                raise InputError(
                    f"{settings.model} has a tree of over {_MOST_SPLITS:,} splits, which is the "
                    f"limit. Train it on fewer recordings, or {take_linear}"
                )
            needed += _ROOT_BYTES + _NODE_BYTES * len(splits)
            if needed <= available:
                trees_that_fit += 1
    if needed <= available:
        return needed

    if available < _CODE_BYTES:
        cure = f"The code alone takes {_CODE_BYTES / KB:g} kB, so raise it."
    elif trees_that_fit == 0:
        cure = f"Raise it, or {take_linear}"
    else:
        fewer_trees = retraining(model, **{"classifier.trees": trees_that_fit})
        cure = f"Raise it, or train fewer trees:\n  {fewer_trees}\nor {take_linear}"
    raise InputError(
        f"{settings.model} would need {needed / KB:.0f} kB of flash, and flash_kb is "
        f"{settings.flash_kb:g}. {cure}"
    )


def forest_arrays(forest: Forest, places: Sequence[int]) -> list[str]:
    """A forest in C. `places` says where the C code puts each of the model's features.

    Only the splits are stored. A branch holds the number of the next split within its tree, or,
    if it leads to a leaf, `BS_LEAF` plus that leaf's scaled score.
    """
    # A threshold is rounded down to single precision, where it then splits the features as before.
    with np.errstate(over="ignore"):
        nearest = forest.threshold.astype(np.float32)
    thresholds = np.where(nearest > forest.threshold, np.nextafter(nearest, -np.inf), nearest)
    branch_to = _BS_LEAF + np.round(forest.value.clip(0, 1) * _BS_LEAF_SCALE).astype(int)

    roots: list[str] = []
    nodes: list[str] = []
    for splits in _splits_by_tree(forest):
        roots.append(str(len(nodes)))
        root = splits[0]
        if forest.left[root] == LEAF:
            # A tree of one leaf becomes a split with that leaf on both sides.
            nodes.append(_c_braces([0, 0, branch_to[root], branch_to[root]]))
            continue
        branch_to[splits] = range(len(splits))
        for node in splits:
            feature = places[forest.feature[node]]
            left, right = branch_to[forest.left[node]], branch_to[forest.right[node]]
            nodes.append(_c_braces([_c_float(thresholds[node]), feature, left, right]))
    return [_c_array("uint32_t bs_roots[]", roots), _c_array("bs_node bs_nodes[]", nodes)]


def _splits_by_tree(forest: Forest) -> Iterator[list[int]]:
    """Each tree's splits, level by level from its root. A tree of one leaf gives that leaf."""
    for root in forest.roots.tolist():
        splits = [root]
        for node in splits:  # The list grows while it is walked.
            if len(splits) > _MOST_SPLITS or forest.left[node] == LEAF:
                break
            for child in (forest.left[node], forest.right[node]):
                if forest.left[child] != LEAF:
                    splits.append(child)
        yield splits


def _linear_arrays(
    model: LinearSvm | Monotone, places: Sequence[int], feature_count: int
) -> list[str]:
    """A linear model in C, with a part for beats of unknown QRS height and one for the others."""
    centres = np.zeros(feature_count)
    weights = np.zeros((2, feature_count))
    if isinstance(model, LinearSvm):
        centres[places] = model.mean
        weights[:, places] = model.weights / model.scale
        intercepts = [model.intercept, model.intercept]
        switch = 0
    else:
        weights[:, places] = model.weights
        intercepts = list(model.intercepts)
        switch = places[model.switch]
    weight_rows = [_c_braces(map(_c_float, row)) for row in weights]
    return [
        f"const int bs_switch = {switch};",
        _c_array("float bs_centres[BS_FEATURES]", map(_c_float, centres)),
        _c_array("float bs_weights[2][BS_FEATURES]", weight_rows),
        _c_array("float bs_intercepts[2]", map(_c_float, intercepts)),
    ]


def _c_float(value: float) -> str:
    largest = float(np.finfo(np.float32).max)
    return np.format_float_scientific(np.float32(np.clip(value, -largest, largest))) + "f"


def _c_microseconds(seconds: float) -> str:
    return f"INT64_C({round(min(seconds * 1e6, _LONGEST_US))})"


def _c_braces(items: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def _c_array(declaration: str, items: Iterable[str]) -> str:
    lines = "".join(f"    {item},\n" for item in items)
    return f"const {declaration} = {{\n{lines}}};"
