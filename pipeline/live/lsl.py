"""Lab Streaming Layer: find a stream, and keep pulling its ECG, also after it was lost."""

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
from pipeline.readers.channels import choose_channel, is_ecg
from pipeline.readers.failures import naming
from pipeline.readers.limits import settle_rate

_SEARCH_S, _PATIENCE_S, _SILENCE_S, _POLL_S = 1.0, 10.0, 5.0, 0.05
_OWN_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@dataclass(frozen=True)
class Chunk:
    samples: Floats
    stamps: Floats
    silence_s: float
    """For how long nothing came before it, by this computer's clock."""
    reconnected: bool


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
    configs = (os.environ.get("LSLAPICFG", ""), *_OWN_CONFIGS)
    if not any(Path(name).expanduser().is_file() for name in configs):
        with suppress(NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")  # We say what happens.
    return pylsl


def list_streams() -> str:
    return _listed(_pylsl().resolve_streams(2 * _SEARCH_S))


def _listed(streams: list[Any]) -> str:
    lines = sorted(
        f"{s.name()!r}: type {s.type()!r}, {s.channel_count()} ch at {s.nominal_srate():g} Hz, "
        f"source {s.source_id()!r} on {s.hostname()!r}"
        for s in streams
    )
    return "\n".join(lines) or "No stream is visible. Start its app, and check the firewall."


def _find(name: str) -> Any:
    """A device may send several streams under one name, such as its ECG and its motion."""
    deadline, named = time.monotonic() + _PATIENCE_S, list[Any]()
    while not named:
        streams = _pylsl().resolve_streams(_SEARCH_S)
        named = [s for s in streams if name in (s.name(), s.source_id())]
        if not named and time.monotonic() > deadline:
            raise InputError(f"there is no such stream. Name one of these:\n{_listed(streams)}")
    signals = [s for s in named if s.nominal_srate() and s.channel_format() != _pylsl().cf_string]
    signals = [s for s in signals if is_ecg(s.type())] or signals
    if len(signals) != 1:
        cause = "several streams have that name" if signals else "it is no evenly sampled signal"
        raise InputError(f"{cause}. Name the ECG's stream or its source:\n{_listed(streams)}")
    return signals[0]


def _labels(info: Any) -> list[str]:
    """A channel without a label goes by its type, or else by the stream's."""
    labels, count = [], info.channel_count()
    entry = info.desc().child("channels").child("channel")
    for number in range(1, count + 1):
        kind = entry.child_value("type") or info.type()
        label = entry.child_value("label") or entry.child_value("name")
        labels.append((label or kind + f" {number}" * (count > 1) or "1", kind))
        entry = entry.next_sibling("channel")
    if any(is_ecg(label) for label, _ in labels):
        return [label for label, _ in labels]
    return [f"{kind} {label}" if is_ecg(kind) else label for label, kind in labels]


def _identity(info: Any) -> tuple[Any, ...]:
    """Another source of the same name may be another person."""
    source = info.source_id() or info.hostname()
    return info.name(), info.type(), source, info.channel_count(), info.nominal_srate()


class Inlet:
    """A thread does the pulling, so that nothing is dropped while the detector is busy."""

    def __init__(self, name: str, channel: str | None, sampling_rate: float | None) -> None:
        _pylsl()
        with naming(f"input=lsl:{name}"):
            self._info = _find(name)
            self.rate = settle_rate(self._info.nominal_srate(), sampling_rate)
            if (opened := self._open(self._info)) is None:
                raise InputError("it does not answer. Check its app, and the firewall.")
            labels = _labels(opened[1])
            self._column = choose_channel(labels, channel)
        self.channel = labels[self._column]
        self._arrived: queue.SimpleQueue[Chunk | Exception] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._pump, args=(opened[0],), daemon=True)
        self._thread.start()

    def chunks(self) -> Iterator[Chunk | None]:
        """None several times a second while nothing comes. After `close`, it ends."""
        while self._thread.is_alive() or not self._arrived.empty():
            try:
                item = self._arrived.get(timeout=4 * _POLL_S)
            except queue.Empty:
                yield None
                continue
            if isinstance(item, Exception):
                raise item
            yield item

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _open(self, info: Any) -> tuple[Any, Any] | None:
        util, inlet = _pylsl().util, _pylsl().StreamInlet(info, recover=False)
        with suppress(util.LostError, util.TimeoutError):
            described = inlet.info(_SILENCE_S)
            inlet.open_stream(_SILENCE_S)
            return inlet, described
        return None

    def _pump(self, inlet: Any) -> None:
        heard, reconnected = time.monotonic(), False
        try:
            while not self._closed.is_set():
                rows, stamps = list[Any](), list[float]()
                try:
                    rows, stamps = inlet.pull_chunk(_POLL_S, 4096) if inlet else ([], [])
                except _pylsl().util.LostError:
                    inlet = None
                if stamps:
                    samples, now = np.array(rows, float)[:, self._column], time.monotonic()
                    self._arrived.put(Chunk(samples, np.array(stamps), now - heard, reconnected))
                    heard, reconnected = now, False
                is_silent = not inlet or time.monotonic() - heard > _SILENCE_S
                if is_silent and (new := self._look_again(is_lost=not inlet)):
                    inlet, reconnected = new, True
        except Exception as error:
            self._arrived.put(error)

    def _look_again(self, is_lost: bool) -> Any:
        """A sender that lost its power says no goodbye, so silence is a reason to look, too."""
        for info in _pylsl().resolve_streams(_SEARCH_S / 2):
            is_new = is_lost or info.uid() != self._info.uid()
            if is_new and _identity(info) == _identity(self._info) and (opened := self._open(info)):
                self._info = info
                return opened[0]
        return None
