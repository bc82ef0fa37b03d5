"""Bytes from standard input or a serial port, read by a thread so that a stall can be noticed."""

import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from pipeline.errors import InputError

Read = Callable[[], bytes]
"""Waits for bytes. It returns none at the end, and raises OSError if the source is lost."""

_POLL_S = 0.2
_QUEUED = 256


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
    port._reset_input_buffer = lambda: None  # What came before the port was open is signal too.
    try:
        port.open()
    except (OSError, ValueError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(
            f"Cannot open the serial port '{name}': {reason}. Check the cable and the name; "
            "python -m serial.tools.list_ports lists the ports."
        ) from None
    return lambda: bytes(port.read(max(port.in_waiting, 1)))


def poll(read: Read) -> Iterator[bytes]:
    """The bytes as they come, and no bytes several times a second while none do."""
    arrived: queue.Queue[bytes | OSError] = queue.Queue(_QUEUED)

    def pump() -> None:
        try:
            while data := read():
                arrived.put(data)
            arrived.put(b"")
        except OSError as error:
            arrived.put(error)

    threading.Thread(target=pump, daemon=True).start()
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
