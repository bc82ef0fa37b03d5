"""The second half of Pan-Tompkins: the loop that picks the beats from the peaks of the energy.

The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, compiled
from pipeline.ecg import levels
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.decisions import is_beat, next_peak
from pipeline.ecg.energy import REFRACTORY_SAMPLES, Peaks
from pipeline.ecg.noise import doubt_of
from pipeline.ecg.sharpness import is_t_wave, sharpness_at
from pipeline.ecg.table import BEAT, HORIZON_MARGIN_SAMPLES, LOOK_AHEAD_SAMPLES, Beats
from pipeline.ecg.templates import (
    TEMPLATE_COUNT,
    TEMPLATE_SAMPLES,
    align,
    correlate,
    update_templates,
)

# The silence, less the last beat's refractory period, in whole steps of the energy.
_SEARCH_BACK_SAMPLES = (levels.SILENCE_SAMPLES - REFRACTORY_SAMPLES) // 2 * 2

_NEGLIGIBLE_SHARE = 0.04  # Of the signal level: a lower peak does not even count as noise.
_LOST_BEAT_SHARE = 0.3  # A higher one that a gap has cut may have been a beat.
_ALIGN_SHARE = 0.5  # A higher one is searched for the wave that is usually R.
_NEXT_BEAT_SHARE = 0.6  # A higher one in the look-ahead ends this beat's waves.
_NEW_GAIN_CORRELATION = 0.95  # An artefact that matches this well is a beat, at a new gain.
_SURE_CORRELATION = 0.85  # A beat that matches this well vouches for the rhythm.
_OUTSIZED_CORRELATION = 0.5  # The most that an outsized beat is given, so that it counts as noisy.

_DOUBTED_RR_SHARE = 0.8  # A wholly doubted beat loses this share of its weight in the mean RR,
_DOUBTED_LEVEL_SHARE = 0.5  # and this share in the signal level.
_RR_ALPHA = 0.2  # The weight of a new interval in the EWMA of RR.
_LONGEST_RR = 1.5  # Times the mean RR: a missed beat must not drag the mean far.
_ON_TIME_RR = 0.85  # Share of the mean RR, after which a beat counts in full for its template.

_POLARITY_ALPHA = 0.03  # The weight of a beat in the EWMA of polarity: a lead seldom turns over.
_POLARITY_SETTLING_BEATS = 8  # After so many beats, the lead's polarity changes only
_CLEAR_POLARITY = 0.2  # if that mean is this far from 0.
_POLARITY_HYSTERESIS = 0.4  # The lead's pull on a beat, so that R does not flip between two waves.


@compiled
def _count_beat(at: int, height: float, polarity: float, doubt: float, s: StateRow) -> None:
    """Move the mean RR, the levels and the lead's polarity towards a new beat."""
    since = at - s["last_r"]
    if since < levels.SILENCE_SAMPLES and not s["interrupted"]:
        alpha = max(_RR_ALPHA * (1 - _DOUBTED_RR_SHARE * doubt), 1 / max(int(s["beats"]), 1))
        s["mean_rr"] += alpha * (min(since, _LONGEST_RR * s["mean_rr"]) - s["mean_rr"])
    levels.update_levels(height + _DOUBTED_LEVEL_SHARE * doubt * (s["signal_level"] - height), s)
    s["beats"] += 1
    s["mean_polarity"] += max(_POLARITY_ALPHA, 1 / s["beats"]) * (polarity - s["mean_polarity"])
    if s["beats"] < _POLARITY_SETTLING_BEATS or abs(s["mean_polarity"]) > _CLEAR_POLARITY:
        s["lead_polarity"] = np.sign(s["mean_polarity"])
    s["last_r"], s["last_height"], s["interrupted"], s["searched_back"] = at, height, False, False


@compiled
def pick_beats(
    trace: Floats, flags: Flags, energy: Floats, peaks: Peaks, origin: int, state: State
) -> Beats:
    """The beats among `peaks`, from where the last call stopped to the end of the look-ahead."""
    s = state[0]
    # No peak comes twice: a search back starts after the last beat.
    beats: Beats = np.zeros(len(peaks), BEAT)  # type: ignore[assignment]
    shape, correlations = np.empty(TEMPLATE_SAMPLES), np.empty(TEMPLATE_COUNT)
    found, n, end = 0, 0, len(trace) - LOOK_AHEAD_SAMPLES
    i = s["position"] - origin - 2
    while True:
        i += 2
        if i >= end:
            break
        if origin + i >= levels.next_relearning(s):
            if i + levels.LEARNING_SAMPLES >= end:
                break
            s["learnt_at"] = origin + i
            if not s["searched_back"]:
                s["searched_back"] = True
                i -= _SEARCH_BACK_SAMPLES
            while n > 0 and 2 * peaks[n - 1]["step"] >= i:
                n -= 1
            while 2 * peaks[n]["step"] < i:
                n += 1
            stop = n
            while 2 * peaks[stop]["step"] < i + levels.LEARNING_SAMPLES:
                stop += 1
            levels.relearn_levels(trace, energy, flags, peaks[n:stop], i, s)
            if s["beats"] == 0:
                levels.learn_first_qrs(trace, energy, peaks[n:stop], s)
        if (flags[i] | flags[i + 1]) & GAP:
            s["interrupted"], s["last_gap"] = True, origin + i
            continue
        while 2 * peaks[n]["step"] < i:
            n += 1
        peak, height = peaks[n], energy[i // 2]
        if 2 * peak["step"] > i:
            # Nothing happens before the next peak, gap or relearning.
            stop = min(2 * peak["step"], end, levels.next_relearning(s) - origin) - 2
            while i < stop and (flags[i + 2] | flags[i + 3]) & GAP == 0:
                i += 2
            continue

        if height < _NEGLIGIBLE_SHARE * s["signal_level"] or flags[i] or np.isnan(peak["polarity"]):
            continue
        upward = int(peak["polarity"] + _POLARITY_HYSTERESIS * s["lead_polarity"] > 0)
        at, polarity = peak["at"][upward], 2.0 * upward - 1
        since = origin + at - s["last_r"]
        if since < REFRACTORY_SAMPLES:
            continue
        against_lead = polarity * s["mean_polarity"] < -_CLEAR_POLARITY
        if peak["cut"][upward] or (peak["near_gap"] and against_lead):
            s["interrupted"] |= height > _LOST_BEAT_SHARE * s["signal_level"]
            continue
        sharpness, rr = sharpness_at(trace, at), s["mean_rr"]
        since_gap = origin + at - s["last_gap"]
        if since_gap >= 0 and is_t_wave(sharpness, since_gap, s["last_sharpness"], rr):
            continue  # The T wave of a beat in the gap.
        correlation, vote = correlate(trace, at, shape, correlations, s), float(peak["polarity"])
        usual = s["weights"].argmax()
        settled = (
            s["beats"] >= _POLARITY_SETTLING_BEATS
            or s["template_polarities"][usual] == s["lead_polarity"]
        )
        if settled and height > _ALIGN_SHARE * s["signal_level"] and not peak["near_gap"]:
            largest, at = at, align(trace, i, at, shape, correlations, s)
            if at != largest:
                correlation, since = correlations[usual], since + at - largest
                vote = polarity = s["template_polarities"][usual]
        if height > levels.ARTEFACT_RATIO * s["signal_level"]:
            unknown = correlation < _NEW_GAIN_CORRELATION
            if unknown and not levels.artefact_recurs(origin + at, height, s):
                s["interrupted"] = True
                continue
            levels.reset_levels(height, s)
        capped = min(height, s["signal_level"])
        if (
            since < REFRACTORY_SAMPLES
            or is_t_wave(sharpness, since, s["last_sharpness"], rr)
            or not is_beat(trace, energy, peak, since, correlation, s)
        ):
            s["noise_level"] += levels.NOISE_ALPHA * (capped - s["noise_level"])
            continue

        left, top, right = trace[at - 1], trace[at], trace[at + 1]
        beat = beats[found]
        found += 1
        beat["r"] = (origin + at + 0.5 * (left - right) / (left - 2 * top + right)) / RATE
        beat["polarity"], beat["after_gap"] = polarity, s["interrupted"]
        beat["qrs_correlation"] = correlations[s["weights"].argmax()] if s["beats"] else 1.0
        beat["best_correlation"] = max(correlation, beat["qrs_correlation"])
        if height >= levels.OUTSIZED_RATIO * s["signal_level"]:
            beat["qrs_correlation"] = min(beat["qrs_correlation"], _OUTSIZED_CORRELATION)
        following = next_peak(trace, energy, i // 2, _NEXT_BEAT_SHARE * capped, rr)
        horizon = 2 * following - HORIZON_MARGIN_SAMPLES if following else i + LOOK_AHEAD_SAMPLES
        beat["horizon"] = origin + horizon

        update_templates(shape, correlations, polarity, since > _ON_TIME_RR * rr, s)
        doubt = doubt_of(trace, peak, height, correlation, s)
        if correlation > _SURE_CORRELATION:
            s["last_match"] = origin + at
        _count_beat(origin + at, height, vote, doubt, s)
        s["last_sharpness"] = sharpness
    s["position"] = origin + i
    return beats[:found]
