"""The second half of Pan-Tompkins: which peaks of the energy are heartbeats."""

import numpy as np

from pipeline.arrays import Flags, Floats, Records
from pipeline.compiled import compiled
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.energy import REFRACTORY
from pipeline.ecg.table import AHEAD, BEAT

# Lengths are in trace samples, of 4 ms.
SILENCE = int(2.5 * RATE)
_LEARNING = 3 * RATE
_PAUSE = 6 * RATE
SHAPE_HALF = 24
LEVELS = 7
SHAPES = 3

_ARTEFACT = 7.0
"""A peak this many times the signal level is no heartbeat."""
_OUTSIZED = 2.5
"""One this many times the level may be a beat, but is not like the person's usual one."""
_BLUNT = 0.13
"""Even the widest QRS complexes are sharper than this, and most T waves are not."""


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
def _next_lesson(s: Records) -> int:
    """When to learn the levels again, unless a beat comes first: every second of a silence."""
    return int(max(s["last"] + SILENCE + 1, s["learnt"] + RATE))


@compiled
def _set_level(level: float, s: Records) -> None:
    s["heights"][:] = level
    s["level"], s["noise"] = level, 0.1 * level


@compiled
def _learn(trace: Floats, energy: Floats, flags: Flags, peaks: Records, i: int, s: Records) -> None:
    """Set the levels from the peaks ahead. The second highest is proof against a spike."""
    highest, second, trusted, runner_up = 0.0, 0.0, False, False
    for n in range(len(peaks)):
        k = peaks[n]["k"]
        if flags[2 * k] & GAP == 0 and energy[k] > second:
            clear = peaks[n]["contrast"] > 4 and not peaks[n]["near_gap"]
            like_qrs = clear and _sharpness(trace, 2 * k) > 2 * _BLUNT
            if energy[k] > highest:
                highest, second, trusted, runner_up = energy[k], highest, like_qrs, trusted
            else:
                second, runner_up = energy[k], like_qrs
    as_before = 0.5 * s["level"] < highest < 2 * s["level"]
    two_beats = runner_up and np.sum(flags[i : i + _LEARNING] & GAP == 0) > SILENCE
    if highest > 0:
        _set_level(second if two_beats and not as_before else highest, s)


@compiled
def _recurs(place: int, height: float, s: Records) -> bool:
    """Whether this is the third outsized peak of one height in a row. Then they are the beats."""
    again = place - s["outsized_at"] < _LEARNING and 0.7 < height / s["outsized_height"] < 1.4
    s["outsized"] = s["outsized"] + 1 if again else 1
    s["outsized_at"], s["outsized_height"] = place, height
    return bool(s["outsized"] >= 3)


@compiled
def _compare(trace: Floats, at: int, shapes: Floats, shape: Floats, likeness: Floats) -> None:
    """Fill `shape` with the unit slope pattern at `at`, and `likeness` with its correlations."""
    before, after = trace[at - SHAPE_HALF - 2 :], trace[at - SHAPE_HALF + 2 :]
    power = 0.0
    for j in range(len(shape)):
        shape[j] = after[j] - before[j]
        power += shape[j] ** 2
    shape *= 1 / np.sqrt(power)
    for m in range(SHAPES):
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
    for j in range(SHAPES):
        weights[j] *= 0.97
    weights[m] += 1.0 if on_time else 0.4


@compiled
def _sharpness(trace: Floats, i: int) -> float:
    """The largest bend over 24 ms near sample `i`, as a share of the wave's height."""
    around = trace[i - 25 :]
    bend, low, high = 0.0, around[0], around[0]
    for j in range(9, 42):
        bend = max(bend, abs(around[j - 3] - 2 * around[j] + around[j + 3]))
    for j in range(0, 51, 2):
        low, high = min(low, around[j]), max(high, around[j])
    return float(bend / (high - low)) if high > low else 0.0


@compiled
def _preview(trace: Floats, energy: Floats, peaks: Records, s: Records) -> None:
    """Before the first beat, take the sharpest large peak ahead for a QRS complex."""
    s["last_sharpness"] = 0.0
    for n in range(len(peaks)):
        peak = peaks[n]
        if 0.3 < energy[peak["k"]] / s["level"] < _OUTSIZED and not peak["near_gap"]:
            sharpness = _sharpness(trace, 2 * peak["k"])
            if sharpness > s["last_sharpness"] and not np.isnan(peak["vote"]):
                s["last_sharpness"], s["lean"] = sharpness, peak["vote"]


@compiled
def _is_t_wave(sharpness: float, since: float, qrs_sharpness: float, s: Records) -> bool:
    """Whether a wave that comes `since` samples after a QRS complex is its T wave."""
    if since < 0.4 * np.sqrt(s["rr"] * RATE):
        return sharpness < min(2 * _BLUNT, 0.36 * qrs_sharpness)
    return since < 0.5 * RATE and sharpness < min(_BLUNT, 0.25 * qrs_sharpness)


@compiled
def _next_peak(trace: Floats, energy: Floats, k: int, least: float, s: Records) -> int:
    """The highest peak above `least` in the look-ahead, other than this beat's T wave, or 0."""
    found, last = 0, k + AHEAD // 2 - 18
    for j in range(k + REFRACTORY // 2 + 1, last + 1):
        if energy[j] <= least or energy[j] < energy[j - 1]:
            continue
        if j == last or (
            energy[j] > energy[j + 1]
            and not _is_t_wave(_sharpness(trace, 2 * j), 2 * (j - k), _sharpness(trace, 2 * k), s)
        ):
            found, least = j, energy[j]
    return found


@compiled
def _is_beat(
    trace: Floats, energy: Floats, peak: Records, since: float, alike: float, s: Records
) -> bool:
    """Judge a peak that comes `since` samples after the last beat."""
    k = int(peak["k"])
    height, level, rr = energy[k], s["level"], s["rr"]
    familiar = min(max((alike - 0.7) / 0.25, 0.0), 1.0)
    early = min(max((0.8 - since / rr) / 0.4, 0.0), 1.0)
    if peak["contrast"] < 3.2 - 1.2 * familiar:
        return False
    if (
        since < _PAUSE
        and s["level"] < s["beat_level"]
        and height < 0.25 * s["beat_level"]
        and alike < 0.9
        and s["count"] > LEVELS
    ):
        return False  # A P wave in a pause, though the silence has lowered the level.
    threshold = (s["noise"] + 0.3 * (level - s["noise"])) * (0.5 + 1.1 * early)
    if since < 0.38 * RATE:
        threshold = max(threshold, 0.4 * s["last_height"])  # Else it is that beat's T wave.
    if height < max(threshold, 0.1 * level) * (1 - 0.5 * familiar):
        return False
    rival = _next_peak(trace, energy, k, 0.75 * height, s) if familiar < 0.8 else 0
    if rival == 0:
        return True
    ahead = 2 * (rival - k)
    on_time = s["count"] > 1 and early > 0 and abs(since + ahead - rr) < 0.1 * rr
    return not (on_time or (energy[rival] > 1.9 * height and ahead < 0.36 * RATE))


@compiled
def _adapt(place: int, height: float, vote: float, s: Records) -> None:
    """Move the rhythm, the levels and the lead's sign towards a new beat."""
    since = place - s["last"]
    if since < SILENCE and not s["broken"]:
        s["rr"] += max(0.2, 1 / max(int(s["count"]), 1)) * (min(since, 1.5 * s["rr"]) - s["rr"])
    s["heights"][s["count"] % LEVELS] = height
    s["level"] = s["beat_level"] = _median(s["heights"])
    s["noise"] *= 0.95
    s["count"] += 1
    s["lean"] += max(0.03, 1 / s["count"]) * (vote - s["lean"])
    if s["count"] < 8 or abs(s["lean"]) > 0.2:
        s["polarity"] = np.sign(s["lean"])
    s["last"], s["last_height"], s["broken"], s["searched"] = place, height, False, False


@compiled
def pick_beats(
    trace: Floats, flags: Flags, energy: Floats, peaks: Records, origin: int, state: Records
) -> Records:
    """The beats among `peaks`, from where the last call stopped to the end of the look-ahead."""
    s = state[0]
    beats = np.zeros(len(peaks), BEAT)  # No peak comes twice: a search back starts after the last.
    shape, likeness = np.empty(2 * SHAPE_HALF), np.empty(SHAPES)
    found, n = 0, 0
    i = s["position"] - origin - 2
    while True:
        i += 2
        if i + AHEAD >= len(trace):
            break
        if origin + i >= _next_lesson(s):
            if i + _LEARNING + AHEAD >= len(trace):
                break
            s["learnt"] = origin + i
            if not s["searched"]:
                s["searched"] = True
                i -= (SILENCE - REFRACTORY) // 2 * 2
            while n > 0 and 2 * peaks[n - 1]["k"] >= i:
                n -= 1
            while 2 * peaks[n]["k"] < i:
                n += 1
            stop = n
            while 2 * peaks[stop]["k"] < i + _LEARNING:
                stop += 1
            _learn(trace, energy, flags, peaks[n:stop], i, s)
            if s["count"] == 0:
                _preview(trace, energy, peaks[n:stop], s)
        if (flags[i] | flags[i + 1]) & GAP:
            s["broken"], s["last_gap"] = True, origin + i
            continue
        while 2 * peaks[n]["k"] < i:
            n += 1
        peak, height = peaks[n], energy[i // 2]
        if 2 * peak["k"] > i:
            # Nothing happens before the next peak, gap or lesson.
            stop = min(2 * peak["k"], len(trace) - AHEAD, _next_lesson(s) - origin) - 2
            while i < stop and (flags[i + 2] | flags[i + 3]) & GAP == 0:
                i += 2
            continue
        if height < 0.04 * s["level"] or flags[i] or np.isnan(peak["vote"]):
            continue
        upward = int(peak["vote"] + 0.4 * s["polarity"] > 0)  # What has been R stays R.
        at, polarity = peak["at"][upward], 2.0 * upward - 1
        since = origin + at - s["last"]
        if since < REFRACTORY:
            continue
        if peak["cut"][upward] or (peak["near_gap"] and polarity * s["lean"] < -0.2):
            s["broken"] |= height > 0.3 * s["level"]
            continue
        sharpness = _sharpness(trace, at)
        since_gap = origin + at - s["last_gap"]
        if since_gap >= 0 and _is_t_wave(sharpness, since_gap, s["last_sharpness"], s):
            continue  # The T wave of a beat in the gap.
        _compare(trace, at, s["shapes"], shape, likeness)
        alike = 0.0
        for m in range(SHAPES):
            if s["weights"][m] > 1.5:
                alike = max(alike, likeness[m])
        if height > _ARTEFACT * s["level"]:
            if alike < 0.95 and not _recurs(origin + at, height, s):
                s["broken"] = True
                continue
            _set_level(height, s)
        if _is_t_wave(sharpness, since, s["last_sharpness"], s) or not _is_beat(
            trace, energy, peak, since, alike, s
        ):
            s["noise"] += 0.125 * (min(height, s["level"]) - s["noise"])
            continue

        left, top, right = trace[at - 1], trace[at], trace[at + 1]
        beat = beats[found]
        found += 1
        beat["r"] = (origin + at + 0.5 * (left - right) / (left - 2 * top + right)) / RATE
        beat["polarity"], beat["after_gap"] = polarity, s["broken"]
        usual = likeness[s["weights"].argmax()] if s["count"] else 1.0
        beat["likeness"] = usual if height < _OUTSIZED * s["level"] else min(usual, 0.5)
        following = _next_peak(trace, energy, i // 2, 0.6 * min(height, s["level"]), s)
        beat["horizon"] = origin + (2 * following - 15 if following else i + AHEAD)

        _remember(shape, likeness, since > 0.85 * s["rr"], s)
        _adapt(origin + at, height, peak["vote"], s)
        s["last_sharpness"] = sharpness
    s["position"] = origin + i
    return beats[:found]
