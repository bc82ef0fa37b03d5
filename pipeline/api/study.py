"""A study from Python: keywords → the options of the command line → a result in memory."""

from collections.abc import Iterable, Sequence
from typing import Any

from pipeline.api.keywords import Folder, by_dotted_key, compose_values, listed, place, word
from pipeline.api.result import StudyResult
from pipeline.checking import Config
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.config.arguments import Override
from pipeline.config.composing import Composition
from pipeline.config.defaults import declared, plain, with_defaults
from pipeline.config.foreign import ESTIMATOR
from pipeline.config.study import study_settings
from pipeline.errors import InputError
from pipeline.methods.foreign.function import FeatureMethod
from pipeline.workflow import study
from pipeline.workflow.settings import StudySettings
from pipeline.workflow.store import Store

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
        ``config_dir="lab"``, ``model="general"``. One with dots is a dictionary:
        ``engine={"jobs": 1}``, or ``**{"method.whrv.window_s": 60}``. Results are kept for
        later runs only on request, with ``cache={"path": "auto"}``.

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
    methods, splits, subjects = listed(methods), listed(splits), listed(subjects)
    asked = {"method": methods, "split": splits, "classifier": classifier}
    asked = {
        k: v for k, v in (asked | {"subjects": subjects, "seed": seed}).items() if v is not None
    }
    values = place(cohort) | asked | by_dotted_key(options)
    if "output" in values:
        raise InputError("run_study writes nothing. Instead of output, call save() on its result.")
    words = [Override(key, word(value)) for key, value in values.items()]
    composition = _compose(values)
    if cohort == _SIMULATED and composition.config["dataset"]["name"] != _SIMULATED:
        composition.config["dataset"] = with_defaults(SimulatedDataset, {})
    if not any(key.startswith("tracking.") for key in values):
        composition.set("tracking.enabled", False)
    given = ", ".join(map(str, words))
    settings = study_settings(composition, words, f"pipeline.run_study, from Python: {given}")
    store = Store(*study.prepare(settings))
    study.compute(settings, store)
    return StudyResult(settings, store)


def _compose(values: Config) -> Composition:
    """Objects are put in after the names."""
    values = dict(values)
    methods = listed(values.pop("method", None))
    own = not isinstance(values.get("classifier", ""), str)
    estimator = values.pop("classifier") if own else None
    if names := [method for method in methods or () if isinstance(method, str)]:
        values["method"] = names
    later = {key: values.pop(key) for key in list(values) if key.startswith("method.")}
    composition = compose_values(StudySettings, "run", values)
    if methods is not None:
        composition.config["method"] = _methods(methods, composition.config["method"])
    for key, value in later.items():
        composition.set(key, value)
    if own:
        composition.config["classifier"][ESTIMATOR] = estimator
    return composition


def _methods(methods: list[Any], composed: Config) -> Config:
    """In the order given."""
    own = [method for method in methods if not isinstance(method, str)]
    for method in (method for method in own if not isinstance(method, FeatureMethod)):
        raise InputError(
            f"A method is a name or a FeatureMethod, not a {type(method).__name__}. Wrap a "
            'function as pipeline.FeatureMethod("name", function).'
        )
    names = [word(method) for method in methods]
    for name in (method.name for method in own if names.count(method.name) > 1):
        raise InputError(f"Two methods are named '{name}'. Give each its own name.")
    if not methods:
        raise InputError('methods is empty. Give at least one, such as ["hbm"].')
    options = [option.name for option, _ in declared(FeatureMethod)]
    found = (composed if len(own) < len(methods) else {}) | {
        m.name: {k: m.function if k == "function" else plain(getattr(m, k)) for k in options}
        for m in own
    }
    return {name: found[name] for name in names if name in found} | found
