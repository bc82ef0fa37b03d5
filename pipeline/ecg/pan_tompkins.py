"""R peaks by Pan and Tompkins (1985, IEEE Trans. Biomed. Eng. 32(3), 230-236).

As published: band-pass, square, integrate, and hold the peaks against a threshold that lies
between running signal and noise levels, with a refractory time, a T-wave rule and a search back.

Departures, each for a fault of the original on real recordings:
- The filters are symmetric, so peaks are not delayed, and the mark moves to the trace's own peak.
- The signal level is a median, so that one spike cannot blind the detector.
- The threshold falls for a peak that comes on time or looks like earlier beats, and rises for one
  that comes early. A stronger peak just ahead displaces an early, unfamiliar one.
- A peak must stand out from the energy around it, so noise and hum give no beats.
- After a silence the levels are learnt again from the seconds ahead, and the silence is searched.
"""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import FLAT, GAP, RATE
from pipeline.ecg.table import AHEAD, BEAT

# Lengths are in trace samples, of 4 ms.
_REFRACTORY = 48
_SILENCE = int(2.5 * RATE)
_LEARNING = 3 * RATE
_SHAPE_HALF = 24
_LEVELS = 7
_SHAPES = 3

_ARTEFACT = 7.0
"""A peak this many times the signal level is no heartbeat."""

_STATE = np.dtype(
    [("position", "i8"), ("last", "f8"), ("last_height", "f8"), ("learnt", "i8"),
     ("searched", "?"), ("broken", "?"), ("heights", "f8", _LEVELS), ("level", "f8"),
     ("noise", "f8"), ("count", "i8"), ("rr", "f8"), ("lean", "f8"), ("polarity", "f8"),
     ("shapes", "f8", (_SHAPES, 2 * _SHAPE_HALF)), ("weights", "f8", _SHAPES)],
    align=True,
)  # fmt: skip


def _band_pass() -> Floats:
    """A wavelet that passes about 7 to 21 Hz: QRS complexes, but little of T waves and drift."""
    lag = np.arange(-8, 9) * 2 / RATE
    window = np.exp(-0.5 * (lag / 0.022) ** 2)
    wave = window * np.cos(2 * np.pi * 14.0 * lag)
    return np.asarray(wave - window * wave.sum() / window.sum())


_BAND_PASS = _band_pass()
_INTEGRATOR = np.hanning(17)[1:-1]


class PanTompkins:
    """Finds the R peaks of a growing trace."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["last"] = self._state["learnt"] = -2 * _SILENCE
        self._state["rr"] = 0.8 * RATE
        self._state["searched"] = True

    def find(self, trace: Floats, flags: Flags, origin: int) -> Records:
        """The peaks not yet reported. `trace[0]` is sample `origin`, which is even."""
        return _scan(trace, flags, _energy(trace, _BAND_PASS, _INTEGRATOR), origin, self._state)


@compiled
def _correlate(values: Floats, kernel: Floats) -> Floats:
    out = np.zeros(len(values))
    half = len(kernel) // 2
    inner = out[half : len(values) - half]
    for j in range(len(kernel)):
        shifted, weight = values[j:], kernel[j]
        for i in range(len(inner)):
            inner[i] += weight * shifted[i]
    return out


@compiled
def _energy(trace: Floats, band_pass: Floats, integrator: Floats) -> Floats:
    """The QRS band's amplitude, at every second sample of the trace."""
    band = _correlate(trace[::2].copy(), band_pass)
    band *= band
    energy = _correlate(band, integrator)
    return np.sqrt(energy, energy)


@compiled
def _is_peak(energy: Floats, k: int) -> bool:
    """Whether nothing within the refractory time is higher."""
    for step in range(1, _REFRACTORY // 2 + 1):
        if energy[k - step] >= energy[k] or energy[k + step] > energy[k]:
            return False
    return True


@compiled
def _floor(energy: Floats, flags: Flags, k: int) -> float:
    """The energy between the beats: the mean of the quieter half of the last two seconds."""
    total, count = 0.0, 0
    for j in range(k - 200, k + 56, 4):
        valid = flags[2 * j] & GAP == 0
        total += energy[j] * valid
        count += valid
    mean = total / max(count, 1)
    total, count = 0.0, 0
    for j in range(k - 200, k + 56, 4):
        quiet = (energy[j] <= mean) & (flags[2 * j] & GAP == 0)
        total += energy[j] * quiet
        count += quiet
    return total / max(count, 1)


@compiled
def _median(values: Floats) -> float:
    """The median of a few values, without a copy."""
    for value in values:
        below, equal = 0, 0
        for other in values:
            below += other < value
            equal += other == value
        if below <= len(values) // 2 < below + equal:
            return float(value)
    return 0.0


@compiled
def _learn(energy: Floats, flags: Flags, k: int, s: Records) -> None:
    """Set the levels from the seconds ahead. The second highest peak is proof against a spike."""
    highest, second, valid = 0.0, 0.0, 0
    for j in range(k, k + _LEARNING // 2):
        if flags[2 * j] & GAP == 0:
            valid += 2
            if energy[j] > second and _is_peak(energy, j):
                highest, second = max(highest, energy[j]), min(highest, energy[j])
    if 0.5 * s["level"] < highest < 2 * s["level"]:
        level = highest
    else:
        level = second if valid > _SILENCE and second > 0 else highest
    if level > 0:
        s["heights"][:] = level
        s["level"], s["noise"] = level, 0.1 * level


@compiled
def _locate(trace: Floats, i: int, s: Records) -> tuple[int, float, float]:
    """The main deflection near sample `i`: its place, its sign, and its own vote for the sign."""
    a, b, c = trace[i - 34], trace[i - 22], trace[i + 22]
    base = max(min(a, b), min(max(a, b), c))
    up, down, up_at, down_at = 0.0, 0.0, i, i
    for j in range(i - 16, i + 17):
        value = trace[j]
        if value - base > up and trace[j - 1] < value >= trace[j + 1]:
            up, up_at = value - base, j
        if base - value > down and trace[j - 1] > value <= trace[j + 1]:
            down, down_at = base - value, j
    if up + down == 0:
        return i, 0.0, 0.0
    # Of two like deflections the earlier is R, and the one that has been R stays R.
    up, down = (1.25 * up, down) if up_at < down_at else (up, 1.25 * down)
    vote = (up - down) / (up + down)
    if vote + 0.4 * s["polarity"] > 0:
        return up_at, 1.0, vote
    return down_at, -1.0, vote


@compiled
def _is_cut(trace: Floats, flags: Flags, at: int) -> bool:
    """Whether a gap, or the step into or out of a flat stretch, made this peak."""
    near = 0
    for j in range(at - 5, at + 6):
        near |= flags[j]
    if near & GAP:
        return True
    for j in range(at - 20, at + 45):
        near |= flags[j]
    if near & FLAT == 0:
        return False
    span = trace[at - 25 : at + 26]
    return bool(abs(span[-1] - span[0]) > 0.6 * (span.max() - span.min()))


@compiled
def _compare(trace: Floats, at: int, shapes: Floats, shape: Floats, likeness: Floats) -> None:
    """Fill `shape` with the unit slope pattern at `at`, and `likeness` with its correlations."""
    before, after = trace[at - _SHAPE_HALF - 2 :], trace[at - _SHAPE_HALF + 2 :]
    power = 0.0
    for j in range(len(shape)):
        shape[j] = after[j] - before[j]
        power += shape[j] ** 2
    shape *= 1 / np.sqrt(power)
    for m in range(_SHAPES):
        product, power = 0.0, 1e-30
        for j in range(len(shape)):
            product += shape[j] * shapes[m, j]
            power += shapes[m, j] ** 2
        likeness[m] = product / np.sqrt(power)


@compiled
def _remember(shape: Floats, likeness: Floats, on_time: bool, s: Records) -> None:
    """Add a beat to the shape that it resembles. The heaviest shape is the person's normal beat."""
    weights, shapes = s["weights"], s["shapes"]
    m = likeness.argmax()
    if likeness[m] < 0.8:
        m = weights.argmin()
        weights[m] = 0.0
    share = 1 / (1 + min(weights[m], 9.0))
    for j in range(len(shape)):
        shapes[m, j] += share * (shape[j] - shapes[m, j])
    for j in range(_SHAPES):
        weights[j] *= 0.97
    weights[m] += 1.0 if on_time else 0.4


@compiled
def _next_peak(energy: Floats, k: int, least: float) -> int:
    """The highest peak above `least` in the look-ahead after the refractory time, or 0."""
    found = 0
    for j in range(k + _REFRACTORY // 2 + 1, k + AHEAD // 2 - 17):
        if energy[j] > least and energy[j] >= energy[j - 1]:
            found, least = j, energy[j]
    return found


@compiled
def _is_beat(
    energy: Floats, k: int, since: float, contrast: float, alike: float, s: Records
) -> bool:
    """Judge the peak at `energy[k]`, which comes `since` samples after the last beat."""
    height, level, rr = energy[k], s["level"], s["rr"]
    familiar = min(max((alike - 0.7) / 0.25, 0.0), 1.0)
    early = min(max((0.8 - since / rr) / 0.4, 0.0), 1.0)
    if contrast < 3.2 - 1.2 * familiar:
        return False
    threshold = (s["noise"] + 0.3 * (level - s["noise"])) * (0.5 + 1.1 * early)
    if since < 0.38 * RATE:
        threshold = max(threshold, 0.4 * s["last_height"])  # Else it is that beat's T wave.
    if height < max(threshold, 0.1 * level) * (1 - 0.5 * familiar):
        return False
    rival = _next_peak(energy, k, 0.75 * height) if familiar < 0.8 else 0
    if rival == 0:
        return True
    ahead = 2 * (rival - k)
    on_time = early > 0 and abs(since + ahead - rr) < 0.1 * rr
    return not (on_time or (energy[rival] > 1.9 * height and ahead < 0.36 * RATE))


@compiled
def _adapt(place: int, height: float, vote: float, s: Records) -> None:
    """Move the rhythm, the levels and the lead's sign towards a new beat."""
    since = place - s["last"]
    if since < _SILENCE and not s["broken"]:
        s["rr"] += max(0.2, 1 / max(s["count"], 1)) * (min(since, 1.5 * s["rr"]) - s["rr"])
    s["heights"][s["count"] % _LEVELS] = height
    s["level"] = _median(s["heights"])
    s["noise"] *= 0.95
    s["count"] += 1
    s["lean"] += max(0.03, 1 / s["count"]) * (vote - s["lean"])
    if s["count"] < 8 or abs(s["lean"]) > 0.2:
        s["polarity"] = np.sign(s["lean"])
    s["last"], s["last_height"], s["broken"], s["searched"] = place, height, False, False


@compiled
def _scan(trace: Floats, flags: Flags, energy: Floats, origin: int, state: Records) -> Records:
    s = state[0]
    peaks = np.zeros(len(trace) // _REFRACTORY + 1, BEAT)
    shape, likeness = np.empty(2 * _SHAPE_HALF), np.empty(_SHAPES)
    found = 0
    i = s["position"] - origin - 2
    while True:
        i += 2
        silent = origin + i - s["last"] > _SILENCE
        if i + AHEAD >= len(trace):
            break
        if silent and origin + i >= s["learnt"] + RATE:
            if i + _LEARNING + AHEAD >= len(trace):
                break
            s["learnt"] = origin + i
            if not s["searched"]:
                s["searched"] = True
                i -= (_SILENCE - _REFRACTORY) // 2 * 2
            _learn(energy, flags, i // 2, s)
        k = i // 2
        if (flags[i] | flags[i + 1]) & GAP:
            s["broken"] = True
            continue
        height = energy[k]
        if height <= energy[k - 1] or height < energy[k + 1]:
            continue
        if height < 0.04 * s["level"] or flags[i] or not _is_peak(energy, k):
            continue
        at, polarity, vote = _locate(trace, i, s)
        since = origin + at - s["last"]
        if polarity == 0 or since < _REFRACTORY:
            continue
        if _is_cut(trace, flags, at):
            s["broken"] |= height > 0.3 * s["level"]
            continue
        _compare(trace, at, s["shapes"], shape, likeness)
        usual = likeness[s["weights"].argmax()]
        alike = 0.0
        for m in range(_SHAPES):
            if s["weights"][m] > 1.5:
                alike = max(alike, likeness[m])
        if height > _ARTEFACT * s["level"] and alike < 0.95:
            s["broken"] = True
            continue
        contrast = height / max(_floor(energy, flags, k), 1e-3 * height)
        if not _is_beat(energy, k, since, contrast, alike, s):
            s["noise"] += 0.125 * (min(height, s["level"]) - s["noise"])
            continue

        left, top, right = trace[at - 1], trace[at], trace[at + 1]
        place = origin + at + 0.5 * (left - right) / (left - 2 * top + right)
        peak = peaks[found]
        found += 1
        peak["r"], peak["polarity"] = place / RATE, polarity
        peak["likeness"] = usual if s["count"] else 1.0
        peak["after_gap"] = s["broken"]
        following = _next_peak(energy, k, 0.6 * min(height, s["level"]))
        peak["horizon"] = origin + (2 * following - 15 if following else i + AHEAD)

        _remember(shape, likeness, since > 0.85 * s["rr"], s)
        _adapt(origin + at, height, vote, s)
    s["position"] = origin + i
    return peaks[:found]
