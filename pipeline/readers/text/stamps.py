"""The unit of a column of time stamps."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers import intervals
from pipeline.readers.text.layout import Column
from pipeline.readers.text.names import time_unit_s
from pipeline.readers.timeline import typical_step

_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_S = (6e8, 4e9)
_RATES_HZ = (5.0, 5000.0)
"""A thousandfold range, so that exactly one unit gives a rate in it."""


def stamp_unit_s(column: Column, stamps: Floats, rate: float | None) -> float | None:
    """The seconds in one unit of an ECG's stamps, or None if they may just number the samples."""
    if column.kind == "clock":
        return 1.0
    if stated := time_unit_s(column.unit) or time_unit_s(column.name):
        return stated
    if len(stamps) < 2 or (step := typical_step(stamps)) <= 0:
        return 1.0
    if rate and (near := [unit for unit in _UNITS_S if abs(step * unit * rate - 1) < 0.05]):
        return near[0]
    fitting = [unit for unit in _UNITS_S if _RATES_HZ[0] < 1 / (step * unit) <= _RATES_HZ[1]]
    unix = [unit for unit in _UNITS_S if _UNIX_S[0] < stamps[0] * unit < _UNIX_S[1]]
    if step == 1 and not unix:
        return None
    if fitting:
        return unix[0] if unix and step == 1 else fitting[0]
    raise InputError(
        f"the unit of the time column '{column.name}' is not clear. "
        "Write it in the title, as in 'time (s)' or 'time (ms)'."
    )


def beat_stamps_s(column: Column, stamps: Floats, values: Floats) -> Floats | None:
    """The stamps in seconds if they advance by about one of the `values` a row, as beats do."""
    if len(stamps) < 2 or (unit_ms := intervals.unit_ms(values)) is None:
        return None
    beat_s = float(np.nanmedian(values[:: 1 + len(values) // 20_000])) * unit_ms / 1000
    stated = 1.0 if column.kind == "clock" else time_unit_s(f"{column.name} {column.unit}")
    step = typical_step(stamps)
    for unit in [stated] if stated else _UNITS_S:
        if 0.6 < step * unit / beat_s < 1.6 and (
            stated or np.std(np.diff(stamps[:50])) > 0.01 * step
        ):
            return stamps * unit
    return None
