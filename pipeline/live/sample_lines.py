"""A signal that arrives as text, one number a line, on standard input or on a serial port.

A thread reads the bytes, so that the monitor can notice when none come. `LineParser` turns them
into samples. A garbled line keeps its place in time, as a gap.
"""

import codecs
import math
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError

Read = Callable[[], bytes]
"""Such a function waits for bytes. It returns none at the end, and raises OSError at a loss."""

_POLL_S = 0.2
_MOST_READS_QUEUED = 256
_LONGEST_LINE = 100


def standard_input() -> Read:
    return lambda: os.read(sys.stdin.fileno(), 65_536)


def serial_port(name: str, baud: int) -> Read:
    try:
        import serial
    except ImportError:
        raise InputError(
            'A serial port needs pyserial. Install it: pip install ".[serial]"'
        ) from None
    port: Any = serial.Serial(baudrate=baud)
    port.port = name
    # pyserial drops what came before the port was opened, but that is signal too. The name is
    # private to pyserial. If it changes, only those first bytes are lost, and a test fails.
    port._reset_input_buffer = lambda: None
    try:
        port.open()
    except (OSError, ValueError) as error:
        reason = str(error)
        if isinstance(error, OSError) and error.errno:
            reason = os.strerror(error.errno)
        raise InputError(
            f"Cannot open the serial port '{name}': {reason}. Check the cable and the name; "
            "python -m serial.tools.list_ports lists the ports."
        ) from None
    return lambda: bytes(port.read(max(port.in_waiting, 1)))


def poll(read: Read) -> Iterator[bytes]:
    """Yield the bytes as they come, and empty bytes several times a second while none do."""
    arrived: queue.Queue[bytes | OSError] = queue.Queue(_MOST_READS_QUEUED)

    def keep_reading() -> None:
        try:
            while data := read():
                arrived.put(data)
            arrived.put(b"")
        except OSError as error:
            arrived.put(error)

    threading.Thread(target=keep_reading, daemon=True).start()
    while True:
        try:
            item = arrived.get(timeout=_POLL_S)
        except queue.Empty:
            yield b""
            continue
        if isinstance(item, OSError):
            raise item
        if not item:
            return
        yield item


class LineParser:
    """Turns bytes into samples, with the same result wherever the bytes are cut."""

    def __init__(self) -> None:
        self.lines = 0
        self.garbled = 0
        self.first_garbled = 0
        """The first garbled line has this number, counted from 1."""
        self._unfinished = b""
        self._after_return = False

    def push(self, data: bytes) -> Floats:
        if data:
            # A CR LF that is cut in two is still one line break.
            ends_in_return = data.endswith(b"\r")
            if self._after_return:
                data = data.removeprefix(b"\n")
            self._after_return = ends_in_return
        text = (self._unfinished + data).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        *lines, unfinished = text.split(b"\n")
        self._unfinished = unfinished[: _LONGEST_LINE + 1]
        return np.array([self._number(line) for line in lines], float)

    def finish(self) -> Floats:
        """The sample of a last line that has no line break, if there is one."""
        return self.push(b"\r") if self._unfinished else np.empty(0)

    def describe_garbled(self) -> str:
        return (
            f"{self.garbled} garbled of {self.lines} lines, treated as gaps (the first is line "
            f"{self.first_garbled}; each line must hold one number)"
        )

    def _number(self, line: bytes) -> float:
        """The line's number. A sensor may send "nan" for a lost sample, which is not garbled."""
        self.lines += 1
        try:
            value = float(line.removeprefix(codecs.BOM_UTF8))
        except ValueError:
            return self._count_as_garbled()
        # Python would take "1_0" for ten.
        if math.isinf(value) or len(line) > _LONGEST_LINE or b"_" in line:
            return self._count_as_garbled()
        return value

    def _count_as_garbled(self) -> float:
        if self.garbled == 0:
            self.first_garbled = self.lines
        self.garbled += 1
        return math.nan
