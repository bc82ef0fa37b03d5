"""A live ECG from Lab Streaming Layer (LSL).

`find_stream` finds a stream by its name. An `Inlet` keeps pulling it, also after it was lost and
has come back. LSL stamps each sample with a time, but does not say when samples were lost. A
`GapFinder` works that out from the stamps.
"""

import os
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import is_ecg

Run = tuple[int, Floats]
"""A run is a number of samples that were lost, and the samples that follow those."""

_SEARCH_S = 1.0
"""One search for streams lasts this long."""
_PATIENCE_S = 10.0
"""At the start, the searches go on for this long before the stream is said to be missing."""
_SILENCE_S = 5.0
"""A stream that is silent for this long may be lost, and is searched for again."""
_POLL_S = 0.05
_MOST_SAMPLES_A_PULL = 4096
_USERS_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")

_RECENT_S = 10
"""The stamps of the last so many seconds show how even they usually are."""
_FIRST_TOLERANCE_S = 0.5
"""A sample may be this late until a few seconds of stamps have been seen."""
_JITTERED_TOLERANCE_S = 0.15
"""A sample may be this late if the stamps are uneven, as they are with Bluetooth packets."""
_LONGEST_WAIT_S = 30
"""At most so many seconds of late samples are held back to see whether they catch up."""
_FAR_S = 1e10
"""A stamp that is missing or infinite is replaced by this time."""


@dataclass(frozen=True)
class Chunk:
    rows: Floats
    """There is a row for each sample, and a column for each channel."""
    stamps: Floats
    silence_s: float
    """Nothing came for so long before this chunk, by this computer's clock."""
    reconnected: bool


class Inlet:
    """A thread does the pulling, so that nothing is dropped while the detector is busy."""

    def __init__(self, info: Any, rate: float) -> None:
        connection = _connect(info)
        if connection is None:
            raise InputError("it does not answer. Check its app, and the firewall.")
        inlet, full_info = connection
        self.info = info
        self.name: str = info.name()
        self.rate = rate
        self.labels = _channel_labels(full_info)
        self._arrived: queue.SimpleQueue[Chunk | Exception] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_pulling, args=(inlet,), daemon=True)
        self._thread.start()

    def chunks(self) -> Iterator[Chunk | None]:
        """Yield the chunks, and None several times a second while none comes, until `close`."""
        while self._thread.is_alive() or not self._arrived.empty():
            try:
                item = self._arrived.get(timeout=4 * _POLL_S)
            except queue.Empty:
                yield None
                continue
            if isinstance(item, Exception):
                raise item
            yield item

    def arrived(self) -> Iterator[Chunk]:
        """Yield the chunks that have come, without waiting for more."""
        while not self._arrived.empty():
            item = self._arrived.get()
            if isinstance(item, Exception):
                raise item
            yield item

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _keep_pulling(self, inlet: Any) -> None:
        """This runs in the thread. `inlet` is None while the stream is lost."""
        last_heard = time.monotonic()
        reconnected = False
        try:
            while not self._closed.is_set():
                rows, stamps = [], []
                if inlet is not None:
                    try:
                        rows, stamps = inlet.pull_chunk(_POLL_S, _MOST_SAMPLES_A_PULL)
                    except _pylsl().util.LostError:
                        inlet = None
                if stamps:
                    samples = np.array(rows, float)
                    now = time.monotonic()
                    silence_s = now - last_heard
                    self._arrived.put(Chunk(samples, np.array(stamps), silence_s, reconnected))
                    last_heard = now
                    reconnected = False
                # A sender that loses its power cannot say so, and just falls silent.
                if inlet is None or time.monotonic() - last_heard > _SILENCE_S:
                    new_inlet = self._search_again(is_lost=inlet is None)
                    if new_inlet is not None:
                        inlet = new_inlet
                        reconnected = True
        except Exception as error:
            self._arrived.put(error)

    def _search_again(self, is_lost: bool) -> Any:
        """A new inlet for the same sender, or None if there is none yet."""
        for info in _pylsl().resolve_streams(_SEARCH_S / 2):
            is_new = is_lost or info.uid() != self.info.uid()
            if is_new and _identity(info) == _identity(self.info):
                connection = _connect(info)
                if connection is not None:
                    self.info = info
                    return connection[0]
        return None


def list_streams() -> str:
    return describe_streams(_pylsl().resolve_streams(2 * _SEARCH_S))


@cache
def _pylsl() -> Any:
    try:
        import pylsl
    except ImportError:
        raise InputError('input=lsl needs pylsl. Install it: pip install ".[lsl]"') from None
    except RuntimeError:
        raise InputError(
            "pylsl cannot load the library liblsl. Install that, and name it in PYLSL_LIB."
        ) from None
    # The monitor says itself what happens, so liblsl is silenced unless the user has set it up.
    configs = (os.environ.get("LSLAPICFG", ""), *_USERS_CONFIGS)
    if not any(Path(name).expanduser().is_file() for name in configs):
        with suppress(NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def check_library() -> None:
    """A missing library is no fault of a stream, so it is found before one is named."""
    _pylsl()


def find_stream(name: str) -> tuple[Any, list[Any]]:
    """The one signal of this name or source, and all streams. Among several, an ECG is taken."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        streams = _pylsl().resolve_streams(_SEARCH_S)
        named = [info for info in streams if name in (info.name(), info.source_id())]
        if named:
            break
        if time.monotonic() > deadline:
            raise InputError(
                f"there is no such stream. Name one of these:\n{describe_streams(streams)}"
            )
    # A device may send several streams under one name, such as its ECG, its motion and markers.
    signals = [info for info in named if is_signal(info)]
    signals = [info for info in signals if is_ecg(info.type())] or signals
    if len(signals) != 1:
        cause = "several streams have that name" if signals else "it is no evenly sampled signal"
        raise InputError(
            f"{cause}. Name the ECG's stream or its source:\n{describe_streams(streams)}"
        )
    return signals[0], streams


def is_signal(info: Any) -> bool:
    return bool(info.nominal_srate()) and info.channel_format() != _pylsl().cf_string


def describe_streams(streams: list[Any]) -> str:
    if not streams:
        return "No stream is visible. Start its app, and check the firewall."
    lines = [
        f"{info.name()!r}: type {info.type()!r}, {info.channel_count()} ch at "
        f"{info.nominal_srate():g} Hz, source {info.source_id()!r} on {info.hostname()!r}"
        for info in streams
    ]
    return "\n".join(sorted(lines))


def _connect(info: Any) -> tuple[Any, Any] | None:
    """An open inlet and the stream's full description, or None if the stream does not answer."""
    pylsl = _pylsl()
    inlet = pylsl.StreamInlet(info, recover=False)
    try:
        full_info = inlet.info(_SILENCE_S)
        inlet.open_stream(_SILENCE_S)
    except (pylsl.util.LostError, pylsl.util.TimeoutError):
        return None
    return inlet, full_info


def _channel_labels(info: Any) -> list[str]:
    """A channel without a label goes by its type, or else by the stream's type."""
    labels, kinds = [], []
    count = info.channel_count()
    entry = info.desc().child("channels").child("channel")
    for number in range(1, count + 1):
        kind = entry.child_value("type") or info.type()
        label = entry.child_value("label") or entry.child_value("name")
        if not label:
            label = f"{kind} {number}" if count > 1 else kind
        labels.append(label or "1")
        kinds.append(kind)
        entry = entry.next_sibling("channel")
    if any(is_ecg(label) for label in labels):
        return labels
    # No label names an ECG, so a channel whose type does gets that before its label.
    return [
        f"{kind} {label}" if is_ecg(kind) else label
        for label, kind in zip(labels, kinds, strict=True)
    ]


def _identity(info: Any) -> tuple[Any, ...]:
    """A stream must match in all this, as another source of the same name may be another person."""
    source = info.source_id() or info.hostname()
    return info.name(), info.type(), source, info.channel_count(), info.nominal_srate()


class GapFinder:
    """Works out from the time stamps, as they arrive, where samples were lost.

    A sample's lateness is its stamp less the time that its place in the count stands for. Lateness
    that stays is a loss. Lateness that is made up for, as after a Bluetooth stall, is none. So late
    samples are held back for a second, or for as long as they are catching up.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._one_second = round(rate)
        self._count = 0
        self._first_stamp = 0.0
        self._held = np.empty(0)
        self._held_lateness_s = np.empty(0)
        self._past_lateness_s = np.empty(0)

    def push(self, samples: Floats, stamps: Floats) -> Iterator[Run]:
        for start in range(0, len(samples), self._one_second):
            second = slice(start, start + self._one_second)
            self._hold(samples[second], stamps[second])
            yield from self._release(may_wait=True)

    @property
    def held_s(self) -> float:
        return len(self._held) / self._rate

    def flush(self) -> Iterator[Run]:
        """Decide on the samples that are held, since no more are coming for now."""
        return self._release(may_wait=False)

    def _hold(self, samples: Floats, stamps: Floats) -> None:
        stamps = np.nan_to_num(stamps, nan=_FAR_S).clip(-_FAR_S, _FAR_S)
        if self._count == 0:
            self._first_stamp = float(stamps[0])
        due_s = (self._count + np.arange(len(stamps))) / self._rate
        self._count += len(stamps)
        self._held = np.append(self._held, samples)
        self._held_lateness_s = np.append(self._held_lateness_s, stamps - self._first_stamp - due_s)

    def _release(self, may_wait: bool) -> Iterator[Run]:
        while len(self._held):
            lateness_s = self._held_lateness_s
            if len(self._past_lateness_s):
                usual_s = self._past_lateness_s[-2 * self._one_second :].min()
            else:
                usual_s = lateness_s[0]
            tolerance_s = self._tolerance_s()
            on_time = np.flatnonzero(lateness_s <= usual_s + tolerance_s)
            if len(on_time):
                # Nothing was lost before a sample that is on time, however late the others were.
                yield 0, self._take(on_time[-1] + 1, ceiling_s=usual_s + tolerance_s)
            elif may_wait and self._may_catch_up(tolerance_s):
                return
            else:
                # The loss lies at the first jump in lateness that makes up over half of it.
                jumps_s = np.diff(lateness_s, prepend=self._past_lateness_s[-1])
                before_loss = int(np.argmax(jumps_s > (lateness_s.min() - usual_s) / 2))
                yield 0, self._take(before_loss, ceiling_s=usual_s)
                lost_s = self._held_lateness_s.min() - usual_s
                self._past_lateness_s += lost_s  # From here on, this lateness is the usual one.
                yield round(lost_s * self._rate), np.empty(0)

    def _may_catch_up(self, tolerance_s: float) -> bool:
        """Whether at most a second is held, or else the last second is less late than the rest."""
        if len(self._held) >= _LONGEST_WAIT_S * self._one_second:
            return False
        earlier_s = self._held_lateness_s[: -self._one_second]
        latest_s = self._held_lateness_s[-self._one_second :]
        return len(earlier_s) == 0 or bool(latest_s.min() < earlier_s.min() - tolerance_s)

    def _take(self, count: int, ceiling_s: float) -> Floats:
        """Let go of the first held samples, and remember their lateness up to `ceiling_s`."""
        past_s = np.append(self._past_lateness_s, self._held_lateness_s[:count].clip(max=ceiling_s))
        self._past_lateness_s = past_s[-_RECENT_S * self._one_second :]
        taken = self._held[:count]
        self._held = self._held[count:]
        self._held_lateness_s = self._held_lateness_s[count:]
        return taken

    def _tolerance_s(self) -> float:
        """Even stamps show the loss of a single sample, but drift and jitter hide small losses."""
        past_s = self._past_lateness_s
        seconds = len(past_s) // self._one_second
        if seconds < 3:
            return _FIRST_TOLERANCE_S
        least_by_second = past_s[-seconds * self._one_second :].reshape(seconds, -1).min(axis=1)
        drift_s = 4 * float(np.median(np.abs(np.diff(least_by_second))))
        uneven_share = np.mean(np.abs(np.diff(past_s)) > 0.1 / self._rate)
        if uneven_share < 0.002:
            return drift_s + 0.5 / self._rate
        return drift_s + _JITTERED_TOLERANCE_S
