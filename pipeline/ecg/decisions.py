"""Whether a peak of the energy is a heartbeat: the adaptive threshold, and the look-ahead.

Two scores from 0 to 1 move the threshold: how well the peak matches a QRS template, and how
premature it is. The values were tuned on annotated records.
"""

from pipeline.arrays import Floats
from pipeline.compiled import StateRow, compiled
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.energy import REFRACTORY_STEPS, Peak
from pipeline.ecg.levels import SIGNAL_LEVEL_BEATS
from pipeline.ecg.noise import doubt_of, match_of, ramp
from pipeline.ecg.sharpness import QRS_SHARPNESS, curvature_contrast, is_t_wave, sharpness_at
from pipeline.ecg.table import LOOK_AHEAD_SAMPLES

_PREMATURE_RR = (0.8, 0.4)  # Shares of the mean RR, from on time to wholly premature.

_KNOWN_RHYTHM_S = 15  # For this long after a beat that matched, the rhythm says when one is due.
_EARLY_RR = (0.9, 0.35)  # A peak's earliness, from 0 to 1 between these shares of the mean RR,
_MOST_DOUBT = 0.42  # times the doubt that noise casts on it, may be at most this.
_DUE_RR = 0.85  # From this share of the mean RR on, a beat is due.

_MIN_CONTRAST = 3.6  # Noise and hum seldom stand out this far from the energy around them.
_MATCH_CONTRAST_RELIEF = 2.0  # A full match needs this much less,
_DUE_CONTRAST_RELIEF = 1.2  # and a sharp peak that comes when a beat is due, this much.
_MIN_CURVATURE_CONTRAST = 12  # Between tall T waves, a QRS complex stands out by its curvature,
_LARGE_SHARE = 0.3  # which is asked of a peak with this share of the signal level.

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

_SURE_MATCH = 0.88  # A peak that matches less gives way to a rival just ahead,
_RIVAL_SHARE = 0.65  # which has at least this share of its height,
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
def _stands_out(trace: Floats, peak: Peak, large: bool, match: float, due: bool) -> bool:
    at, least = 2 * peak["step"], _MIN_CONTRAST - _MATCH_CONTRAST_RELIEF * match
    if peak["contrast"] >= least:
        return True
    if (
        due
        and peak["contrast"] >= least - _DUE_CONTRAST_RELIEF
        and sharpness_at(trace, at) > QRS_SHARPNESS
    ):
        return True
    return large and curvature_contrast(trace, at) > _MIN_CURVATURE_CONTRAST


@compiled
def is_beat(
    trace: Floats, energy: Floats, peak: Peak, since: float, correlation: float, s: StateRow
) -> bool:
    """Judge a peak that comes `since` samples after the last beat."""
    k = int(peak["step"])
    height, signal, noise, rr = energy[k], s["signal_level"], s["noise_level"], s["mean_rr"]
    match, prematurity = match_of(correlation), ramp(since / rr, _PREMATURE_RR)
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
    known = s["last_r"] + since - s["last_match"] < _KNOWN_RHYTHM_S * RATE
    if not _stands_out(
        trace, peak, height > _LARGE_SHARE * signal, match, known and since > _DUE_RR * rr
    ):
        return False
    if (
        known
        and ramp(since / rr, _EARLY_RR) * doubt_of(trace, peak, height, correlation, s)
        > _MOST_DOUBT
    ):
        return False

    rival = next_peak(trace, energy, k, _RIVAL_SHARE * height, rr) if match < _SURE_MATCH else 0
    if rival == 0:
        return True
    ahead = 2 * (rival - k)
    if s["beats"] > 1 and prematurity > 0 and abs(since + ahead - rr) < _RIVAL_ON_TIME_RR * rr:
        return False
    return not (energy[rival] > _STRONG_RIVAL_RATIO * height and ahead < _STRONG_RIVAL_S * RATE)
