"""A model as it runs behind the device's beat finder."""

from dataclasses import fields, replace

import numpy as np

from pipeline.classifiers.monotone import Monotone
from pipeline.ecg.beat_settings import BeatSettings, DeviceFiducials
from pipeline.errors import InputError
from pipeline.methods.reactivity import Reactivity
from pipeline.model.model_file import GENERAL, Model, kind_of, model_path
from pipeline.shell import shell_command

_SCORES = ("honest_score", "auroc_by_cohort")


def on_device(model: Model, path: str) -> Model:
    """R peaks are alike from any finder, but the points and heights of the waves are not."""
    recipe = model.recipe
    method = recipe.method
    predictor = model.predictor
    if recipe.beats.on_device:
        return model
    if isinstance(method, Reactivity) and method.breathing:
        if not isinstance(predictor, Monotone) or not (
            _has_no_wave_weight(predictor) or model_path(path).read_bytes() == GENERAL.read_bytes()
        ):
            raise _from_another_finder(model, path)
        # The part of the model for RR lists needs only the heart rate, and stands in for both.
        method = replace(method, breathing=False)
        predictor = Monotone(predictor.weights[[0, 0], :1], predictor.intercepts[[0, 0]], -1)
    if method.needs_waves:
        raise _from_another_finder(model, path)
    beats = BeatSettings(fiducials=DeviceFiducials(), movement=recipe.beats.movement)
    about = {key: value for key, value in model.about.items() if key not in _SCORES}
    return Model(replace(recipe, method=method, beats=beats), predictor, about)


def retraining(model: Model, **changes: object) -> str:
    """Give the command that trains the same model for the device."""
    method = model.recipe.method
    words = []
    # A model file does not say whose data it saw, so the user must fill these in.
    if not model.about.get("simulated"):
        words += ["dataset=folder", "dataset.path=COHORT"]
    if model.about.get("subjects") == 1:
        words.append("subjects=SUBJECT")
    words.append(f"method={method.kind}")
    for option in fields(method):
        value = getattr(method, option.name)
        if value != option.default:
            shown = f"[{','.join(map(str, value))}]" if isinstance(value, tuple) else value
            words.append(f"method.{method.kind}.{option.name}={shown}")
    options = {"classifier": kind_of(model.predictor), "fiducials": "device", **changes}
    words += [f"{key}={value}" for key, value in options.items()]
    return shell_command("python", "-m", "pipeline.train", *words, "output=device.model")


def _has_no_wave_weight(predictor: Monotone) -> bool:
    """A model that was trained on RR lists alone has none."""
    return not predictor.weights[:, 1:].any() and not np.ptp(predictor.intercepts)


def _from_another_finder(model: Model, path: str) -> InputError:
    return InputError(
        f"{path} uses the waves as fiducials={model.recipe.beats.fiducials.name} measures them, "
        f"and the device measures them differently. Train it again on the same data:\n"
        f"  {retraining(model)}"
    )
