"""Refuse a table that holds heart rates alone, as watches and many apps export.

Such rates are rounded and averaged over several beats, so no interval can be had from them.
"""

import re

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.readers.channels import is_beat_times, is_ecg, is_intervals, is_time
from pipeline.readers.rr_lists import look_like_intervals
from pipeline.readers.spelling import plain_words
from pipeline.readers.text.table_layout import Column

_HEART_RATE = re.compile(
    r"\b(hr|bpm|heart ?rates?|pulse?( ?rate)?|herzfrequenz|hartslag|fre\w+ cardia\w+)\b"
)
_LOWEST_BPM, _HIGHEST_BPM = 25, 250


def refuse_heart_rates_alone(columns: tuple[Column, ...]) -> None:
    """Refuse the table, whichever channel is named, if no column can be an ECG or give beats."""
    rates = [column for column in columns if _holds_heart_rates(column)]
    others = [column for column in columns if column not in rates]
    if not rates or any(map(_is_titled_as_ecg_or_beats, others)):
        return
    bpm = rates[0].values
    numeric = [column for column in others if column.kind == "number" and column.sample]
    if any(_gives_beats(column.values, bpm) for column in numeric):
        return
    # Beside an ECG, a heart rate hardly changes from one sample to the next.
    rows_are_slow = len(bpm) > 1 and np.mean(np.abs(np.diff(bpm)) >= 0.5) > 0.05
    if rows_are_slow or all(is_time(column.name) or _rises(column) for column in numeric):
        raise InputError(
            f"it holds heart rates ('{rates[0].name}'), and no intervals between beats. "
            "Variability cannot be had from those. Export the RR intervals or the ECG."
        )


def refuse_as_signal(column: Column) -> None:
    """Refuse a column of heart rates that was named as the channel."""
    if _holds_heart_rates(column):
        raise InputError(
            f"its column '{column.name}' holds heart rates, and no intervals between beats. Name "
            "the ECG or the RR intervals as channel."
        )


def _holds_heart_rates(column: Column) -> bool:
    """The values must bear the title out, since a lab may call its ECG "heart rate"."""
    if column.kind != "number" or is_intervals(column.name) or is_ecg(column.name):
        return False
    if not _HEART_RATE.search(plain_words(f"{column.name} {column.unit}")):
        return False
    values = column.values
    known = values[values > 0]
    if len(known) == 0 or np.mean(values < -1) > 0.01:
        return False
    return bool(_LOWEST_BPM <= np.median(known) <= _HIGHEST_BPM)


def _is_titled_as_ecg_or_beats(column: Column) -> bool:
    if "breath" in plain_words(column.name):
        return False  # Polar's log of heart rates has a column "Breathing interval".
    return is_ecg(column.name) or is_intervals(column.name) or is_beat_times(column.name)


def _rises(column: Column) -> bool:
    values = column.values
    return bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def _gives_beats(values: Floats, bpm: Floats) -> bool:
    """Tell whether values are the intervals that go with these rates, or the times of the beats."""
    if len(values) < 4:
        return False
    steps = np.diff(values)
    if (steps < 0).any():
        rr_s = 60 / np.median(bpm[bpm > 0])
        fits = any(abs(np.median(values) * unit_s / rr_s - 1) < 0.1 for unit_s in (1.0, 1e-3))
        return fits and look_like_intervals(values)
    if len(values) != len(bpm):
        return False
    # A beat's rate may be that of the interval before it, or after it.
    return any(np.corrcoef(steps, rates)[0, 1] < -0.5 for rates in (bpm[1:], bpm[:-1]))
