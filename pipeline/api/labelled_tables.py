"""A study's beats and samples as tables for other tools, with the stage and label of each row.

They are made on request, one recording at a time, so a result holds no second copy of them.
"""

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import CODES, Protocol
from pipeline.ecg.table import to_frame
from pipeline.study import paths
from pipeline.study.steps.make_samples import FEATURE
from pipeline.study.store import Store

_FIRST_COLUMNS = ("subject", "recording", "stage", "label")


def labelled_beats(store: Store) -> pd.DataFrame:
    parts = []
    for entries, beats_by_recording in store.each_subject():
        for entry in entries:
            if entry.recording in beats_by_recording:
                beats = beats_by_recording[entry.recording]
                stages = entry.protocol.stages_at(beats["r"])
                parts.append(pd.concat([_first_columns(entry, stages), to_frame(beats)], axis=1))
    return pd.concat(parts, ignore_index=True)


def labelled_samples(store: Store, method: str) -> pd.DataFrame:
    parts = []
    for subject, entries in store.cohort.by_subject().items():
        samples = store.read(f"{paths.SAMPLES}/{method}", subject)
        if samples is None:
            continue
        for entry in entries:
            rows = samples[samples["recording"] == entry.recording].reset_index(drop=True)
            if len(rows):
                parts.append(_samples_of_recording(entry, rows))
    if not parts:
        return pd.DataFrame(columns=[*_FIRST_COLUMNS, "time"])
    return pd.concat(parts, ignore_index=True)


def _samples_of_recording(entry: Entry, rows: pd.DataFrame) -> pd.DataFrame:
    time = rows["time"].to_numpy()
    window_s = float(rows["reach_s"].iloc[0])
    if window_s:
        stages = _stages_of_windows(entry.protocol, time, window_s, rows["label"].to_numpy())
    else:
        stages = entry.protocol.stages_at(time)

    names = {"time": "time"}
    for column in rows.columns:
        if column.startswith(FEATURE):
            name = column.removeprefix(FEATURE)
            names[column] = column if name in _FIRST_COLUMNS else name
    features = rows[list(names)].rename(columns=names)
    return pd.concat([_first_columns(entry, stages), features], axis=1)


def _stages_of_windows(protocol: Protocol, ends: Floats, window_s: float, labels: Ints) -> Ints:
    """Find the stage that holds most of each window, among those that have the window's label."""
    found = np.zeros(len(ends), int)
    longest_s = np.full(len(ends), -np.inf)
    for place, stage in enumerate(protocol.covering()):
        overlap_s = np.minimum(ends, stage.end) - np.maximum(ends - window_s, stage.start)
        is_better = (labels == CODES[stage.label]) & (overlap_s > longest_s)
        found[is_better] = place
        longest_s[is_better] = overlap_s[is_better]
    return found


def _first_columns(entry: Entry, places: Ints) -> pd.DataFrame:
    """Make a row for each of these places among the recording's stages."""
    rows = [
        (entry.subject, entry.recording, stage.name, stage.label)
        for stage in entry.protocol.covering()
    ]
    stages = pd.DataFrame(rows, columns=list(_FIRST_COLUMNS))
    return stages.take(places).reset_index(drop=True)
