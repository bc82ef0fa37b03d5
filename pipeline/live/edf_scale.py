"""Which values the 16 bits of an EDF file should span, given the signal so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Bools, Floats

_LEVELS = 2**16 - 1
_FEWEST_LEVELS = 256
"""For the swing of a usual second. An artefact that would leave fewer is clipped instead."""
_LARGEST = 1e30


class Scale(NamedTuple):
    low: float = -32768.0
    high: float = 32767.0

    @property
    def step(self) -> float:
        return (self.high - self.low) / _LEVELS

    def covers(self, lows: Floats, highs: Floats) -> Bools:
        return (self.low <= lows) & (highs <= self.high)

    def digital(self, values: Floats) -> NDArray[np.int16]:
        levels = np.round((values.clip(self.low, self.high) - self.low) / self.step)
        return np.asarray(np.nan_to_num(levels - 2**15), "<i2")


def as_field(value: float) -> str:
    """In the 8 characters that the header has for a number."""
    texts = (f"{value:.{digits}g}" for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) <= 8)


def best_scale(lows: Floats, highs: Floats, with_beats: Bools, are_whole: bool) -> Scale:
    """From the extremes of each second. An ADC's counts are kept exactly, if they fit."""
    lows, highs = lows.clip(-_LARGEST, _LARGEST), highs.clip(-_LARGEST, _LARGEST)
    moving = highs > lows
    usual = moving & with_beats if (moving & with_beats).any() else moving
    centre, span = (highs.max() + lows.min()) / 2, 2 * (highs.max() - lows.min())
    if are_whole and span / 2 < _LEVELS - 2:
        span = _LEVELS
    elif usual.any():
        widest = float(np.median((highs - lows)[usual])) * _LEVELS / _FEWEST_LEVELS
        if span > (widest := max(widest, _LEVELS * are_whole)):
            centre, span = float(np.median((highs + lows)[usual])) / 2, widest
    span = max(span, 1e-30)
    while True:
        low = math.floor(centre - span / 2) if are_whole else centre - span / 2
        scale = Scale(float(as_field(low)), float(as_field(low + span)))
        if abs(scale.low - low) + abs(scale.high - low - span) < span / 8:
            return scale
        span *= 2  # Few digits cannot hold a narrow range far from 0.
