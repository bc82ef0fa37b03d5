"""What is generated for one model: its settings and coefficients in C, and their size."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.classifiers.forest import Forest
from pipeline.classifiers.linear_svm import LinearSvm
from pipeline.classifiers.monotone import Monotone
from pipeline.device import coefficients
from pipeline.device.coefficients import as_float
from pipeline.device.settings import ExportSettings
from pipeline.ecg.device.binding import FLUSH_S, scaled_rate
from pipeline.errors import InputError
from pipeline.evaluation.alarms import AnyRule, MajorityRule
from pipeline.methods.hbm import Hbm
from pipeline.methods.reactivity import Reactivity
from pipeline.model.device_model import retraining
from pipeline.model.model_file import Model, kind_of

KB = 1024
_CODE_BYTES, _RAM_BYTES = 12 * KB, 5632
"""On a Cortex-M4, with libm and the stack, but no forest and no past verdicts. A test holds the
real build below both."""
_SHORTEST_RR_S = 0.24
_LONGEST_US = 2**62


@dataclass(frozen=True)
class Library:
    settings_h: str
    model_c: str
    flash_bytes: int
    ram_bytes: int


def check_method(model: Model, path: str) -> None:
    if type(method := model.recipe.method) not in (Hbm, Reactivity):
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
    method, predictor = model.recipe.method, model.predictor
    computed = (Hbm() if isinstance(method, Hbm) else Reactivity()).columns
    places = [computed.index(column) for column in method.columns]
    flash, history = _flash_bytes(model, settings), _history(settings)
    if (ram := _RAM_BYTES + 4 * (history + settings.smoothing)) > settings.ram_kb * KB:
        raise InputError(
            f"The library would need {ram / KB:.1f} kB of RAM, and ram_kb is {settings.ram_kb:g}. "
            f"{_RAM_BYTES / KB:.1f} kB are fixed, and the rest holds past verdicts. Raise ram_kb, "
            "or choose less smoothing or a shorter rule."
        )
    if isinstance(predictor, Forest):
        trees, arrays = len(predictor.roots), coefficients.forest_arrays(predictor, places)
    else:
        assert isinstance(predictor, LinearSvm | Monotone)
        trees, arrays = 0, coefficients.linear_arrays(predictor, places, len(computed))
    rule = settings.rule
    needed = (
        0 if isinstance(rule, MajorityRule) else rule.k if isinstance(rule, AnyRule) else rule.n
    )
    values = {
        "BEATSTRESS_SAMPLING_RATE_HZ": as_float(settings.sampling_rate),
        "BEATSTRESS_FLUSH_SAMPLES": int(FLUSH_S * settings.sampling_rate),
        "BS_SCALED_RATE": f"{scaled_rate(settings.sampling_rate)}u",
        "BS_REACTIVITY": int(isinstance(method, Reactivity)),
        "BS_FEATURES": len(computed),
        "BS_TREES": trees,
        "BS_CALIBRATION_START_US": _microseconds(settings.calibration[0]),
        "BS_CALIBRATION_END_US": _microseconds(settings.calibration[1]),
        "BS_SMOOTHING": settings.smoothing,
        "BS_THRESHOLD": as_float(settings.threshold),
        "BS_PAUSE_US": _microseconds(model.recipe.max_gap_s),
        "BS_HISTORY": history,
        "BS_NEEDED": needed,
        "BS_MAJORITY_US": _microseconds(rule.duration_s if isinstance(rule, MajorityRule) else 0),
    }
    defines = "".join(f"#define {name} {value}\n" for name, value in values.items())
    banner = "/* Written by python -m pipeline.export. To change it, export again. */\n"
    model_c = "\n\n".join([f'{banner}#include "model.h"', *arrays]) + "\n"
    return Library(banner + defines, model_c, flash, ram)


def _microseconds(seconds: float) -> str:
    return f"INT64_C({round(min(seconds * 1e6, _LONGEST_US))})"


def _history(settings: ExportSettings) -> int:
    """The most verdicts that the rule looks at."""
    if isinstance(rule := settings.rule, MajorityRule):
        return math.ceil(rule.duration_s / _SHORTEST_RR_S) + 1
    return rule.n


def _flash_bytes(model: Model, settings: ExportSettings) -> int:
    sizes, is_bushy = np.array([_CODE_BYTES]), False
    if isinstance(forest := model.predictor, Forest):
        sizes = _CODE_BYTES + coefficients.flash_by_size(forest)
        is_bushy = coefficients.splits_by_tree(forest).max() > coefficients.MOST_SPLITS
    linear = f"take a linear model:\n  {retraining(model, classifier='linear_svm')}"
    if is_bushy:
        raise InputError(
            f"{settings.model} has a tree of over {coefficients.MOST_SPLITS:,} splits, which is "
            f"the limit. Train it on fewer recordings, or {linear}"
        )
    if (fitting := int(np.sum(sizes <= settings.flash_kb * KB))) == len(sizes):
        return int(sizes[-1])
    cure = f"The code alone takes {_CODE_BYTES / KB:g} kB, so raise it."
    if settings.flash_kb * KB >= _CODE_BYTES:
        fewer = retraining(model, **{"classifier.trees": fitting})
        cure = "Raise it, or " + f"train fewer trees:\n  {fewer}\nor " * bool(fitting) + linear
    raise InputError(
        f"{settings.model} would need {sizes[-1] / KB:.0f} kB of flash, and flash_kb is "
        f"{settings.flash_kb:g}. {cure}"
    )
