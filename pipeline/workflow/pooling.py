"""Many subjects' samples as one set, of which only the labels and times stay in memory."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import IO, cast

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.classifiers.labelled import Labelled
from pipeline.workflow.sample_table import as_labelled, in_order_of


class _Spool:
    """Rows of features in a file. It stands in for their array, which is only ever indexed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._starts, self._width = file, [0], 0

    def append(self, features: Floats) -> None:
        self._file.write(features.tobytes())
        self._starts.append(self._starts[-1] + len(features))
        self._width = features.shape[1]

    def __getitem__(self, rows: Ints) -> Floats:
        found, order = np.empty((len(rows), self._width)), np.argsort(rows, kind="stable")
        for low, high in pairwise(np.searchsorted(rows[order], self._starts)):
            if len(own := order[low:high]):
                first, last = int(rows[own[0]]), int(rows[own[-1]])
                self._file.seek(first * (size := found[0].nbytes))
                block = np.frombuffer(self._file.read((last + 1 - first) * size))
                found[own] = block.reshape(-1, self._width)[rows[own] - first]
        return found


@contextmanager
def pooled(frames: Iterable[pd.DataFrame]) -> Iterator[Labelled | None]:
    """Of a table for each subject, or None if there is none. `select` reads their features."""
    with tempfile.TemporaryFile() as file:
        yield _pool(frames, _Spool(file))


def _pool(frames: Iterable[pd.DataFrame], spool: _Spool) -> Labelled | None:
    parts, cohorts, recordings, first = list[Labelled](), dict[str, int](), 0, None
    for frame in (frame for frame in frames if len(frame)):
        first = frame.iloc[:1].copy() if first is None else first
        own = as_labelled(in_order_of(first, frame))
        spool.append(own.features)
        cohort = cohorts.setdefault(frame["cohort"].iloc[0], len(cohorts))
        light = replace(
            own, features=np.empty((0, 0)), label=own.label.copy(), time=own.time.copy(),
            recording=own.recording + recordings, subject=own.subject + len(parts),
            cohort=own.cohorts + cohort,
        )  # fmt: skip
        recordings = light.recording.max() + 1
        parts.append(light)
    if not parts:
        return None
    names = "label", "time", "recording", "subject", "cohort"
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    reach_s, columns = max(part.reach_s for part in parts), parts[0].columns
    parts.clear()
    return Labelled(cast(Floats, spool), **joined, reach_s=reach_s, columns=columns)
