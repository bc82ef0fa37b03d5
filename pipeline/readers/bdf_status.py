"""The `Status` channel of a BioSemi BDF file: 16 bits of triggers, and one for a new start."""

import numpy as np

from pipeline.readers.edf_records import DataRecords
from pipeline.readers.recording import Marker
from pipeline.readers.text.events import label_markers

_NEW_EPOCH = 1 << 16
_TRIGGERS, _SECOND_PORT = 0xFFFF, 0xFF00


def read_status(records: DataRecords, duration_s: float) -> tuple[list[Marker], list[float]]:
    """The triggers as markers, and the times at which the recording went on after a pause."""
    if (part := records.status) is None or part.start == part.stop:
        return [], []
    changes, values, count, last = [], [], 0, -1
    for block in records.blocks(0, records.count):
        raw = np.frombuffer(block, np.uint8).reshape(-1, records.size)[:, part].reshape(-1, 3)
        words = raw.astype(int) @ [1, 1 << 8, 1 << 16] & (_TRIGGERS | _NEW_EPOCH)
        changed = np.flatnonzero(np.diff(words, prepend=last))
        changes.append(count + changed)
        values.append(words[changed])
        count, last = count + len(words), words[-1]
    times, words = np.concatenate(changes) * duration_s / count, np.concatenate(values)
    triggers = words & _TRIGGERS
    if (triggers & _SECOND_PORT == _SECOND_PORT).all():  # Inputs with nothing on them are high.
        triggers &= ~_SECOND_PORT
    starts = np.diff(words & _NEW_EPOCH, prepend=_NEW_EPOCH) > 0
    labels = list(zip(times.tolist(), map(str, triggers), strict=True))
    return label_markers(labels, duration_s), times[starts].tolist()
