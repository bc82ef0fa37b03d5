"""The table in which one method's samples go from their step to the classifiers."""

import numpy as np
import pandas as pd

from pipeline.classifiers.labelled import Labelled
from pipeline.errors import InputError, listing

FEATURE = "feature:"
"""Before each feature's name, so that a user's may have any."""


def join_samples(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([in_order_of(frames[0], frame) for frame in frames], ignore_index=True)


def in_order_of(first: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    if set(other) != set(first):
        raise InputError(
            f"The method '{other['method'].iloc[0]}' gave {_said(first)}, but {_said(other)}. "
            "Return the same columns for every recording."
        )
    return other[first.columns]


def as_labelled(frame: pd.DataFrame) -> Labelled:
    names = _features(frame)
    return Labelled(
        features=np.ascontiguousarray(frame[[FEATURE + name for name in names]].to_numpy(float)),
        label=frame["label"].to_numpy(),
        time=frame["time"].to_numpy(),
        recording=np.asarray(
            frame.groupby(["subject", "recording"], sort=False).ngroup(), np.int64
        ),
        subject=pd.factorize(frame["subject"])[0],
        reach_s=float(frame["reach_s"].max()),
        columns=names,
        cohort=pd.factorize(frame["cohort"])[0],
    )


def _features(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(name.removeprefix(FEATURE) for name in frame.columns if name.startswith(FEATURE))


def _said(frame: pd.DataFrame) -> str:
    return f"{listing(_features(frame))} for {frame['recording'].iloc[0]}"
