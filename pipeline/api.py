"""The public functions on arrays and tables."""

import logging
from numbers import Real

import pandas as pd
from numpy.typing import ArrayLike

from pipeline.arrays import Records
from pipeline.ecg import finder, table
from pipeline.errors import InputError, listing
from pipeline.methods.contract import Method
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv

_log = logging.getLogger("pipeline")


def find_beats(signal: ArrayLike, sampling_rate: float) -> pd.DataFrame:
    """A row for every heartbeat of an ECG in any unit, with NaN in its gaps.

    `r`, `q`, `s`, `qt_start`, `t_peak` and `t_end` are seconds from the start, NaN where the point
    is missing. `status` is `ok`, or why HBM rejects the beat. `normal` says whether the R peak can
    be trusted for rhythm. If the signal holds no heartbeat, a logged warning says why.
    """
    rate = finder.check_sampling_rate(sampling_rate)
    samples = finder.as_samples(signal)
    beats = finder.beats_of_signal([samples], rate)
    if reason := finder.explain_no_heartbeat(beats, len(samples) / rate):
        _log.warning("%s%s.", reason[0].upper(), reason[1:])
    frame = table.to_frame(beats)
    frame.attrs["duration"] = len(samples) / rate
    return frame


def beats_from_rr(rr_ms: ArrayLike) -> pd.DataFrame:
    """The beats that bound a list of RR intervals. The first is at 0 s, and only `r` is known."""
    return table.to_frame(finder.beats_of_intervals(finder.as_samples(rr_ms, "RR list")))


def hbm_features(beats: pd.DataFrame) -> pd.DataFrame:
    """`time` (the R peak) and the nine features, in seconds, of each beat whose status is `ok`."""
    records = table.from_frame(beats)
    if len(records) and (records["status"] == table.RR_ONLY).any():
        raise InputError(
            "HBM times the waves inside each heartbeat, and an RR list has none. "
            "Use the ECG itself, or whrv_features."
        )
    if missing := [name for name in table.POINTS if name not in beats]:
        raise InputError(f"The beats lack the columns {listing(missing)}. Use find_beats.")
    return _features(Hbm(), records, 0.0)


def whrv_features(beats: pd.DataFrame, window: float = 80.0, overlap: float = 0.8) -> pd.DataFrame:
    """`time` (the window's end) and the eleven features of each window of `window` seconds.

    Windows start at 0 s. One that normal beats cover less than half of, or that ends in a gap, has
    no row. Powers are in ms², `pnn50` in percent, and the others in ms.
    """
    if not (isinstance(window, Real) and 5 <= window < float("inf")):
        raise InputError(f"The window must be at least 5 seconds, such as 80, not {window!r}.")
    if not (isinstance(overlap, Real) and 0 <= overlap <= 0.999):
        raise InputError(f"The overlap must be a share from 0 to 0.999, not {overlap!r}.")
    records = table.from_frame(beats)
    duration = max(beats.attrs.get("duration", 0.0), records["r"].max(initial=0.0))
    return _features(Whrv(window_s=float(window), overlap=float(overlap)), records, duration)


def _features(method: Method, beats: Records, duration: float) -> pd.DataFrame:
    return method.samples(beats, duration).to_frame(method.columns)
