"""Bytes with one number a line → samples. A garbled line keeps its place in time, as a gap."""

import codecs
import math

import numpy as np

from pipeline.arrays import Floats

_LONGEST_LINE = 100


class LineParser:
    """Its result does not depend on where the bytes are cut."""

    def __init__(self) -> None:
        self.lines = self.garbled = 0
        self.first_garbled = 0
        """That line's number, from 1."""
        self._pending, self._after_return = b"", False

    def push(self, data: bytes) -> Floats:
        if data:
            rest = data.removeprefix(b"\n") if self._after_return else data
            self._after_return, data = data.endswith(b"\r"), rest
        text = (self._pending + data).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        *lines, pending = text.split(b"\n")
        self._pending = pending[: _LONGEST_LINE + 1]
        return np.array([self._number(line) for line in lines], float)

    def finish(self) -> Floats:
        """A last line that has no line break."""
        return self.push(b"\r") if self._pending else np.empty(0)

    def _number(self, line: bytes) -> float:
        self.lines += 1
        try:
            value = float(line.removeprefix(codecs.BOM_UTF8))
        except ValueError:
            value = math.inf
        if math.isinf(value) or len(line) > _LONGEST_LINE or b"_" in line:
            self.garbled += 1
            self.first_garbled = self.first_garbled or self.lines
            return math.nan
        return value
