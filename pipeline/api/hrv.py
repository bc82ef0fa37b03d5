"""HRV by stage from Python."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pipeline.api.keywords import Folder, by_dotted_key, compose_values, listed, place
from pipeline.errors import InputError
from pipeline.workflow import paths
from pipeline.workflow.describing import DescribeSettings, describe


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
    store = describe(compose_values(DescribeSettings, "describe", values).settings())
    return store.tables[f"{paths.TABLES}/hrv"].assign(simulated=store.cohort.simulated)
