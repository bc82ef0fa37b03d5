"""A model as it runs behind the device's beat finder."""

from dataclasses import fields, replace

import numpy as np

from pipeline.classifiers.monotone import Monotone
from pipeline.ecg.beat_settings import BeatSettings, DeviceFiducials
from pipeline.errors import InputError
from pipeline.methods.reactivity import Reactivity
from pipeline.workflow.model_archive import GENERAL, kind_of, model_path
from pipeline.workflow.model_file import Model

_SCORES = ("honest_score", "auroc_by_cohort")


def on_device(model: Model, path: str) -> Model:
    """R peaks are alike from any finder, but the points and heights of the waves are not."""
    recipe, method, predictor = model.recipe, model.recipe.method, model.predictor
    if recipe.beats.on_device:
        return model
    if isinstance(method, Reactivity) and method.breathing:
        if not isinstance(predictor, Monotone) or not (
            _has_no_wave_weight(predictor) or model_path(path).read_bytes() == GENERAL.read_bytes()
        ):
            raise _from_another_finder(model, path)
        method = replace(method, breathing=False)
        predictor = Monotone(predictor.weights[[0, 0], :1], predictor.intercepts[[0, 0]], -1)
    if method.needs_waves:
        raise _from_another_finder(model, path)
    beats = BeatSettings(fiducials=DeviceFiducials(), movement=recipe.beats.movement)
    about = {key: value for key, value in model.about.items() if key not in _SCORES}
    return Model(replace(recipe, method=method, beats=beats), predictor, about)


def retraining(model: Model, **changes: object) -> str:
    """The command for the same model on the device. A file does not say whose data it saw."""
    method, data = model.recipe.method, ["dataset=folder", "dataset.path=COHORT"]
    words = [] if model.about.get("simulated") else data
    words += ["subjects=SUBJECT"] * (model.about.get("subjects") == 1)
    words += [f"method={method.kind}"]
    for option in fields(method):
        if (value := getattr(method, option.name)) != option.default:
            shown = f"[{','.join(map(str, value))}]" if isinstance(value, tuple) else value
            words.append(f"method.{method.kind}.{option.name}={shown}")
    options = {"classifier": kind_of(model.predictor), "fiducials": "device", **changes}
    words += [f"{key}={value}" for key, value in options.items()]
    return f"python -m pipeline.train {' '.join(words)} output=device.model"


def _has_no_wave_weight(predictor: Monotone) -> bool:
    """As when it was trained on RR lists alone."""
    return not predictor.weights[:, 1:].any() and not np.ptp(predictor.intercepts)


def _from_another_finder(model: Model, path: str) -> InputError:
    return InputError(
        f"{path} uses the waves as fiducials={model.recipe.beats.fiducials.name} measures them, "
        f"and the device measures them differently. Train it again on the same data:\n"
        f"  {retraining(model)}"
    )
