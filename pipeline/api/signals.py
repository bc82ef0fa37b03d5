"""The public functions on arrays and tables."""

import logging
import math
from numbers import Real

import pandas as pd
from numpy.typing import ArrayLike

from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.irregular_rhythm import explain_irregular
from pipeline.ecg.signal_checks import checked_beats
from pipeline.errors import InputError, listing
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv
from pipeline.methods.windows import explain_no_window
from pipeline.readers.recording import Track

_log = logging.getLogger("pipeline")


def find_beats(signal: ArrayLike, sampling_rate: float) -> pd.DataFrame:
    """Find every heartbeat of an ECG, and six points on each.

    Parameters
    ----------
    signal : array_like
        One lead in any unit, with NaN in its gaps.
    sampling_rate : float
        In Hz.

    Returns
    -------
    DataFrame
        A row a beat. ``r``, ``q``, ``s``, ``qt_start``, ``t_peak`` and ``t_end`` are seconds from
        the start, NaN where the point is missing. ``status`` is ``ok``, or why HBM rejects the
        beat. ``normal`` says whether the R peak can be trusted for rhythm, and ``rr`` is the time
        since the last beat. ``p_amplitude``, ``q_amplitude``, ``r_amplitude``, ``s_amplitude``,
        ``st_amplitude`` and ``t_amplitude`` are the heights of the waves, in the signal's unit and
        with R pointing up. A warning is logged if the signal holds no heartbeat, if its rhythm is
        irregular, or if the sampling rate seems wrong. A pulse wave or a train of beat flags gets
        a warning too, and the beats of an RR list.

    Examples
    --------
    >>> import numpy as np, pipeline
    >>> t = np.arange(0, 20, 1 / 250) % 1  # A drawn ECG, with R at 0.3 s of every second.
    >>> ecg = np.exp(-(((t - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(-(((t - 0.55) / 0.05) ** 2))
    >>> beats = pipeline.find_beats(ecg, 250)
    >>> len(beats), float(beats.r.diff().median().round(2))
    (20, 1.0)
    """
    rate = finder.check_sampling_rate(sampling_rate)
    samples = finder.as_samples(signal)
    beats, caution = checked_beats(Track.of(samples, rate), [samples], BeatSettings())
    _warn(caution)
    _warn(finder.explain_no_heartbeat(beats, len(samples) / rate) or explain_irregular(beats))
    frame = table.to_frame(beats)
    frame.attrs["duration"] = len(samples) / rate
    return frame


def beats_from_rr(rr_ms: ArrayLike, first_beat_s: float = 0.0) -> pd.DataFrame:
    """Make a beat table from RR intervals, the times from one heartbeat to the next.

    Parameters
    ----------
    rr_ms : array_like
        The intervals, in milliseconds.
    first_beat_s : float
        When the first begins, as a recording gives it.

    Returns
    -------
    DataFrame
        As from `find_beats`. Of the points, only ``r`` is known, and the amplitudes are NaN.

    Examples
    --------
    >>> import pipeline
    >>> pipeline.beats_from_rr([800, 750]).r.tolist()
    [0.0, 0.8, 1.55]
    """
    if not (isinstance(first_beat_s, Real) and math.isfinite(first_beat_s)):
        raise InputError(
            f"first_beat_s must be a number of seconds, such as 0, not {first_beat_s!r:.60}."
        )
    beats = finder.beats_of_intervals(finder.as_samples(rr_ms, "RR list"), None, first_beat_s)
    _warn(explain_irregular(beats))
    return table.to_frame(beats)


def hbm_features(beats: pd.DataFrame) -> pd.DataFrame:
    """Compute the nine heartbeat-morphology (HBM) features of each beat whose status is ``ok``.

    Parameters
    ----------
    beats : DataFrame
        From `find_beats`.

    Returns
    -------
    DataFrame
        ``time`` (the R peak) and the features, all in seconds.

    References
    ----------
    Cunha and Paiva, "Method and device for detecting stress using beat-to-beat ECG features",
    EP 3 449 828 A1.

    Examples
    --------
    >>> import numpy as np, pipeline
    >>> t = np.arange(0, 20, 1 / 250) % 1  # A drawn ECG, with T 0.25 s after R.
    >>> ecg = np.exp(-(((t - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(-(((t - 0.55) / 0.05) ** 2))
    >>> float(pipeline.hbm_features(pipeline.find_beats(ecg, 250)).rt.median().round(2))
    0.25
    """
    records = table.from_frame(beats)
    if len(records) and (records["status"] == table.RR_ONLY).any():
        raise InputError(
            "HBM times the waves inside each heartbeat, and an RR list has none. "
            "Use the ECG itself, or whrv_features."
        )
    missing = [name for name in table.POINTS if name not in beats]
    if missing:
        raise InputError(f"The beats lack the columns {listing(missing)}. Use find_beats.")
    return Hbm().table(records, 0.0)


def whrv_features(
    beats: pd.DataFrame, window: float = Whrv.window_s, overlap: float = Whrv.overlap
) -> pd.DataFrame:
    """Compute the eleven features of windowed heart-rate variability (W-HRV).

    Parameters
    ----------
    beats : DataFrame
        From `find_beats` or `beats_from_rr`.
    window : float
        The length of a window, in seconds. The first starts at 0 s.
    overlap : float
        The share of a window that it has in common with the next.

    Returns
    -------
    DataFrame
        ``time`` (the window's end) and the features. Powers are in ms², ``pnn50`` in percent, and
        the others in ms. A window that normal beats cover less than half of, or that ends in a
        gap, has no row. A warning is logged if none has, or if the rhythm is irregular.

    Examples
    --------
    >>> import pipeline
    >>> beats = pipeline.beats_from_rr([790, 810] * 65)
    >>> pipeline.whrv_features(beats)[["time", "avnn", "rmssd"]].round()
       time   avnn  rmssd
    0  80.0  800.0   20.0
    1  96.0  800.0   20.0
    """
    if not (isinstance(window, Real) and 5 <= window < float("inf")):
        raise InputError(f"The window must be at least 5 seconds, such as 80, not {window!r}.")
    if not (isinstance(overlap, Real) and 0 <= overlap <= 0.999):
        raise InputError(f"The overlap must be a share from 0 to 0.999, not {overlap!r}.")
    records = table.from_frame(beats)
    duration = max(beats.attrs.get("duration", 0.0), records["r"].max(initial=0.0))
    features = Whrv(window_s=float(window), overlap=float(overlap)).table(records, duration)
    if features.empty:
        _warn(f"{explain_no_window(float(window), duration)}, so there are no features")
    _warn(explain_irregular(records))
    return features


def _warn(reason: str | None) -> None:
    if reason:
        _log.warning("%s%s.", reason[0].upper(), reason[1:])
