"""Whether a peak of the energy is a heartbeat: the adaptive threshold, and the look-ahead.

Two scores from 0 to 1 move the threshold: how well the peak matches a QRS template, and how
premature it is. The values were tuned on annotated records.
"""

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.energy import REFRACTORY_STEPS, Peak
from pipeline.ecg.levels import SIGNAL_LEVEL_BEATS
from pipeline.ecg.sharpness import is_t_wave, sharpness_at
from pipeline.ecg.table import LOOK_AHEAD_SAMPLES

_MATCH_FROM_CORRELATION = 0.7  # The match rises from 0 here
_MATCH_SPAN_CORRELATION = 0.25  # to 1 at this much more.
_PREMATURE_FROM_RR = 0.8  # Prematurity rises from 0 at this share of the mean RR
_PREMATURE_SPAN_RR = 0.4  # to 1 at this much less.

_MIN_CONTRAST = 3.2  # Noise and hum seldom stand out this far from the energy around them.
_MATCH_CONTRAST_RELIEF = 1.2  # A full match needs this much less.

_THRESHOLD_SHARE = 0.3  # Of the way from the noise level to the signal level.
_ON_TIME_FACTOR = 0.5  # The threshold is multiplied by this for a peak that comes on time,
_PREMATURE_FACTOR = 1.1  # and by this much more for a wholly premature one.
_MIN_THRESHOLD_SHARE = 0.1  # Of the signal level, however quiet the signal.
_MATCH_RELIEF_SHARE = 0.5  # A full match takes this much off the threshold.

_T_WAVE_S = 0.38  # This soon after a beat, a peak is its T wave
_T_WAVE_SHARE = 0.4  # if it has less than this share of the beat's height.

_PAUSE_SAMPLES = 6 * RATE  # For this long after a beat, a peak is taken for a lone P wave
_P_WAVE_SHARE = 0.25  # if it has less than this share of the beats' level,
_P_WAVE_CORRELATION = 0.9  # and matches no template this well.

_SURE_MATCH = 0.8  # A peak that matches less gives way to a rival just ahead,
_RIVAL_SHARE = 0.75  # which has at least this share of its height,
_RIVAL_ON_TIME_RR = 0.1  # and either comes this near to the mean RR,
_STRONG_RIVAL_RATIO = 1.9  # or is this many times as high
_STRONG_RIVAL_S = 0.36  # and comes within this time.

_UNFINISHED_STEPS = 18  # The end of the look-ahead, where the energy's filters run out of signal.


@compiled
def next_peak(trace: Floats, energy: Floats, k: int, least: float, rr: float) -> int:
    """The step of the highest peak above `least` in the look-ahead, other than T, or 0."""
    found, last = 0, k + LOOK_AHEAD_SAMPLES // 2 - _UNFINISHED_STEPS
    for j in range(k + REFRACTORY_STEPS + 1, last + 1):
        if energy[j] <= least or energy[j] < energy[j - 1]:
            continue
        if j == last or (
            energy[j] > energy[j + 1]
            and not is_t_wave(
                sharpness_at(trace, 2 * j), 2 * (j - k), sharpness_at(trace, 2 * k), rr
            )
        ):
            found, least = j, energy[j]
    return found


@compiled
def is_beat(
    trace: Floats, energy: Floats, peak: Peak, since: float, correlation: float, s: StateRow
) -> bool:
    """Judge a peak that comes `since` samples after the last beat."""
    k = int(peak["step"])
    height, signal, noise, rr = energy[k], s["signal_level"], s["noise_level"], s["mean_rr"]
    match = min(max((correlation - _MATCH_FROM_CORRELATION) / _MATCH_SPAN_CORRELATION, 0.0), 1.0)
    prematurity = min(max((_PREMATURE_FROM_RR - since / rr) / _PREMATURE_SPAN_RR, 0.0), 1.0)
    if peak["contrast"] < _MIN_CONTRAST - _MATCH_CONTRAST_RELIEF * match:
        return False
    if (
        since < _PAUSE_SAMPLES
        and signal < s["level_at_last_beat"]
        and height < _P_WAVE_SHARE * s["level_at_last_beat"]
        and correlation < _P_WAVE_CORRELATION
        and s["beats"] > SIGNAL_LEVEL_BEATS
    ):
        return False  # A P wave in a pause, though relearning has lowered the level.

    timing = _ON_TIME_FACTOR + _PREMATURE_FACTOR * prematurity
    threshold = (noise + _THRESHOLD_SHARE * (signal - noise)) * timing
    if since < _T_WAVE_S * RATE:
        threshold = max(threshold, _T_WAVE_SHARE * s["last_height"])
    if height < max(threshold, _MIN_THRESHOLD_SHARE * signal) * (1 - _MATCH_RELIEF_SHARE * match):
        return False

    rival = next_peak(trace, energy, k, _RIVAL_SHARE * height, rr) if match < _SURE_MATCH else 0
    if rival == 0:
        return True
    ahead = 2 * (rival - k)
    if s["beats"] > 1 and prematurity > 0 and abs(since + ahead - rr) < _RIVAL_ON_TIME_RR * rr:
        return False
    return not (energy[rival] > _STRONG_RIVAL_RATIO * height and ahead < _STRONG_RIVAL_S * RATE)
