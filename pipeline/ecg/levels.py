"""The signal level and the noise level, between which the adaptive threshold lies.

Both are heights of the energy. They follow the peaks, and are relearnt from the seconds ahead at
the start and in a silence. The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import StateRow, compiled
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.energy import Peaks
from pipeline.ecg.sharpness import QRS_SHARPNESS, sharpness_at

SIGNAL_LEVEL_BEATS = 7  # The signal level is their median, which three outliers cannot carry off.
OUTSIZED_RATIO = 2.5  # A peak this many times the signal level may be a beat, but no normal one.
ARTEFACT_RATIO = 7.0  # One this many times the level is no beat, unless it matches or recurs.

_INITIAL_NOISE_SHARE = 0.1  # Of a signal level that has just been learnt.
NOISE_ALPHA = 0.125  # The weight of a rejected peak in the noise level's EWMA.
_NOISE_DECAY_PER_BEAT = 0.95  # Without it, the noise level would stay up once the noise is gone.

SILENCE_SAMPLES = int(2.5 * RATE)  # This long without a beat (24 bpm), the levels are in doubt.
LEARNING_SAMPLES = 3 * RATE  # They are learnt from this much signal: two beats at 40 bpm,
_RELEARNING_SAMPLES = RATE  # and again at this interval, while the silence lasts.
_CLEAR_CONTRAST = 4  # A peak that stands out less is not relied on as a second beat.
_SAME_LEVEL_RATIO = 2  # Within this factor of the old level, the highest peak is no spike.
_FIRST_QRS_SHARE = 0.3  # Of the signal level: a lower peak is no model for the first beat.
_LIKE_SHARPNESS_SHARE = 0.6  # Of the sharpest one: a blunter peak may be a T wave.

_RECURRING_PEAKS = 3  # So many artefacts of one height in a row are the beats, at a new gain.
_SAME_HEIGHT_RATIOS = (0.7, 1.4)  # What counts as one height.


@compiled
def median_of(values: Floats) -> float:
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
def reset_levels(signal_level: float, s: StateRow) -> None:
    s["heights"][:] = signal_level
    s["signal_level"], s["noise_level"] = signal_level, _INITIAL_NOISE_SHARE * signal_level


@compiled
def update_levels(height: float, s: StateRow) -> None:
    """Take in the height of a new beat, before it is counted."""
    s["heights"][s["beats"] % SIGNAL_LEVEL_BEATS] = height
    s["signal_level"] = s["level_at_last_beat"] = median_of(s["heights"])
    s["noise_level"] *= _NOISE_DECAY_PER_BEAT


@compiled
def next_relearning(s: StateRow) -> int:
    """The sample at which the levels are relearnt, unless a beat comes first."""
    return int(max(s["last_r"] + SILENCE_SAMPLES + 1, s["learnt_at"] + _RELEARNING_SAMPLES))


@compiled
def relearn_levels(
    trace: Floats, energy: Floats, flags: Flags, peaks: Peaks, i: int, s: StateRow
) -> None:
    """Set the levels from the `peaks` ahead. The second highest is proof against a spike."""
    highest, second, highest_is_qrs, second_is_qrs = 0.0, 0.0, False, False
    for n in range(len(peaks)):
        k = peaks[n]["step"]
        if flags[2 * k] & GAP == 0 and energy[k] > second:
            clear = peaks[n]["contrast"] > _CLEAR_CONTRAST and not peaks[n]["near_gap"]
            is_qrs = clear and sharpness_at(trace, 2 * k) > QRS_SHARPNESS
            if energy[k] > highest:
                second, second_is_qrs = highest, highest_is_qrs
                highest, highest_is_qrs = energy[k], is_qrs
            else:
                second, second_is_qrs = energy[k], is_qrs
    level = s["signal_level"]
    as_before = level / _SAME_LEVEL_RATIO < highest < _SAME_LEVEL_RATIO * level
    ahead = flags[i : i + LEARNING_SAMPLES]
    two_beats = second_is_qrs and np.sum(ahead & GAP == 0) > SILENCE_SAMPLES
    if highest > 0:
        reset_levels(second if two_beats and not as_before else highest, s)


@compiled
def learn_first_qrs(trace: Floats, energy: Floats, peaks: Peaks, s: StateRow) -> None:
    """Before the first beat, learn from the large peaks ahead: the sharpest is a QRS complex.

    Those nearly as sharp say which way R points, for the first beat's choice will last.
    """
    sharpness = np.zeros(len(peaks))
    for n in range(len(peaks)):
        peak = peaks[n]
        share = energy[peak["step"]] / s["signal_level"]
        known = not (peak["near_gap"] or np.isnan(peak["polarity"]))
        if known and _FIRST_QRS_SHARE < share < OUTSIZED_RATIO:
            sharpness[n] = sharpness_at(trace, 2 * peak["step"])
    s["last_sharpness"] = sharpness.max() if len(peaks) else 0.0
    votes = peaks["polarity"][sharpness > _LIKE_SHARPNESS_SHARE * s["last_sharpness"]]
    s["mean_polarity"] = median_of(votes)
    s["lead_polarity"] = np.sign(s["mean_polarity"])


@compiled
def artefact_recurs(at: int, height: float, s: StateRow) -> bool:
    """Count an artefact, and say whether it has come so often that it must be the beat."""
    low, high = _SAME_HEIGHT_RATIOS
    again = at - s["artefact_at"] < LEARNING_SAMPLES and low < height / s["artefact_height"] < high
    s["artefacts"] = s["artefacts"] + 1 if again else 1
    s["artefact_at"], s["artefact_height"] = at, height
    return bool(s["artefacts"] >= _RECURRING_PEAKS)
