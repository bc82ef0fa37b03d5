"""`run_study` and `describe_cohort`: Python's keywords → the options of the command line."""

import os
from collections.abc import Iterable, Sequence
from io import IOBase
from typing import Any

import pandas as pd

from pipeline.api.study_result import StudyResult
from pipeline.checking import Config, flatten
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.config.composing import Composition, Groups, compose
from pipeline.config.defaults import declared, plain, with_defaults
from pipeline.config.overrides import CONFIG_DIR, Override
from pipeline.config.study_options import study_settings
from pipeline.config.user_code import ESTIMATOR
from pipeline.errors import InputError
from pipeline.files.path_argument import as_path_text
from pipeline.methods.own_method import FeatureMethod
from pipeline.study import paths, workflow
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study.store import Store

Folder = str | os.PathLike[str]
_SIMULATED = SimulatedDataset.name


def run_study(
    cohort: Folder | Sequence[Folder] | None = None,
    methods: Iterable[str | FeatureMethod] | str | FeatureMethod | None = None,
    splits: Iterable[str] | str | None = None,
    classifier: Any = None,
    subjects: Iterable[str] | str | None = None,
    seed: int | None = None,
    **options: Any,
) -> StudyResult:
    """Compare ways to detect stress on a cohort, as ``pipeline.run`` does, but write nothing.

    Whatever is not given has the default of the command line.

    Parameters
    ----------
    cohort : path, list of paths, or "simulated"
        A cohort folder, several of them, or the built-in made-up cohort.
    methods : list of str or FeatureMethod
        Built-in methods by name, such as ``"hbm"`` and ``"whrv"``, and your own.
    splits : list of str
        Which samples train and which are tested, such as ``"blocked"`` and ``"subject"``.
    classifier : str or estimator
        A name such as ``"forest"``, or a scikit-learn classifier or Pipeline. Each fold fits a
        clone of it, on features that are not scaled.
    subjects : list of str
        Only these.
    seed : int
        Of folds, classifiers and intervals.
    **options
        Any other option of the command line: ``experiment="quick"``, ``sham=False``,
        ``config_dir="lab"``, ``model="general"``, ``primary=[("hbm", "whrv")]``. One with dots
        is a dictionary: ``engine={"jobs": 1}``, or ``**{"method.whrv.window_s": 60}``. Results
        are kept for later runs only on request, with ``cache={"path": "auto"}``.

    Returns
    -------
    StudyResult

    Raises
    ------
    InputError
        For a mistake in an option, the cohort, or your own method or classifier.

    Examples
    --------
    >>> import pipeline
    >>> from sklearn.naive_bayes import GaussianNB
    >>> result = pipeline.run_study(
    ...     "simulated", ["whrv"], ["blocked"], GaussianNB(), subjects=["FF01"]
    ... )
    >>> result.subjects[["subject", "method", "split", "classifier"]]
      subject method    split  classifier
    0    FF01   whrv  blocked  GaussianNB
    """
    named = {
        "method": listed(methods),
        "split": listed(splits),
        "classifier": classifier,
        "subjects": listed(subjects),
        "seed": seed,
    }
    asked = {key: value for key, value in named.items() if value is not None}
    values = place(cohort) | asked | by_dotted_key(options)
    if "primary" in values:
        values["primary"] = _by_name(values["primary"])
    if "output" in values:
        raise InputError("run_study writes nothing. Instead of output, call save() on its result.")
    words = [Override(key, word(value)) for key, value in values.items()]
    composition = _compose(values)
    if _is_simulated(cohort) and composition.config["dataset"]["name"] != _SIMULATED:
        composition.config["dataset"] = with_defaults(SimulatedDataset, {})
    if not any(key.startswith("tracking.") for key in values):
        composition.set("tracking.enabled", False)
    given = ", ".join(map(str, words))
    settings = study_settings(composition, words, f"pipeline.run_study, from Python: {given}")
    store = Store(*workflow.prepare(settings))
    workflow.compute(settings, store)
    return StudyResult(settings, store)


def _by_name(pairs: Any) -> Any:
    """In the primary pairs, a user's own method may stand for its name."""
    if pairs is None:
        return []
    if isinstance(pairs, list | tuple):
        return [_by_name(item) for item in pairs]
    return pairs.name if isinstance(pairs, FeatureMethod) else pairs


def _compose(values: Config) -> Composition:
    """Hydra composes what has a name, and the user's own objects are put in afterwards."""
    values = dict(values)
    methods = listed(values.pop("method", None))
    built_in = [method for method in methods or () if isinstance(method, str)]
    if built_in:
        values["method"] = built_in
    has_estimator = not isinstance(values.get("classifier", ""), str)
    estimator = values.pop("classifier") if has_estimator else None
    method_options = {key: values.pop(key) for key in list(values) if key.startswith("method.")}

    composition = compose_values(StudySettings, "run", values)
    if methods is not None:
        composition.config["method"] = _with_own_methods(methods, composition.config["method"])
    for key, value in method_options.items():
        composition.set(key, value)
    if has_estimator:
        composition.config["classifier"][ESTIMATOR] = estimator
    return composition


def _with_own_methods(methods: list[Any], composed: Config) -> Config:
    """Give the options of all the `methods`, in the order in which they were given."""
    if not methods:
        raise InputError('methods is empty. Give at least one, such as ["hbm"].')
    own = [method for method in methods if not isinstance(method, str)]
    for method in own:
        if not isinstance(method, FeatureMethod):
            raise InputError(
                f"A method is a name or a FeatureMethod, not a {type(method).__name__}. Wrap a "
                'function as pipeline.FeatureMethod("name", function).'
            )
    names = [word(method) for method in methods]
    # With no built-in method among them, Hydra has composed its default ones.
    found = dict(composed) if len(own) < len(methods) else {}
    for method in own:
        if names.count(method.name) > 1:
            raise InputError(f"Two methods are named '{method.name}'. Give each its own name.")
        found[method.name] = _options_of(method)
    return {name: found[name] for name in names if name in found} | found


def _options_of(method: FeatureMethod) -> Config:
    options = {}
    for option, _ in declared(FeatureMethod):
        value = getattr(method, option.name)
        options[option.name] = value if option.name == "function" else plain(value)
    return options


def describe_cohort(
    cohort: Folder, subjects: Iterable[str] | str | None = None, **options: Any
) -> pd.DataFrame:
    """Measure heart-rate variability in each stage, as ``pipeline.describe`` does.

    Parameters
    ----------
    cohort : path or "simulated"
        A cohort folder. It needs no stress label, and its corrections are applied.
    subjects : list of str
        Only these.
    **options
        Any other option of the command line, such as ``calibration={"stage": "rest"}``.

    Returns
    -------
    DataFrame
        A row a recording and stage, with the columns of ``hrv.csv``. Times are in ms and powers
        in ms². A measure that a stage cannot give is NaN, and ``missing_reason`` says why.

    References
    ----------
    Task Force of the European Society of Cardiology and the North American Society of Pacing and
    Electrophysiology, "Heart rate variability", Circulation 93(5), 1996.

    Examples
    --------
    >>> import pipeline
    >>> hrv = pipeline.describe_cohort("simulated", subjects=["FF01"])
    >>> bool(hrv.set_index("stage").heart_rate_bpm_change["TSST"] > 0)
    True
    """
    values = place(cohort) | {"subjects": listed(subjects)} | by_dotted_key(options)
    if "output" in values:
        raise InputError("describe_cohort writes nothing. Call to_csv() on its result.")
    store = workflow.describe(compose_values(DescribeSettings, "describe", values).settings())
    return store.tables[f"{paths.TABLES}/hrv"].assign(simulated=store.cohort.simulated)


def compose_values(kind: type, command: str, values: Config) -> Composition:
    """Hydra gets the names of the groups' choices, and the other values are put in afterwards."""
    if values.get("model") is not None:
        as_path_text(values["model"], "The model", "general")
    for key, value in values.items():
        if isinstance(value, pd.DataFrame | pd.Series | IOBase):
            raise InputError(
                f"{key} cannot be a table or an open file. Give names, numbers or a path."
            )
    groups = [*Groups(command).names, CONFIG_DIR]
    chosen = [Override(key, word(values[key])) for key in groups if key in values]
    composition = compose(kind, command, chosen)
    for key, value in values.items():
        if key not in groups:
            composition.set(key, value)
    if not any(key.startswith("cache.") for key in values):
        composition.set("cache.path", None)
    return composition


def listed(items: Any) -> list[Any] | None:
    """One item stands for a list of one. A table or an open file is one item, and not its parts."""
    if items is None:
        return None
    if isinstance(items, Iterable) and not isinstance(items, str | bytes | pd.DataFrame | IOBase):
        return list(items)
    return [items]


def place(cohort: Any) -> Config:
    """Give the options that name this cohort folder, or these."""
    if cohort is None or _is_simulated(cohort):
        return {}
    given = listed(cohort) or [""]
    folders = [as_path_text(folder, "A cohort", "study") for folder in given]
    return {"dataset": "folder", "dataset.path": folders[0] if len(folders) == 1 else folders}


def _is_simulated(cohort: Any) -> bool:
    return isinstance(cohort, str) and cohort == _SIMULATED


def by_dotted_key(options: Config) -> Config:
    """`rule={"name": "any", "k": 2}` is `rule=any rule.k=2`."""
    return {
        CONFIG_DIR if key == "config_dir" else key.removesuffix(".name"): value
        for key, value in flatten(options)
    }


def word(value: Any) -> str:
    """Say the value as the command line would. An object goes by its name or its class."""
    if isinstance(value, FeatureMethod):
        return value.name
    if not isinstance(value, list):
        value = plain(value)
    if isinstance(value, list):
        return f"[{','.join(word(item) for item in value)}]"
    if isinstance(value, str | int | float | dict | None):
        return str(value)
    return type(value).__name__
