"""Is this signal an ECG, and is its sampling rate right?

The finder takes any train of peaks for heartbeats. `checked_beats` runs it, and looks at a few
excerpts of the whole signal for three mistakes:

- Beat flags have two levels only, or are spikes with nothing around them. Each is a beat.
- A wrong sampling rate gives an odd heart rate, QT or QRS, and all three are usual at another rate.
- A pulse wave has no steep QRS complex. Its beats are timed anew, on their steepest flank.

The beats of flags and pulses are those of an RR list, so HBM never uses them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.excerpt import Signal
from pipeline.ecg.table import Beats

_FLAGS = (
    "the signal is a train of beat flags, not an ECG. Each flag was taken as a beat, which gives "
    "HRV but no waves for HBM. If the file has an ECG, choose that channel"
)
_PULSE = (
    "the signal looks like a pulse wave (PPG), not an ECG: its beats have no steep QRS complex. "
    "They give pulse-rate variability, which is not HRV, and no waves for HBM. Check the channel "
    "and the sampling rate"
)

_EXCERPTS = 3  # They are spread evenly over the signal.
_FEWEST_BEATS = 8  # Fewer normal beats say nothing about a signal.
_HEART_RR_S = (0.25, 2.0)  # Events with another median interval are not a heart's.

_FLAG_EXCERPT_S = 10
_FLAG_EVERY_S = 2  # A heart beats at least once in this time.
_BETWEEN_LEVELS = (0.15, 0.8)  # A sample at such a share of a flag's height is on neither level.
_MOST_BETWEEN = 0.25  # Flags have at most so many such samples for each one on their top.
_SPIKE_REACH_S = 0.07
_BARE_SHARE = 0.01  # Further from a bare spike, the signal moves by less than this share of it.

_SHAPE_BEATS = 60  # So many beats are averaged into the typical one.
_SHAPE_REACH_S = 0.25
_SHAPE_TOP_HZ = 40.0
_PULSE_HZ = 4.5  # A pulse's slopes are slower than this, and even a paced QRS is faster.
_FAST_PULSE_HZ, _FAST_PULSE_BPM = 5.5, 110  # The slopes of a fast pulse may reach this instead.
_FLUTTER_BPM = 170  # Smooth waves that come faster than this may be ventricular flutter.
_FLANK_REACH_S = 0.2  # A pulse's steepest flank lies this near to its peak, and to its foot.
_FLANK_SMOOTHING_S = 0.025

_RATE_FACTORS = (1 / 4, 1 / 2, 2, 4)
_TRIAL_S = 40
_LEAST_OK_SHARE = 0.5
_STRETCHED_HZ, _STRETCHED_QTC_MS = 11.0, 540  # Slower slopes, or a longer QTc, look stretched.
_DOUBLED_BPM = 108  # A slow, sick heart that is read at twice its rate comes out faster than this.


class _Figures(NamedTuple):
    """What the normal beats of a signal are like, in the median."""

    bpm: float
    qtc_ms: float
    """This is Fridericia's QTc, which depends less on the heart rate than Bazett's."""
    slope_hz: float
    """Half of the power in the slopes of the typical beat lies below this frequency."""

    def lie_within(self, lowest: "_Figures", highest: "_Figures") -> bool:
        return all(low <= own <= high for low, own, high in zip(lowest, self, highest, strict=True))


_BEYOND_DOUBT = _Figures(42, 350, 7), _Figures(105, 520, 28)
"""With such figures, no other sampling rate is tried."""
_USUAL = _Figures(50, 345, 10), _Figures(180, 480, 28)
"""Another sampling rate is suggested only if it gives such figures."""


def checked_beats(
    signal: Signal, chunks: Iterable[Floats], settings: BeatSettings
) -> tuple[Beats, str | None]:
    """All beats of a signal, whose samples `chunks` gives, and a caution if it needs one."""
    flags_s = _flag_times(signal)
    if flags_s is not None:
        return _beats_at(flags_s, settings), _FLAGS

    beats = finder.beats_of_signal(chunks, signal.rate, settings)
    figures = _figures(signal, signal.rate, beats)
    if figures.lie_within(*_BEYOND_DOUBT):
        return beats, None
    if np.isnan(figures.qtc_ms) and _are_bare_spikes(signal, beats):
        gaps = np.flatnonzero(beats["after_gap"])
        return _beats_at(np.insert(beats["r"], gaps, np.nan), settings), _FLAGS
    caution = _explain_wrong_rate(signal, figures)
    if caution:
        return beats, caution

    if not _is_pulse(figures) or finder.explain_no_heartbeat(beats, signal.length / signal.rate):
        return beats, None
    pulses_s = _pulse_times(signal, beats)
    if _could_be_heartbeats(pulses_s):
        beats = _beats_at(pulses_s, settings)
    return beats, _PULSE


def _beats_at(times_s: Floats, settings: BeatSettings) -> Beats:
    """The beats of an RR list. A NaN among the times stands for a gap in the signal."""
    known = np.flatnonzero(np.isfinite(times_s))
    gaps = np.flatnonzero(np.diff(known) > 1).tolist()
    rr_ms = 1000 * np.diff(times_s[known])
    return finder.beats_of_intervals(rr_ms, settings.rhythm, times_s[known[0]], gaps)


def _could_be_heartbeats(times_s: Floats) -> bool:
    rr_s = np.diff(times_s)
    rr_s = rr_s[np.isfinite(rr_s)]
    return len(rr_s) >= _FEWEST_BEATS and bool(_HEART_RR_S[0] <= np.median(rr_s) <= _HEART_RR_S[1])


def _read(signal: Signal, first: int, count: int) -> Floats:
    return finder.as_samples(signal.read(first, min(first + count, signal.length)))


def _excerpt_starts(signal: Signal, count: int) -> list[int]:
    """Where excerpts of `count` samples start. They do not overlap, so a short signal has fewer."""
    excerpts = int(np.clip(signal.length // count, 1, _EXCERPTS))
    part = signal.length // excerpts
    return [k * part + max(part - count, 0) // 2 for k in range(excerpts)]


# Beat flags


def _flag_times(signal: Signal) -> Floats | None:
    """When each flag begins, with a NaN for each gap. Any other kind of signal gives None."""
    levels = _two_levels(signal)
    if levels is None:
        return None
    rest, height = levels
    parts = []
    count = round(600 * signal.rate)
    for first in range(0, signal.length, count):
        samples = _read(signal, first, count + 1)  # One more sample shows an edge between chunks.
        shares = (samples - rest) / height
        rises = (shares[:-1] <= 0.5) & (shares[1:] > 0.5)
        is_lost = np.isfinite(samples[:-1]) & ~np.isfinite(samples[1:])
        at = np.flatnonzero(rises | is_lost)
        parts.append(np.where(is_lost[at], np.nan, (first + at + 1) / signal.rate))
    times_s = np.concatenate(parts)
    return times_s if _could_be_heartbeats(times_s) else None


def _two_levels(signal: Signal) -> tuple[float, float] | None:
    """The resting level and the signed height of the flags, if each excerpt is flags or flat."""
    levels = None
    count = round(_FLAG_EXCERPT_S * signal.rate)
    for first in _excerpt_starts(signal, count):
        samples = _read(signal, first, count)
        samples = samples[np.isfinite(samples)]
        blocks = int(len(samples) / signal.rate / _FLAG_EVERY_S)
        if blocks == 0:
            continue
        rest = float(np.median(samples))
        extremes = [part[abs(part).argmax()] for part in np.array_split(samples - rest, blocks)]
        height = float(np.median(extremes))
        if height == 0:
            continue
        shares = (samples - rest) / height
        on_top = np.count_nonzero(shares > _BETWEEN_LEVELS[1])
        between = np.count_nonzero(abs(shares) > _BETWEEN_LEVELS[0]) - on_top
        if between > _MOST_BETWEEN * on_top:
            return None
        levels = rest, height
    return levels


def _are_bare_spikes(signal: Signal, beats: Beats) -> bool:
    """A filter rounds short flags into spikes. Unlike QRS complexes, these have no P and no T."""
    shapes = _shapes(signal, signal.rate, beats["r"][beats["normal"]])
    if len(shapes) < _FEWEST_BEATS or not _could_be_heartbeats(beats["r"]):
        return False
    typical = np.median(shapes, axis=0)
    from_middle_s = abs(np.arange(len(typical)) - len(typical) // 2) / signal.rate
    around = typical[from_middle_s > _SPIKE_REACH_S]
    return bool(np.ptp(around) < _BARE_SHARE * np.ptp(typical))


# The typical beat


def _figures(signal: Signal, rate: float, beats: Beats) -> _Figures:
    """The figures of `beats`, which were found at `rate`. One that cannot be told is NaN."""
    usable = np.flatnonzero(beats["normal"] & np.isfinite(beats["rr"]))
    if len(usable) < _FEWEST_BEATS:
        return _Figures(np.nan, np.nan, np.nan)
    rr_s = beats["rr"][usable]
    qtc_s = (beats["t_end"] - beats["qt_start"])[usable] / np.cbrt(rr_s)
    qtc_s = qtc_s[np.isfinite(qtc_s)]
    qtc_ms = 1000 * np.median(qtc_s) if len(qtc_s) >= len(usable) / 2 else np.nan
    shapes = _shapes(signal, rate, beats["r"][usable])
    return _Figures(60 / float(np.median(rr_s)), float(qtc_ms), _slope_hz(shapes, rate))


def _shapes(signal: Signal, rate: float, times_s: Floats) -> Floats:
    """The samples around some evenly spread beats, less their mean, with a row for each beat."""
    reach = round(_SHAPE_REACH_S * rate)
    middles = (times_s[:: max(len(times_s) // _SHAPE_BEATS, 1)] * rate).round().astype(int)
    middles = middles[(middles >= reach) & (middles < signal.length - reach)]
    rows = [signal.read(middle - reach, middle + reach + 1) for middle in middles.tolist()]
    shapes = np.array(rows, float).reshape(-1, 2 * reach + 1)
    shapes = shapes[np.isfinite(shapes).all(axis=1)]
    centred: Floats = shapes - shapes.mean(axis=1, keepdims=True)
    return centred


def _slope_hz(shapes: Floats, rate: float) -> float:
    if len(shapes) < _FEWEST_BEATS / 2:
        return np.nan
    # Two halves of the beats share their shape but not their noise, so the product has no noise.
    slopes = np.diff([np.median(shapes[::2], axis=0), np.median(shapes[1::2], axis=0)])
    padded = round(4 * rate)
    one, other = np.fft.rfft(slopes * np.hanning(slopes.shape[1]), padded)
    hertz = np.fft.rfftfreq(padded, 1 / rate)
    power_up_to = np.cumsum((one * other.conj()).real[hertz <= _SHAPE_TOP_HZ])
    if not power_up_to[-1] > 0:
        return np.nan
    return float(hertz[np.argmax(power_up_to >= power_up_to[-1] / 2)])


# A wrong sampling rate


def _explain_wrong_rate(signal: Signal, figures: _Figures) -> str | None:
    for factor in _RATE_FACTORS:
        rate = factor * signal.rate
        if not finder.MIN_RATE_HZ <= rate <= finder.MAX_RATE_HZ:
            continue
        # A slow heart's ECG can look usual at twice its rate, so a higher one needs more evidence.
        if factor > 1 and not _may_be_stretched(figures):
            continue
        if factor < 1 and figures.slope_hz < _STRETCHED_HZ:
            continue  # A lower rate would only make these slow slopes slower.
        beats = _beats_of_excerpts(signal, rate)
        if np.sum(beats["status"] == table.OK) < _LEAST_OK_SHARE * len(beats):
            continue
        other = _figures(signal, rate, beats)
        if factor > 1 and other.bpm > _DOUBLED_BPM:
            continue
        if other.lie_within(*_USUAL):
            found = "no steady heartbeat" if np.isnan(figures.bpm) else f"{figures.bpm:.0f} bpm"
            return (
                f"the sampling rate of {signal.rate:g} Hz may be wrong. It gives {found}, while "
                f"{rate:g} Hz gives a usual ECG, with {other.bpm:.0f} bpm and a QTc of "
                f"{other.qtc_ms:.0f} ms. Check the rate, since every time depends on it"
            )
    return None


def _may_be_stretched(figures: _Figures) -> bool:
    return not figures.slope_hz > _STRETCHED_HZ or figures.qtc_ms > _STRETCHED_QTC_MS


def _beats_of_excerpts(signal: Signal, rate: float) -> Beats:
    """The beats of a few excerpts, if the signal had this sampling rate."""
    count = round(_TRIAL_S * rate)
    parts = []
    for first in _excerpt_starts(signal, count):
        beats = finder.beats_of_signal([_read(signal, first, count)], rate)
        for point in table.POINTS:
            beats[point] += first / rate
        parts.append(beats)
    return table.join(parts)


# A pulse wave


def _is_pulse(figures: _Figures) -> bool:
    limit_hz = _FAST_PULSE_HZ if figures.bpm > _FAST_PULSE_BPM else _PULSE_HZ
    return figures.slope_hz < limit_hz and figures.bpm < _FLUTTER_BPM


def _pulse_times(signal: Signal, beats: Beats) -> Floats:
    """When each pulse is steepest, or NaN. The finder's marks wander between foot and peak."""
    typical = np.median(_shapes(signal, signal.rate, beats["r"][beats["normal"]]), axis=0)
    spread = _FLANK_SMOOTHING_S * signal.rate
    half = round(3 * spread)
    offsets = np.arange(-half, half + 1)
    kernel = offsets * np.exp(-0.5 * (offsets / spread) ** 2)  # It gives the smoothed slope.
    typical_slope = np.correlate(typical, kernel)
    kernel *= np.sign(typical_slope[abs(typical_slope).argmax()])

    reach = round(_FLANK_REACH_S * signal.rate) + half
    times_s = []
    last_s = -np.inf
    for beat in beats:
        first = round(beat["r"] * signal.rate) - reach
        if first < 0 or first + 2 * reach >= signal.length:
            continue
        samples = _read(signal, first, 2 * reach + 1)
        if beat["after_gap"] or not np.isfinite(samples).all():
            times_s.append(np.nan)
            continue
        time_s = (first + half + _top(np.correlate(samples, kernel))) / signal.rate
        if time_s > last_s + _FLANK_REACH_S:  # Two marks may lead to the same flank.
            times_s.append(time_s)
            last_s = time_s
    return np.array(times_s)


def _top(values: Floats) -> float:
    """The position of the largest value, refined between samples by a parabola."""
    at = int(values.argmax())
    if at in (0, len(values) - 1):
        return at
    before, top, after = values[at - 1 : at + 2]
    return at + float((after - before) / (2 * (2 * top - before - after)))
