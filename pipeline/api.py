"""The public functions on arrays and tables."""

import logging

import pandas as pd
from numpy.typing import ArrayLike

from pipeline.ecg import finder, table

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
        _log.warning("%s.", reason.capitalize())
    frame = table.to_frame(beats)
    frame.attrs["duration"] = len(samples) / rate
    return frame


def beats_from_rr(rr_ms: ArrayLike) -> pd.DataFrame:
    """The beats that bound a list of RR intervals. The first is at 0 s, and only `r` is known."""
    return table.to_frame(finder.beats_of_intervals(finder.as_samples(rr_ms, "RR list")))
