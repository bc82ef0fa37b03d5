"""The unit of a column of time stamps."""

from pipeline.arrays import Floats
from pipeline.ecg import finder
from pipeline.errors import InputError
from pipeline.readers.recording import Track
from pipeline.readers.text.layout import Column
from pipeline.readers.text.names import time_unit_s
from pipeline.readers.timeline import typical_step

_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_S = (6e8, 4e9)
_RATES_HZ = (5.0, 5000.0)
"""A thousandfold range, so that exactly one unit gives a rate in it."""
_SLOW_S = (0.2, 2.5)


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


def check_guessed_unit(column: Column, stamps: Floats, unit_s: float, ecg: Track) -> None:
    """Stamps that would suit beats or a slow signal as seconds are ms only if a heart beats."""
    stated = column.kind == "clock" or time_unit_s(f"{column.name} {column.unit}")
    if stated or unit_s == 1 or not _SLOW_S[0] <= typical_step(stamps) <= _SLOW_S[1]:
        return
    first = next(ecg.chunks())
    beats = finder.beats_of_signal([finder.as_samples(first)], ecg.rate)
    if finder.explain_no_heartbeat(beats, len(first) / ecg.rate):
        raise InputError(
            f"the column '{column.name}' has no unit. In seconds, its rows are too far apart for "
            f"an ECG; in ms they give {ecg.rate:.0f} Hz, but no heartbeat. If it is an ECG, give "
            "sampling_rate. If the rows are beats, title the intervals 'RR'."
        )
