"""`fiducials=paper`: the derivative rules of EP 3 449 828 A1, paragraphs 29 and 30.

Repairs, without which the rules fail on real ECG:
- The T peak is the most prominent maximum of its window, not the last, which is often the next P.
- Where a window holds no turning point, its edge is the mark. (The T peak is then missing.)
- The filter's delay is taken off the marks, since R is timed on a trace that has none.
- A lead whose R points down is turned over first.
"""

import numpy as np
from scipy.signal import butter, find_peaks, peak_prominences, sosfilt

from pipeline.arrays import Flags, Floats, Ints
from pipeline.ecg.beat_settings import PaperFiducials
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.table import LOOK_AHEAD_SAMPLES, Beats, Point

_BEFORE_SAMPLES = RATE  # The filter settles in the second before R.
_LATE_R_SAMPLES = 18  # R may stand this far after the energy's peak, where the look-ahead starts.
_AFTER_SAMPLES = LOOK_AHEAD_SAMPLES - _LATE_R_SAMPLES


def mark_as_published(
    trace: Floats, flags: Flags, origin: int, beats: Beats, rules: PaperFiducials
) -> None:
    """Replace the five points other than R. A point with a gap between it and R is missing."""
    # Each beat is cut out as one row, and filtered alone.
    starts = np.round(beats["r"] * RATE).astype(int) - origin - _BEFORE_SAMPLES
    cuts = starts[:, None] + np.arange(_BEFORE_SAMPLES + _AFTER_SAMPLES)
    low_pass = butter(2, rules.cutoff_hz, fs=RATE, output="sos")
    delay = round(RATE * np.sqrt(2) / (2 * np.pi * rules.cutoff_hz))  # Slow waves lag by this.
    waves = sosfilt(low_pass, trace[cuts] - trace[cuts[:, :1]])[:, delay:]
    waves *= beats["polarity"][:, None]

    for beat, wave, start, gaps in zip(beats, waves, starts, flags[cuts] & GAP, strict=True):
        end = min(beat["horizon"] - origin - start, len(wave) - 1)
        for name, place in _apply_rules(wave, end, rules).items():
            if np.isnan(place) or _has_gap_towards_r(gaps, int(place)):
                beat[name] = np.nan
            else:
                beat[name] = (origin + start + place) / RATE


def _apply_rules(wave: Floats, end: int, rules: PaperFiducials) -> dict[Point, float]:
    """The five points of one beat, in samples of its `wave`, which is valid up to `end`."""
    tops, troughs = find_peaks(wave)[0], find_peaks(-wave)[0]
    top_places, trough_places = _between_samples(wave, tops), _between_samples(wave, troughs)

    r = _BEFORE_SAMPLES
    q = _turning_points(trough_places, r - 1, r - rules.q_window_s * RATE)[-1]
    s = _turning_points(trough_places, r + 1, r + rules.s_window_s * RATE)[0]
    qt_start = _turning_points(top_places, q, q - rules.qt_start_window_s * RATE)[-1]
    t_peak = t_end = np.nan
    inside = (tops >= s + rules.t_from_s * RATE) & (tops <= min(s + rules.t_to_s * RATE, end - 1))
    if inside.any():
        prominences = peak_prominences(wave, tops[inside])[0]
        t_peak = top_places[inside][prominences.argmax()]
        edge = min(t_peak + rules.t_end_window_s * RATE, end)
        t_end = _turning_points(trough_places, t_peak, edge)[-1]
    return {"qt_start": qt_start, "q": q, "s": s, "t_peak": t_peak, "t_end": t_end}


def _turning_points(places: Floats, near: float, far: float) -> list[float]:
    """The `places` within a window in the order of time, or else the window's `far` edge."""
    low, high = sorted((near, far))
    inside: list[float] = places[(places > low) & (places <= high)].tolist()
    return inside or [far]


def _between_samples(wave: Floats, at: Ints) -> Floats:
    """Each of these turns, timed by a parabola through three samples."""
    left, right = wave[at - 1], wave[at + 1]
    bend = left - 2 * wave[at] + right
    shift = np.divide(left - right, 2 * bend, out=np.zeros(len(at)), where=bend != 0)
    return np.asarray(at + shift)


def _has_gap_towards_r(gaps: Flags, place: int) -> bool:
    low, high = sorted((_BEFORE_SAMPLES, place))
    return bool(gaps[low : high + 2].any())
