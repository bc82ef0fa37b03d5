"""The accelerometer that belongs to an ECG from Lab Streaming Layer (LSL).

It is either some channels of the ECG's own stream, or another stream of the same device. Its
samples are put on the ECG's clock by their time stamps.
"""

import time
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.live.lsl import Chunk, Inlet, describe_streams, is_signal
from pipeline.readers.channels import is_ecg, motion_channels
from pipeline.readers.failures import naming
from pipeline.readers.spelling import plain_words

_KIND_WORDS = ("ecg", "ekg", "exg", "accelerometer", "acceleration", "accel", "acc")
_SLACK_S = 1.0
"""Samples may lie this far from their place in the count. Beyond that, some were lost or extra."""
_AHEAD_S = 5.0
"""Samples that lie further ahead of the ECG wait for it."""
_MOST_WAITING_S = 600.0
_LATE_S = 2.0
"""A device sends its packets this late at most. If both streams are later, they were held up."""
_PATIENCE_S = 0.5
"""The ECG then waits so long for the accelerometer, by this computer's clock."""


class Accelerometer:
    def __init__(self, inlet: Inlet, columns: list[int], has_own_stream: bool) -> None:
        self.rate = inlet.rate
        self.name = inlet.name
        self._inlet = inlet if has_own_stream else None
        self._columns = columns
        self._rows = np.empty((0, len(columns)))
        self._stamps = np.empty(0)
        self._count = 0  # So many samples have been given out.
        self._last_stamp = -np.inf
        self._keeps_up = True

    def close(self) -> None:
        if self._inlet:
            self._inlet.close()

    def follow(self, ecg: Chunk, ecg_end_s: float) -> Floats:
        """The samples that have come, with NaN for lost ones. `ecg` ends at this time of ours."""
        self._gather(ecg)
        times_s = self._stamps + ecg_end_s - ecg.stamps[-1]
        is_due = times_s <= ecg_end_s + _AHEAD_S
        rows, due_s = self._rows[is_due], times_s[is_due]
        waits = ~is_due & (times_s < ecg_end_s + _MOST_WAITING_S)
        self._rows, self._stamps = self._rows[waits], self._stamps[waits]

        parts = [rows[:0]]
        while len(rows):
            lateness_s = due_s - (self._count + np.arange(len(rows))) / self.rate
            is_off = np.abs(lateness_s) > _SLACK_S
            taken = int(is_off.argmax()) if is_off.any() else len(rows)
            if taken:
                parts.append(rows[:taken])
                self._count += taken
            elif lateness_s[0] > 0:
                lost = round(lateness_s[0] * self.rate)
                parts.append(np.full((lost, len(self._columns)), np.nan))
                self._count += lost
            else:
                taken = 1  # This sample's time has passed.
            rows, due_s = rows[taken:], due_s[taken:]
        return np.concatenate(parts)

    def _gather(self, ecg: Chunk) -> None:
        if self._inlet is None:
            self._hold(ecg)
            return
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            for chunk in self._inlet.arrived():
                self._hold(chunk)
            is_there = self._last_stamp > ecg.stamps[-1] - _LATE_S
            if is_there or not self._keeps_up or time.monotonic() > deadline:
                break
            time.sleep(0.01)
        self._keeps_up = is_there  # A silent accelerometer holds the ECG up only once.

    def _hold(self, chunk: Chunk) -> None:
        self._rows = np.concatenate([self._rows, chunk.rows[:, self._columns]])
        self._stamps = np.concatenate([self._stamps, chunk.stamps])
        self._last_stamp = chunk.stamps[-1]


def open_accelerometer(ecg: Inlet, streams: list[Any], name: str | None) -> Accelerometer | None:
    """The accelerometer of this `name`, or else that of the ECG's device if it has one."""
    own_columns = motion_channels(ecg.labels)
    if own_columns and name is None:
        return Accelerometer(ecg, own_columns, has_own_stream=False)
    others = [info for info in streams if is_signal(info) and info.uid() != ecg.info.uid()]
    if name is None:
        found = [info for info in others if _is_motion(info) and is_same_device(info, ecg.info)]
        if len(found) != 1:
            return None
    else:
        found = [info for info in others if name in (info.name(), info.source_id())]
        found = [info for info in found if _is_motion(info)] or found
        if len(found) != 1:
            raise InputError(
                f"accelerometer={name} must be the name or the source of just one other stream:\n"
                + describe_streams(streams)
            )
    with naming(f"The accelerometer {found[0].name()!r}"):
        inlet = Inlet(found[0], found[0].nominal_srate())
    columns = motion_channels(inlet.labels) or list(range(min(len(inlet.labels), 3)))
    return Accelerometer(inlet, columns, has_own_stream=True)


def _is_motion(info: Any) -> bool:
    return not is_ecg(info.type()) and bool(motion_channels([info.type(), info.name()]))


def is_same_device(one: Any, other: Any) -> bool:
    """Streams of one name may be of two people, so their sources must agree if they have any."""
    if one.hostname() != other.hostname():
        return False  # Their stamps would be of two clocks.
    if _device(one.source_id()) or _device(other.source_id()):
        return _device(one.source_id()) == _device(other.source_id())
    return _device(one.name()) == _device(other.name())


def _device(name: str) -> str:
    """A stream's name or source, less the word at its start or end that says what it measures."""
    words = plain_words(name)
    for kind in _KIND_WORDS:
        if words.endswith(kind) or words.startswith(kind):
            return words.removesuffix(kind).removeprefix(kind).strip()
    return words
