"""Which peak or trough of an ST-T segment is the T wave, and whether it has a second lobe.

A segment starts at R, has R pointing up and the isoelectric level at 0, and is counted in steps of
8 ms. The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled_exactly

SEGMENT_STEPS = 88  # 0.7 s: the look-ahead, and room for the searches that run past its end.
ISOELECTRIC_SAMPLES = 14  # How long before R the isoelectric level is taken to lie.
START_MARGIN_STEPS = 2  # A tip lies at least this far from the segment's start, to have a rise,
END_MARGIN_STEPS = 3  # and this far from its end, to have a fall.

# A lobe's size is a weighted sum of its height and of its two flanks, the fall with weight 1.
_RISE_STEPS = 15  # How far back the rise is followed,
_FALL_STEPS = 18  # and how far ahead the fall.
_HEIGHT_WEIGHT = 0.45  # Height counts for less than the fall, since drift changes it.
_RISE_WEIGHT = 0.4  # So does the rise, which is often slow and merges with the ST segment.
_LESSER_FLANK_WEIGHT = 0.4  # Favours a wave over a mere step.
_TOTAL_WEIGHT = 2.25  # The sum of the four, which makes the size a height.
_MAX_TROUGH_RATIO = 1.5  # Of depth or rise: the foot of the next P wave has neither, and is no T.
_UPRIGHT_RATIO = 1.7  # Of two like lobes, cardiologists take the one that points the way R does.

# A wearable's high-pass filter also leaves a dip after T, but that one fades slowly.
_SECOND_LOBE_STEPS = 16  # A second lobe peaks within this time of the first,
_LOBE_RATIO = 2  # is within this factor of its height,
_MIN_LOBE_SHARE = 0.05  # and has at least this share of the QRS's.
_RETURN_STEPS = 9  # Within this time of its tip,
_RETURN_SHARE = 0.85  # it has come back by this share of its depth.
_REST_STEPS = 14  # From the step after that until here,
_REST_SHARE = 0.2  # it moves by less than this share.

_SETTLING_BEATS = 30  # They settle whether T is biphasic, so that its end does not jump about.
_BIPHASIC_SHARE = 0.8  # More than this share of them must have a second lobe.
_LOST_LOBE_BEATS = 8  # After so many beats without one, it is not sought until it shows again.


@compiled_exactly
def _flank(wave: Floats, tip: int, stop: int, sign: float) -> float:
    """How far the wave falls from `tip` on the way to `stop`, before it passes the tip."""
    drop = 0.0
    for j in range(tip, stop, 1 if stop > tip else -1):
        if sign * wave[j] > sign * wave[tip]:
            break
        drop = max(drop, sign * (wave[tip] - wave[j]))
    return drop


@compiled_exactly
def largest_lobe(
    wave: Floats, first: int, last: int, sign: float, centre: float, width: float
) -> tuple[int, float]:
    """The tip of the largest lobe near `centre`, and its signed size. A `sign` of 0 admits either.

    A lobe that is `width` from `centre` counts half. The tip is 0 if there is none.
    """
    best, best_score, best_size = 0, 0.0, 0.0
    for m in range(first, last + 1):
        if (wave[m] - wave[m - 1]) * (wave[m] - wave[m + 1]) <= 0:
            continue
        side = 1.0 if wave[m] > wave[m - 1] else -1.0
        if side == -sign:
            continue
        rise = _flank(wave, m, max(first - START_MARGIN_STEPS, m - _RISE_STEPS), side)
        fall = _flank(wave, m, min(m + _FALL_STEPS, SEGMENT_STEPS), side)
        size = (
            _HEIGHT_WEIGHT * side * wave[m]
            + _RISE_WEIGHT * rise
            + fall
            + _LESSER_FLANK_WEIGHT * min(rise, fall)
        ) / _TOTAL_WEIGHT
        if side < 0:
            size = min(size, _MAX_TROUGH_RATIO * max(-wave[m], rise))
        score = size * (_UPRIGHT_RATIO if side > 0 else 1.0) / (1 + ((m - centre) / width) ** 4)
        if score > best_score:
            best, best_score, best_size = m, score, side * size
    return best, best_size


@compiled_exactly
def second_lobe(wave: Floats, tip: int, end: int, drift: float, qrs_height: float) -> int:
    """How far after `tip` the other half of a biphasic T wave peaks, or 0.

    The lobe must be there both with and without the `drift` a sample that was taken off the wave.
    """
    sign, height = np.sign(wave[tip]), abs(wave[tip])
    for m in range(tip + 1, min(tip + _SECOND_LOBE_STEPS, end - _REST_STEPS)):
        if sign * wave[m + 1] > sign * wave[m]:
            with_drift = wave[m] + drift * (2 * m + ISOELECTRIC_SAMPLES)
            depth = min(-sign * wave[m], -sign * with_drift)
            least = max(height / _LOBE_RATIO, _MIN_LOBE_SHARE * qrs_height)
            deep = least < depth < _LOBE_RATIO * height
            returns = sign * (wave[m + _RETURN_STEPS] - wave[m]) > _RETURN_SHARE * depth
            rests = abs(wave[m + _REST_STEPS] - wave[m + _RETURN_STEPS + 1]) < _REST_SHARE * depth
            return m - tip if deep and returns and rests else 0
    return 0


@compiled_exactly
def track_second_lobe(lobe: int, s: StateRow) -> int:
    """How far after the T peak this recording's second lobe is to be sought, or 0."""
    if s["settling_beats"] < _SETTLING_BEATS:
        s["settling_beats"] += 1
        s["biphasic_beats"] += lobe > 0
    s["lobe"], s["beats_since_lobe"] = (lobe, 0) if lobe else (s["lobe"], s["beats_since_lobe"] + 1)
    biphasic = s["biphasic_beats"] > _BIPHASIC_SHARE * s["settling_beats"]
    return int(s["lobe"]) if biphasic and s["beats_since_lobe"] < _LOST_LOBE_BEATS else 0
