"""The beat table: its columns, the reasons for rejecting a beat, and its public form."""

import numpy as np
import pandas as pd

from pipeline.arrays import Records
from pipeline.errors import InputError

AHEAD = 154
"""Trace samples (of 4 ms) that are seen after an R peak before the beat is reported."""

Beats = Records
POINTS = ("qt_start", "q", "r", "s", "t_peak", "t_end")
AMPLITUDES = (
    "p_amplitude", "q_amplitude", "r_amplitude", "s_amplitude", "st_amplitude", "t_amplitude",
)  # fmt: skip

STATUSES = (
    "ok", "first", "after_gap", "noisy", "ectopic", "after_rejected", "missing_point",
    "implausible", "published_bounds", "movement", "rr_only",
)  # fmt: skip
(
    OK, FIRST, AFTER_GAP, NOISY, ECTOPIC, AFTER_REJECTED, MISSING_POINT,
    IMPLAUSIBLE, PUBLISHED_BOUNDS, MOVEMENT, RR_ONLY,
) = range(len(STATUSES))  # fmt: skip

BEAT = np.dtype(
    [
        *((name, "f8") for name in (*POINTS, *AMPLITUDES)),
        ("rr", "f8"),  # Seconds since the previous beat; NaN across a gap.
        ("qrs_end", "f8"),
        ("level", "f8"),  # The trace just before the QRS, from which amplitudes are measured.
        ("polarity", "f8"),  # +1 if R points up, -1 if down. Amplitudes are multiplied by it.
        ("likeness", "f8"),  # Correlation of the QRS with the person's usual one.
        ("t_deviation", "f8"),  # How far the ST-T segment is from the usual one, in T heights.
        ("horizon", "i8"),  # The last trace sample that belongs to this beat.
        ("after_gap", "?"),
        ("normal", "?"),
        ("moving", "?"),
        ("status", "i1"),
    ],
    align=True,
)


def blank_beats(count: int) -> Records:
    """Beats of which nothing is known yet."""
    beats = np.zeros(count, BEAT)
    for name in (*POINTS, *AMPLITUDES, "rr"):
        beats[name] = np.nan
    return beats


def to_frame(beats: Records) -> pd.DataFrame:
    """The table that users see."""
    columns = {name: beats[name] for name in ("r", "q", "s", "qt_start", "t_peak", "t_end")}
    status = pd.array(STATUSES, dtype="str").take(beats["status"])
    return pd.DataFrame({**columns, "status": status, "normal": beats["normal"]})


def from_frame(frame: pd.DataFrame) -> Records:
    """The inverse of `to_frame`, for tables that users hand back, edited or made by themselves."""
    if not isinstance(frame, pd.DataFrame) or "r" not in frame:
        raise InputError(
            "The beats must be a table with a column 'r', as find_beats or beats_from_rr returns."
        )
    beats = blank_beats(len(frame))
    for name in POINTS:
        if name in frame:
            beats[name] = frame[name].to_numpy(float)
    if not np.isfinite(beats["r"]).all() or (np.diff(beats["r"]) <= 0).any():
        raise InputError("The beats' column 'r' must rise from row to row. Sort the table by it.")
    beats["normal"] = frame["normal"].to_numpy(bool) if "normal" in frame else True
    if "status" in frame:
        codes = {status: code for code, status in enumerate(STATUSES)}
        beats["status"] = [codes.get(status, NOISY) for status in frame["status"]]
    beats["rr"][1:] = np.diff(beats["r"])
    if pd.api.types.is_integer_dtype(frame.index):  # Rows filtered out are not bridged.
        beats["rr"][1:][np.diff(frame.index) > 1] = np.nan
    beats["rr"][beats["status"] == AFTER_GAP] = np.nan
    return beats
