"""`plot_beats`: a look at an ECG, and at what the beat finder made of it."""

import logging
import math
import os
from numbers import Real

from matplotlib.figure import Figure

from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.finder import explain_no_heartbeat
from pipeline.errors import InputError
from pipeline.readers.opening import read_recording
from pipeline.readers.recording import Recording
from pipeline.readers.recording_beats import examine
from pipeline.report.ecg_figure import ecg_figure

_log = logging.getLogger("pipeline")

_USUAL_SPAN_S = 10.0
_LONGEST_SPAN_S = 3600.0


def plot_beats(
    recording: Recording | str | os.PathLike[str],
    start: float | None = None,
    end: float | None = None,
    *,
    channel: str | None = None,
    sampling_rate: float | None = None,
) -> Figure:
    """Draw a stretch of ECG with the six points of each beat. Rejected beats are shaded.

    The beats are those that ``beatstress extract`` finds in the whole recording. A cohort's
    corrections are not applied.

    Parameters
    ----------
    recording : Recording or path
        From `read_recording`, or a file that it can open.
    start, end : float, optional
        In seconds from the recording's start. With only one of them, ten seconds are drawn, and
        with neither, the first ten. The figure stops where the recording does.
    channel, sampling_rate : optional
        As for `read_recording`, if a path is given.

    Returns
    -------
    matplotlib.figure.Figure
        It shows in a notebook, and ``savefig`` saves it.

    Examples
    --------
    >>> import numpy as np, pipeline
    >>> t = np.arange(0, 20, 1 / 250) % 1  # A drawn ECG, with R at 0.3 s of every second.
    >>> ecg = np.exp(-(((t - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(-(((t - 0.55) / 0.05) ** 2))
    >>> np.save("ecg.npy", ecg)
    >>> figure = pipeline.plot_beats("ecg.npy", start=5, end=10, sampling_rate=250)
    >>> figure.savefig("beats.png")
    """
    if not isinstance(recording, Recording):
        recording = _open(recording, channel, sampling_rate)
    elif channel is not None or sampling_rate is not None:
        raise InputError(
            "This recording is open already. Give channel and sampling_rate to read_recording."
        )
    if recording.ecg is None:
        raise InputError(
            "This recording is a list of RR intervals, and has no ECG to draw. To see its "
            'intervals, use pipeline.beats_from_rr(recording.rr_ms).plot("r", "rr").'
        )
    start_s, end_s = _span(start, end, recording.duration)

    beats, caution, _ = examine(recording, BeatSettings())
    for reason in (caution, explain_no_heartbeat(beats, recording.duration)):
        if reason:
            _log.warning("%s%s.", reason[0].upper(), reason[1:])
    title = recording.files[0].name if recording.files else recording.format
    if recording.channel:
        title += f", channel {recording.channel}"
    return ecg_figure(title, recording.ecg, beats, start_s, end_s)


def _open(path: object, channel: str | None, sampling_rate: float | None) -> Recording:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            'plot_beats takes a path such as "P01.edf", or what read_recording returns, not a '
            f"value of type {type(path).__name__}."
        )
    return read_recording(path, channel, sampling_rate)


def _span(start: float | None, end: float | None, duration_s: float) -> tuple[float, float]:
    """Fill in the side that is not given, and cut the span to the recording."""
    for name, value in (("start", start), ("end", end)):
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} must be a number of seconds, such as 60, not {value!r:.60}.")
    if start is None:
        start = 0.0 if end is None else max(0.0, end - _USUAL_SPAN_S)
    if end is None:
        end = start + _USUAL_SPAN_S
    if end <= start:
        raise InputError(f"end ({end:g} s) must come after start ({start:g} s).")
    if not 0 <= start < duration_s:
        raise InputError(
            f"The span from {start:g} to {end:g} s starts outside the recording, which lasts "
            f"{duration_s:.1f} s. Give seconds from its start."
        )
    end = min(end, duration_s)
    if end - start > _LONGEST_SPAN_S:
        raise InputError(
            f"The span from {start:g} to {end:g} s is too long to show any beat. Draw an hour at "
            "most, or ten seconds to see the waves."
        )
    return float(start), float(end)
