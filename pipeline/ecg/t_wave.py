"""`fiducials=robust`, second half: the peak and the end of each T wave.

A running mean of the ST-T segment says which hump is the T wave. The marks are then measured on
the beat's own samples, so a change shows in the first beat that has it.
"""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import FLAT, GAP, RATE, STUCK_S

# The segment is looked at from R onwards, in points of 8 ms.
_PER_SECOND = RATE // 2
_POINTS = 88
_IN_SIGHT = 66
"""A segment that ends before this point does so because the next beat comes."""
_SMOOTHER = np.exp(-0.5 * (np.arange(-6, 7) / 2.4) ** 2)
_SMOOTHER /= _SMOOTHER.sum()
_TAPS = len(_SMOOTHER)
_USUAL_DESCENT = 11
_SMALLEST = 0.013
"""A hump lower than this share of the QRS is no T wave."""
_VOTERS = 30
"""The first beats settle whether T is biphasic, so that its end does not jump between lobes."""

STATE = np.dtype(
    [("usual", "f8", _POINTS), ("count", "i8"), ("rr", "f8"), ("intervals", "i8"),
     ("voters", "i8"), ("biphasic", "i8"), ("lobe", "i8"), ("lobeless", "i8")],
    align=True,
)  # fmt: skip


@compiled
def _segment(
    trace: Floats, at: int, first: int, end: int, tilt: float, beat: Records, wave: Floats
) -> None:
    """Fill `wave` with the smoothed ST-T segment: R up, level at zero, and without the QRS."""
    raw = np.empty(_POINTS + _TAPS - 1)
    for m in range(len(raw)):
        j = 2 * min(max(m - _TAPS // 2, first), end)
        raw[m] = beat["polarity"] * (trace[at + j] - beat["level"] - tilt * (j + 14))
    for m in range(_POINTS):
        total = 0.0
        for j in range(_TAPS):
            total += _SMOOTHER[j] * raw[m + j]
        wave[m] = total


@compiled
def _drop(wave: Floats, m: int, stop: int, sign: float) -> float:
    """How far the wave falls from its tip `m` on the way to `stop`, before it passes the tip."""
    drop = 0.0
    for j in range(m, stop, 1 if stop > m else -1):
        if sign * wave[j] > sign * wave[m]:
            break
        drop = max(drop, sign * (wave[m] - wave[j]))
    return drop


@compiled
def _best_hump(
    wave: Floats, first: int, last: int, sign: float, centre: float, width: float
) -> tuple[int, float]:
    """The largest hump near `centre`, and its signed size. A `sign` of 0 admits either."""
    best, best_score, best_size = 0, 0.0, 0.0
    for m in range(first, last + 1):
        if (wave[m] - wave[m - 1]) * (wave[m] - wave[m + 1]) <= 0:
            continue
        side = 1.0 if wave[m] > wave[m - 1] else -1.0
        if side == -sign:
            continue
        rise = _drop(wave, m, max(first - 2, m - 15), side)
        fall = _drop(wave, m, min(m + 18, _POINTS), side)
        size = (0.45 * side * wave[m] + 0.4 * rise + fall + 0.4 * min(rise, fall)) / 2.25
        if side < 0:  # The foot of the next P wave has one flank and no depth: it is no dip.
            size = min(size, 1.5 * max(-wave[m], rise))
        # Of two like humps, cardiologists take the one that points the way R does.
        score = size * (1.7 if side > 0 else 1.0) / (1 + ((m - centre) / width) ** 4)
        if score > best_score:
            best, best_score, best_size = m, score, side * size
    return best, best_size


@compiled
def _vertex(left: float, top: float, right: float) -> float:
    """Where, from -0.5 to 0.5, a parabola through three points peaks."""
    return 0.5 * (left - right) / (left - 2 * top + right) if left < top > right else 0.0


@compiled
def _depth(wave: Floats, j: int, peak: float, easing: float) -> float:
    """How low point `j` lies, less a cost of lateness whose slope is `easing` at the usual end."""
    return float(-wave[j] - easing * _USUAL_DESCENT / 3 * ((j - peak) / _USUAL_DESCENT) ** 3)


@compiled
def _peak_and_end(wave: Floats, tip: int, first: int, end: int) -> tuple[float, float]:
    """The marks of an upright hump."""
    steepest, best = tip + 1, -np.inf
    for j in range(tip + 1, min(tip + 16, end) + 1):
        fall = (wave[j - 1] - wave[j + 1]) / (1 + ((j - tip) / 20) ** 2)
        if fall > best:
            steepest, best = j, fall
    descent, ascent = (wave[steepest - 1] - wave[steepest + 1]) / 2, 0.0
    for j in range(max(first + 1, tip - 12), tip):
        ascent = max(ascent, (wave[j + 1] - wave[j - 1]) / 2)

    # A slow rise with a fast fall has a long, ill-defined top: its shoulder is the steadier mark.
    lean = 0.25 * max(descent - ascent, 0.0)
    at = tip
    for j in range(tip + 1, steepest + 1):
        if wave[j] + lean * j > wave[at] + lean * at:
            at = j
    peak = at + _vertex(wave[at - 1] - lean, wave[at], wave[at + 1] + lean)

    # The end is where the fall eases to a share of its steepest; the later, the larger the share.
    easing, best = 0.24 * descent, -np.inf
    for j in range(steepest, min(steepest + 16, end + 2)):
        if _depth(wave, j, peak, easing) > best:
            at, best = j, _depth(wave, j, peak, easing)
    shift = _vertex(_depth(wave, at - 1, peak, easing), best, _depth(wave, at + 1, peak, easing))
    return peak, max(at + shift, peak + 1)


@compiled
def _second_lobe(wave: Floats, tip: int, end: int, tilt: float, qrs: float) -> int:
    """How far after `tip` the other half of a biphasic T wave peaks, or 0.

    A wearable's high-pass filter also leaves a dip after T, but that one fades slowly.
    """
    sign = np.sign(wave[tip])
    for m in range(tip + 1, min(tip + 16, end - 14)):
        if sign * wave[m + 1] > sign * wave[m]:
            depth = min(-sign * wave[m], -sign * (wave[m] + tilt * (2 * m + 14)))
            deep = max(0.5 * abs(wave[tip]), 0.05 * qrs) < depth < 2 * abs(wave[tip])
            returns = sign * (wave[m + 9] - wave[m]) > 0.85 * depth
            rests = abs(wave[m + 14] - wave[m + 10]) < 0.2 * depth
            return m - tip if deep and returns and rests else 0
    return 0


@compiled
def _follow_lobes(lobe: int, s: Records) -> int:
    """Where after the T peak this recording's second lobe is to be sought, or 0."""
    if s["voters"] < _VOTERS:
        s["voters"] += 1
        s["biphasic"] += lobe > 0
    s["lobe"], s["lobeless"] = (lobe, 0) if lobe else (s["lobe"], s["lobeless"] + 1)
    return int(s["lobe"]) if s["biphasic"] > 0.8 * s["voters"] and s["lobeless"] < 8 else 0


@compiled
def _follow_rhythm(beat: Records, s: Records) -> float:
    """The recent RR. Before there is one, the way to the next beat if that is in sight."""
    if beat["rr"] < 2.0:
        s["intervals"] += 1
        s["rr"] += max(0.3, 1 / s["intervals"]) * (beat["rr"] - s["rr"])
    if s["intervals"]:
        return float(s["rr"])
    ahead = float(beat["horizon"] / RATE - beat["r"])
    return ahead + 0.06 if ahead < _IN_SIGHT / _PER_SECOND else 0.8


@compiled
def _follow_shape(wave: Floats, first: int, last: int, qrs: float, s: Records) -> float:
    """Add the segment to the usual one, and say how far (RMS) it was from it."""
    usual, total = s["usual"], 0.0
    for m in range(first, last + 1):
        total += (wave[m] - usual[m]) ** 2
    s["count"] += 1
    deviation = np.sqrt(total / (last + 1 - first))
    share = 1.0 if deviation > qrs else max(0.45, 1 / s["count"])  # An artefact must not linger.
    for m in range(_POINTS):
        usual[m] += share * (wave[m] - usual[m])
    return float(deviation) if s["count"] > 1 else 0.0


@compiled
def mark_t_waves(trace: Floats, flags: Flags, origin: int, beats: Records, state: Records) -> None:
    """Fill `t_peak`, `t_end`, `t_deviation`, and the amplitudes of the ST segment and of T."""
    s = state[0]
    wave = np.empty(_POINTS)
    for n in range(len(beats)):
        beat = beats[n]
        beat["t_peak"] = beat["t_end"] = beat["t_amplitude"] = beat["st_amplitude"] = np.nan
        rr = _follow_rhythm(beat, s)
        at = round(beat["r"] * RATE) - origin
        first = int((beat["qrs_end"] - beat["r"]) * _PER_SECOND) + 1
        first = min(first, int(0.25 * rr * _PER_SECOND))
        end = (beat["horizon"] - origin - at) // 2
        if end >= _IN_SIGHT:
            end = min(end, int(0.64 * rr * _PER_SECOND))
        cut = False
        for m in range(end + 1):
            if (flags[at + 2 * m] | flags[at + 2 * m - 1]) & GAP:
                stuck = flags[at + 2 * m] & FLAT > 0  # Then the gap began before it was flagged.
                end, cut = m - 2 - stuck * int(STUCK_S * _PER_SECOND), True
                break
        last = min(int(min(0.5, 0.6 * rr) * _PER_SECOND), end - 3)
        if last < first + 4:
            continue

        # Drift is the line from the level before the QRS to the level after the T wave.
        after = (trace[at + 2 * end - 6] + trace[at + 2 * end - 3] + trace[at + 2 * end]) / 3
        tilt = 0.0 if cut else (after - beat["level"]) / (2 * end + 11)
        _segment(trace, at, first, end, tilt, beat, wave)
        qrs = max(beat["r_amplitude"], 0.0) - min(0.0, beat["s_amplitude"])
        guide, deviation = wave, 0.0
        if beat["likeness"] > 0.75 and not cut:
            deviation = _follow_shape(wave, first, last, qrs, s)
        if beat["likeness"] > 0.75 and s["count"]:
            guide = s["usual"][:]

        expected = 0.275 * min(rr, 1.4) ** 0.15 * _PER_SECOND
        tip, usual_size = _best_hump(guide, first + 2, last, 0.0, expected, 0.4 * expected)
        if tip == 0 or abs(usual_size) < _SMALLEST * qrs:
            continue
        sign = np.sign(usual_size)
        lobe = _follow_lobes(_second_lobe(guide, tip, end, beat["polarity"] * tilt, qrs), s)
        tip, size = _best_hump(wave, first + 2, last, sign, float(tip), 8.0)
        if tip == 0 or abs(size) < 0.5 * _SMALLEST * qrs:
            continue
        beat["st_amplitude"] = wave[min(first + 5, tip)]
        beat["t_amplitude"] = wave[tip]
        beat["t_deviation"] = deviation / max(abs(usual_size), 0.1 * qrs)
        wave *= sign
        peak, t_end = _peak_and_end(wave, tip, first, end)
        if lobe:
            lobe = _best_hump(wave, tip + 1, end - 3, -1.0, float(tip + lobe), 8.0)[0]
        if lobe:
            t_end = _peak_and_end(-wave, lobe, tip, end)[1]
        beat["t_peak"] = (origin + at + 2 * peak) / RATE
        if not (cut and t_end > end - 2):
            beat["t_end"] = (origin + at + 2 * t_end) / RATE
