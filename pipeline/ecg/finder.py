"""The one path from samples to beats. Its result does not depend on how the samples are chunked.

`BeatFinder.push` is that path: condition the signal, find the R peaks, mark the waves, judge
the rhythm, and apply the gate. `beats_of_signal` runs it over a whole signal. A list of RR
intervals has only its rhythm judged, by `beats_of_intervals`. The checks of input come last.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials, Rhythm, ThresholdPeaks
from pipeline.ecg.conditioning import GAP, RATE, Conditioner
from pipeline.ecg.device.binding import DeviceFinder
from pipeline.ecg.gate import apply_gate
from pipeline.ecg.r_peaks.pan_tompkins import PanTompkins
from pipeline.ecg.rhythm import RhythmJudge, judge_rhythm
from pipeline.ecg.table import Beats, join
from pipeline.ecg.waves.qrs import mark_qrs, measure_amplitudes
from pipeline.ecg.waves.t_wave import mark_t_waves, new_t_wave_state
from pipeline.errors import InputError

_KEPT_SAMPLES = 9 * RATE  # This much trace is kept for the search back, and the look around it.
_BLOCK_S = 240  # A longer chunk is taken in pieces, which bounds the memory.
_FLUSH_S = 5  # A final gap of this length outlasts every wait for an R peak.
LATEST_PEAK_S = 7.0
"""Each R peak is found within so many seconds, even after a silence or in noise."""

MIN_RATE_HZ = 100.0  # At a lower rate, a QRS complex has too few samples to be timed.
MAX_RATE_HZ = 20_000.0  # A higher rate is more likely a mistake than an ECG's.
_SLOW_CLOCK_SHARE = 0.99  # A clock may run a little under its nominal rate.
_MEDIAN_RR_MS = (200, 3000)  # A list whose median is not 300 to 20 bpm is in another unit.

# Noise gives a few normal intervals by chance, so a signal with a heartbeat must have more.
_STEADY_SHARE = 0.25  # At least this share of its peaks end a normal interval.
_LONG_SIGNAL_EVERY_S, _LONG_SIGNAL_BEATS = 30, 20  # It has one for every 30 s, up to 20.
_SHORT_SIGNAL_EVERY_S, _SHORT_SIGNAL_BEATS = 4, 3  # It has one for every 4 s, up to 3.
_SHORTEST_SIGNAL_S = 3  # In a shorter signal, the length is the likely reason for finding none.


class BeatFinder:
    """Takes an ECG in chunks of any size, and returns each beat about 0.66 s after its R peak.

    The first beats, and those after a silence, wait for up to 3 s more of signal. A doubtful beat
    waits for the next few.
    """

    def __init__(self, sampling_rate: float, settings: BeatSettings | None = None) -> None:
        self._rate = check_sampling_rate(sampling_rate)
        self._settings = settings or BeatSettings()
        self._conditioner = Conditioner(self._rate)
        self._detector: Any = PanTompkins()
        if isinstance(self._settings.r_peaks, ThresholdPeaks):
            # This module needs SciPy, whose import takes a second.
            from pipeline.ecg.r_peaks.threshold import ThresholdDetector

            self._detector = ThresholdDetector(self._settings.r_peaks)
        self._rhythm = RhythmJudge(self._settings.rhythm)
        self._t_state = new_t_wave_state()
        self._trace = np.zeros(_KEPT_SAMPLES)
        self._flags = np.full(_KEPT_SAMPLES, GAP, np.uint8)
        self._origin = -_KEPT_SAMPLES  # The kept trace starts at this sample.

    @property
    def waiting_s(self) -> Floats:
        """The times of the R peaks that have been found, and wait for the rhythm's verdict."""
        return self._rhythm.waiting["r"]

    def push(self, samples: Floats) -> Beats:
        """The beats that `samples` complete."""
        block = int(_BLOCK_S * self._rate)
        if len(samples) <= block:
            return self._gated(self._advance(samples))
        starts = range(0, len(samples), block)
        return self._gated(join(self._advance(samples[at : at + block]) for at in starts))

    def finish(self) -> Beats:
        """The beats still held back when the signal ends."""
        beats = self.push(np.full(int(_FLUSH_S * self._rate), np.nan))
        return join([beats, self._gated(self._rhythm.finish())])

    def recent_trace(self) -> tuple[float, Floats]:
        """The last seconds of the filtered signal, NaN in gaps, and when they start."""
        return self._origin / RATE, np.where(self._flags & GAP, np.nan, self._trace)

    def _advance(self, samples: Floats) -> Beats:
        new_trace, new_flags = self._conditioner.push(samples)
        trace = np.concatenate([self._trace, new_trace])
        flags = np.concatenate([self._flags, new_flags])
        beats: Beats = self._detector.find(trace, flags, self._origin)
        if len(beats):
            self._rhythm.measure_intervals(beats)
            mark_waves(trace, flags, self._origin, beats, self._t_state, self._settings)
            beats = self._rhythm.push(beats)
        if len(self._rhythm.waiting):
            # After so long, the next beat can only come after a gap, and would tell nothing.
            silence_s = (self._origin + len(trace)) / RATE - self.waiting_s[-1]
            if silence_s > self._settings.rhythm.max_rr_s + LATEST_PEAK_S:
                beats = join([beats, self._rhythm.finish()])

        dropped = (len(trace) - _KEPT_SAMPLES) // 2 * 2  # The origin must stay even.
        self._trace, self._flags = trace[dropped:], flags[dropped:]
        self._origin += dropped
        return beats

    def _gated(self, beats: Beats) -> Beats:
        if len(beats):
            apply_gate(beats, self._settings.gate)
        return beats


def mark_waves(
    trace: Floats, flags: Flags, origin: int, beats: Beats, t_state: State, settings: BeatSettings
) -> None:
    """Fill the five points around R, and the amplitudes. `trace[0]` is sample `origin`."""
    mark_qrs(trace, flags, origin, beats)
    measure_amplitudes(trace, origin, beats)
    mark_t_waves(trace, flags, origin, beats, t_state)
    if isinstance(settings.fiducials, PaperFiducials):
        # This module needs SciPy, whose import takes a second.
        from pipeline.ecg.waves.paper_points import mark_as_published

        mark_as_published(trace, flags, origin, beats, settings.fiducials)


def open_finder(rate: float, settings: BeatSettings | None) -> BeatFinder | DeviceFinder:
    """The finder that the settings ask for."""
    if settings and settings.on_device:
        return DeviceFinder(check_sampling_rate(rate))
    return BeatFinder(rate, settings)


def beats_of_signal(
    chunks: Iterable[Floats], sampling_rate: float, settings: BeatSettings | None = None
) -> Beats:
    """All beats of a signal."""
    finder = open_finder(sampling_rate, settings)
    parts = [finder.push(chunk) for chunk in chunks]
    parts.append(finder.finish())
    return join(parts)


def beats_of_intervals(
    rr_ms: Floats, settings: Rhythm | None = None, first_s: float = 0.0, gaps: Sequence[int] = ()
) -> Beats:
    """The beats that bound a list of RR intervals. `gaps` are those that stand for lost beats."""
    bad = np.flatnonzero(~(np.isfinite(rr_ms) & (rr_ms > 0)))
    if len(bad):
        raise InputError(
            f"RR interval {bad[0] + 1} is {rr_ms[bad[0]]:g}. Each must be a positive number of "
            "milliseconds; give a gap as one long interval, so that later beats keep their time."
        )
    known = np.delete(rr_ms, list(gaps))
    if len(known) == 0 or not _MEDIAN_RR_MS[0] <= np.median(known) <= _MEDIAN_RR_MS[1]:
        found = f"have a median of {np.median(known):g}" if len(known) else "are empty"
        raise InputError(
            f"The RR intervals {found}. Give them in milliseconds (seconds times 1000)."
        )
    beats = table.blank_beats(len(rr_ms) + 1)
    beats["r"] = first_s + np.concatenate([[0.0], np.cumsum(rr_ms)]) / 1000
    beats["after_gap"][1:][list(gaps)] = True
    beats["qrs_correlation"] = beats["best_correlation"] = 1.0
    judge_rhythm(beats, settings or Rhythm())
    call_rr_only(beats)
    return beats


def call_rr_only(beats: Beats) -> None:
    """The sound beats of an RR list are not `ok`, since they have no waves for HBM."""
    beats["status"][beats["status"] == table.OK] = table.RR_ONLY


def explain_no_heartbeat(beats: Beats, duration_s: float) -> str | None:
    """Why a signal seems to hold no heartbeat, or None if it holds one."""
    steady = int(np.sum(beats["normal"] & ~np.isnan(beats["rr"])))
    if_long = min(duration_s / _LONG_SIGNAL_EVERY_S, _LONG_SIGNAL_BEATS)
    if_short = min(duration_s / _SHORT_SIGNAL_EVERY_S, _SHORT_SIGNAL_BEATS)
    if steady >= max(_STEADY_SHARE * len(beats), if_long, if_short, 1):
        return None
    if duration_s < _SHORTEST_SIGNAL_S:
        return f"no heartbeat found: {duration_s:.1f} s of signal is too short"
    return (
        f"no heartbeat found in {duration_s:.0f} s: {len(beats)} peaks stand out, and {steady} of "
        "them recur with a steady shape and rhythm. The signal is flat, hum or noise; check the "
        "channel, the sampling rate and the electrodes"
    )


def check_sampling_rate(sampling_rate: Any) -> float:
    """The rate as a number, if beats can be timed at it."""
    try:
        rate = float(sampling_rate)
    except (TypeError, ValueError):
        raise InputError(
            f"The sampling rate must be a number in Hz, such as 500, not {sampling_rate!r}."
        ) from None
    if 0 < rate < _SLOW_CLOCK_SHARE * MIN_RATE_HZ:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is too low to time the waves of a heartbeat. "
            f"Use a recording of at least {MIN_RATE_HZ:g} Hz; the rate is in Hz, not kHz."
        )
    if not 0 < rate <= MAX_RATE_HZ:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is not plausible for an ECG. "
            f"Give the rate in Hz, from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}."
        )
    return rate


def as_samples(values: Any, what: str = "signal") -> Floats:
    """`values` as one row of floats. Masked values become NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if isinstance(values, np.ma.MaskedArray):
            samples = np.ma.filled(values.astype(float), np.nan)
        else:
            samples = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} must hold real numbers only; use NaN for gaps.") from None
    if sum(length > 1 for length in samples.shape) > 1:
        raise InputError(
            f"The {what} has shape {samples.shape}, but must be one row of values. "
            "Pass a single column, such as values[:, 0]."
        )
    # Compiled code is specialised for one kind of array; a read-only one would compile it anew.
    row: Floats = np.require(samples.reshape(-1), requirements=["C", "W", "A"])
    return row
