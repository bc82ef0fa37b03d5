"""R peaks by Pan and Tompkins (1985, IEEE Trans. Biomed. Eng. 32(3), 230-236).

As published: band-pass, square, integrate, and hold the peaks against a threshold that lies
between running signal and noise levels, with a refractory period, a T-wave rule and a search back.

Departures, each for a fault of the original on real recordings:
- The filters are symmetric, so peaks are not delayed, and the mark moves to the trace's own peak.
- The signal level is a median, so that one spike cannot blind the detector.
- The threshold falls for a peak that comes on time or matches a QRS template, and rises for a
  premature one. A stronger peak just ahead displaces a premature one that matches none.
- A T wave is told by its bluntness, not its slope, so that it may be taller than R.
  At a fast rate it may even have more energy, and it still gives way.
- A peak must stand out from the energy around it, so noise and hum give no beats.
- In noise, an early peak of no known shape is passed over, and one that is due may stand out less.
- A peak that noise puts in doubt waits for the next clear beat, and is then judged by the rhythm.
- R is the wave at which a beat matches the template, so it stays on one wave of the complex.
- An outsized peak is an artefact, unless it matches a template or keeps coming back.
- After a silence the levels are relearnt from the seconds ahead, and the search back uses them.

`energy.py` filters the trace and lists the peaks, and `qrs_shape.py` measures their shapes. This
file holds them against the threshold, and in noise `doubtful_peaks.py` has the last word. Here is
the loop over the peaks, then the threshold, then what is learnt from a beat, and last the
relearning after a silence. Each part's constants stand above it.

Places and lengths are in trace samples, except that a step is an index of the energy, which has
one value for two samples. Heights and levels are those of the energy.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, as_variable, compiled, median_of
from pipeline.ecg.conditioning import GAP, RATE
from pipeline.ecg.r_peaks.doubtful_peaks import (
    CANDIDATE,
    FAILED,
    PASSED,
    SILENCE,
    Candidates,
    PeakChooser,
)
from pipeline.ecg.r_peaks.energy import (
    REFRACTORY_SAMPLES,
    REFRACTORY_STEPS,
    Peak,
    Peaks,
    qrs_energy,
)
from pipeline.ecg.r_peaks.qrs_shape import (
    QRS_SHARPNESS,
    TEMPLATE_COUNT,
    TEMPLATE_SAMPLES,
    align,
    correlate,
    curvature_at,
    curvature_contrast,
    is_t_wave,
    sharpness_at,
    update_templates,
    usual_template,
)
from pipeline.ecg.table import (
    HORIZON_MARGIN_SAMPLES,
    INITIAL_RR_S,
    LOOK_AHEAD_SAMPLES,
    Beats,
    blank_beats,
)

_SIGNAL_LEVEL_BEATS = 7  # The signal level is the median of these, which resists three outliers.
_SILENCE_SAMPLES = int(2.5 * RATE)  # After this long without a beat, the levels are in doubt.
_NO_BEATS = blank_beats(0)

_STATE = np.dtype(
    [
        ("position", "i8"),  # This is the next sample to look at.
        ("beats", "i8"),
        ("last_r", "f8"),
        ("last_height", "f8"),
        ("last_sharpness", "f8"),
        ("last_gap", "i8"),
        ("interrupted", "?"),  # A gap or an artefact has come since the last beat.
        ("searched_back", "?"),  # The silence after the last beat has been searched.
        ("learnt_at", "i8"),  # The levels were last learnt here.
        ("heights", "f8", _SIGNAL_LEVEL_BEATS),
        ("signal_level", "f8"),
        ("level_at_last_beat", "f8"),  # This is the signal level before any relearning.
        ("noise_level", "f8"),
        ("artefacts", "i8"),  # So many artefacts of one height have come in a row.
        ("artefact_at", "i8"),
        ("artefact_height", "f8"),
        ("mean_rr", "f8"),
        ("last_rr", "f8"),  # This is the last interval, or 0 if it was a silence or held a gap.
        ("mean_polarity", "f8"),  # This is a running mean of +1 for R up and -1 for R down.
        ("lead_polarity", "f8"),  # This was the sign of that mean when it was last clear.
        ("templates", "f8", (TEMPLATE_COUNT, TEMPLATE_SAMPLES)),
        ("template_polarities", "f8", TEMPLATE_COUNT),
        ("weights", "f8", TEMPLATE_COUNT),  # The heaviest template is the person's usual beat.
        ("last_match", "f8"),  # The last beat that matched a template well was here.
    ],
    align=True,
)


class PanTompkins:
    """Finds the R peaks of a growing trace."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        # The signal starts as if after a silence, so that the levels are learnt at once.
        self._state["last_r"] = self._state["learnt_at"] = -2 * _SILENCE_SAMPLES
        self._state["searched_back"] = True
        self._state["last_match"] = -np.inf
        self._state["mean_rr"] = INITIAL_RR_S * RATE
        self._chooser = PeakChooser()

    def find(self, trace: Floats, flags: Flags, origin: int) -> Beats:
        """The beats not yet reported. `trace[0]` is sample `origin`, which is even."""
        energy, peaks = qrs_energy(trace, flags)
        candidates = _propose_beats(trace, flags, energy, peaks, origin, self._state)
        if len(candidates) == 0:
            return _NO_BEATS
        return self._chooser.push(candidates)


# The loop over the peaks --------------------------------------------------------------------------

# The search back covers the silence, less the last beat's refractory period, in whole steps.
_SEARCH_BACK_SAMPLES = (_SILENCE_SAMPLES - REFRACTORY_SAMPLES) // 2 * 2

# The next six are heights, as multiples of the signal level.
_NEGLIGIBLE_SHARE = 0.04  # A lower peak does not even count as noise.
_LOST_BEAT_SHARE = 0.3  # A higher peak that a gap has cut may have been a beat.
_ALIGN_SHARE = 0.5  # A higher peak is searched for the wave that is usually R.
_NEXT_BEAT_SHARE = 0.6  # A higher peak in the look-ahead ends this beat's waves.
_OUTSIZED_RATIO = 2.5  # A higher peak may be a beat, but not a normal one.
_ARTEFACT_RATIO = 7.0  # A higher peak is no beat, unless it matches a template or recurs.

_NEW_GAIN_CORRELATION = 0.95  # An artefact that matches this well is a beat, at a new gain.
_SURE_CORRELATION = 0.85  # A beat that matches this well vouches for the rhythm.
_NOISY_CORRELATION = 0.5  # An outsized beat, or one of hum, gets at most this and counts as noisy.
_NOISE_ALPHA = 0.125  # A rejected peak has this weight in the running noise level.
_POLARITY_HYSTERESIS = 0.4  # The lead's polarity pulls on a beat's, so that R keeps to one wave.

# A beat counts in full for its template after these shares of the mean RR and of the last one. In
# bigeminy only the second tells the sinus beats from the premature ones.
_ON_TIME_RR = 0.85
_ON_TIME_LAST_RR = 0.93

# So many artefacts in a row, each within these ratios of the last, are beats at a new gain.
_RECURRING_PEAKS = 3
_SAME_HEIGHT_RATIOS = (0.7, 1.4)


@compiled
def _propose_beats(
    trace: Floats, flags: Flags, energy: Floats, peaks: Peaks, origin: int, state_array: State
) -> Candidates:
    """The candidates among `peaks`, from where the last call stopped to the look-ahead."""
    state = state_array[0]
    # There is room for each peak, and for a silence after it.
    rows = np.zeros(2 * len(peaks), CANDIDATE)
    shape, correlations = np.empty(TEMPLATE_SAMPLES), np.empty(TEMPLATE_COUNT)
    end = len(trace) - LOOK_AHEAD_SAMPLES
    found = 0
    n = as_variable(0)  # This is the index of the next peak.
    i = state["position"] - origin - 2  # This is the place in the trace, which moves step by step.
    while True:
        i += 2
        if i >= end:
            break

        # 1. After a silence, relearn the levels from the seconds ahead, and search back once.
        if origin + i >= _next_relearning(state):
            # The silence takes the place of the candidates that failed in it.
            while found > 0 and rows[found - 1]["kind"] != PASSED:
                found -= 1
            rows[found]["kind"] = SILENCE
            found += 1
            if i + _LEARNING_SAMPLES >= end:
                break  # The next call comes back to this place, with more signal.
            state["learnt_at"] = origin + i
            if not state["searched_back"]:
                state["searched_back"] = True
                i -= _SEARCH_BACK_SAMPLES
            n = _first_peak_from(peaks, n, i)
            ahead = peaks[n : _first_peak_from(peaks, n, i + _LEARNING_SAMPLES)]
            _relearn_levels(trace, energy, flags, ahead, i, state)
            if state["beats"] == 0:
                _learn_first_qrs(trace, energy, ahead, state)

        # 2. Move on to the next peak, but stop at each gap and at the next relearning.
        if (flags[i] | flags[i + 1]) & GAP:
            state["interrupted"] = True
            state["last_gap"] = origin + i
            continue
        while 2 * peaks[n]["step"] < i:
            n += 1
        peak, height = peaks[n], energy[i // 2]
        if 2 * peak["step"] > i:
            stop = min(2 * peak["step"], end, _next_relearning(state) - origin) - 2
            while i < stop and (flags[i + 2] | flags[i + 3]) & GAP == 0:
                i += 2
            continue
        negligible = height < _NEGLIGIBLE_SHARE * state["signal_level"]
        if negligible or flags[i] or np.isnan(peak["polarity"]):
            continue

        # 3. Take the upward or the downward deflection for R. Pass over what a gap has made.
        upward = int(peak["polarity"] + _POLARITY_HYSTERESIS * state["lead_polarity"] > 0)
        at = peak["at"][upward]
        polarity = 1.0 if upward else -1.0
        since_beat = origin + at - state["last_r"]
        if since_beat < REFRACTORY_SAMPLES:
            continue
        against_lead = polarity * state["mean_polarity"] < -_CLEAR_POLARITY
        if peak["cut"][upward] or (peak["near_gap"] and against_lead):
            if height > _LOST_BEAT_SHARE * state["signal_level"]:
                state["interrupted"] = True
            continue
        sharpness, rr = sharpness_at(trace, at), state["mean_rr"]
        since_gap = float(origin + at - state["last_gap"])
        if since_gap >= 0 and is_t_wave(sharpness, since_gap, state["last_sharpness"], rr):
            continue  # This is the T wave of a beat in the gap.

        # 4. Compare its shape with the templates, and move R to the wave that is usually R.
        correlation = correlate(trace, at, shape, correlations, state)
        polarity_vote = float(peak["polarity"])
        usual = usual_template(state)
        settled = (
            state["beats"] >= _POLARITY_SETTLING_BEATS
            or state["template_polarities"][usual] == state["lead_polarity"]
        )
        if settled and height > _ALIGN_SHARE * state["signal_level"] and not peak["near_gap"]:
            shift = align(trace, i, at, shape, correlations, state) - at
            if shift != 0:
                at += shift
                since_beat += shift
                correlation = correlations[usual]
                polarity_vote = polarity = state["template_polarities"][usual]

        # 5. Decide whether it is an artefact, noise or a beat.
        if height > _ARTEFACT_RATIO * state["signal_level"]:
            unknown = correlation < _NEW_GAIN_CORRELATION
            if unknown and not _artefact_recurs(origin + at, height, state):
                state["interrupted"] = True
                continue
            _reset_levels(height, state)
        capped_height = min(height, state["signal_level"])
        is_possible = since_beat >= REFRACTORY_SAMPLES and not is_t_wave(
            sharpness, since_beat, state["last_sharpness"], rr
        )
        passed = is_possible and _is_beat(trace, energy, peak, since_beat, correlation, state)
        if not passed:
            state["noise_level"] += _NOISE_ALPHA * (capped_height - state["noise_level"])
            # Only noise can have hidden a beat. In a quiet signal, a low peak is a P or a T wave.
            in_noise = height / peak["contrast"] > _NOISY_SHARES[0] * state["signal_level"]
            if not (is_possible and in_noise) or state["interrupted"]:
                continue

        # 6. Propose it, also if it failed. A parabola through three samples times R between them.
        row = rows[found]
        found += 1
        left, top, right = trace[at - 1], trace[at], trace[at + 1]
        row["r"] = (origin + at + 0.5 * (left - right) / (left - 2 * top + right)) / RATE
        row["kind"] = PASSED if passed else FAILED
        row["polarity"] = polarity
        row["after_gap"] = state["interrupted"]
        row["contrast"] = peak["contrast"]
        row["curvature"] = curvature_at(trace, at)
        row["usual_correlation"] = correlations[usual] if state["beats"] else 1.0
        row["best_correlation"] = max(correlation, row["usual_correlation"])
        row["qrs_correlation"] = row["usual_correlation"]
        if height >= _OUTSIZED_RATIO * state["signal_level"] or _is_hum(trace, peak):
            row["qrs_correlation"] = min(row["qrs_correlation"], _NOISY_CORRELATION)
        next_step = _highest_peak_ahead(trace, energy, i // 2, _NEXT_BEAT_SHARE * capped_height, rr)
        if next_step:
            row["horizon"] = origin + 2 * next_step - HORIZON_MARGIN_SAMPLES
        else:
            row["horizon"] = origin + i + LOOK_AHEAD_SAMPLES
        if not passed:
            continue

        # 7. Learn from the beat.
        due_after = max(_ON_TIME_RR * rr, _ON_TIME_LAST_RR * state["last_rr"])
        on_time = state["beats"] > 0 and since_beat > due_after
        update_templates(shape, correlations, polarity, on_time, state)
        doubt = _doubt_of(trace, peak, height, correlation, state)
        if correlation > _SURE_CORRELATION:
            state["last_match"] = origin + at
        _learn_from_beat(origin + at, height, polarity_vote, doubt, state)
        state["last_sharpness"] = sharpness
    state["position"] = origin + i
    return rows[:found]


@compiled
def _first_peak_from(peaks: Peaks, n: int, i: int) -> int:
    """The index of the first peak at or after sample `i`. The search starts at index `n`."""
    while n > 0 and 2 * peaks[n - 1]["step"] >= i:
        n -= 1
    while 2 * peaks[n]["step"] < i:
        n += 1
    return n


@compiled
def _artefact_recurs(at: int, height: float, state: StateRow) -> bool:
    """Count an artefact, and say whether it has come so often that it must be the beat."""
    low, high = _SAME_HEIGHT_RATIOS
    soon = at - state["artefact_at"] < _LEARNING_SAMPLES
    if soon and low < height / state["artefact_height"] < high:
        state["artefacts"] += 1
    else:
        state["artefacts"] = 1
    state["artefact_at"] = at
    state["artefact_height"] = height
    return bool(state["artefacts"] >= _RECURRING_PEAKS)


# The threshold ------------------------------------------------------------------------------------

# Each of these pairs holds the values at which a score is 0 and 1.
_MATCH_CORRELATIONS = (0.7, 0.97)  # A match is scored by the correlation with a QRS template.
_PREMATURE_RR = (0.8, 0.4)  # Prematurity is scored by the share of the mean RR that has passed.
_EARLY_RR = (0.9, 0.35)  # Earliness is scored in the same way, and counts only in noise.
_NOISY_SHARES = (0.08, 0.18)  # Noise is scored by the noise floor over the signal level.
_DISTINCT_CONTRASTS = (9.5, 19.5)  # A distinct peak is scored by the contrast of its curvature.

# For this long after a beat, a peak is a lone P wave if it has less than this share of the beats'
# level, and matches no template this well.
_PAUSE_SAMPLES = 6 * RATE
_P_WAVE_SHARE = 0.25
_P_WAVE_CORRELATION = 0.9

_THRESHOLD_SHARE = 0.3  # The threshold lies this far from the noise level to the signal level.
_ON_TIME_FACTOR = 0.5  # The threshold is multiplied by this for a peak that comes on time.
_PREMATURE_FACTOR = 1.1  # The factor is larger by this much for a wholly premature peak.
_MIN_THRESHOLD_SHARE = 0.1  # The threshold is at least this share of the signal level.
_MATCH_RELIEF_SHARE = 0.5  # A full match takes this share off the threshold.

# This soon after a beat, a peak with less than this share of the beat's height is its T wave.
_T_WAVE_S = 0.38
_T_WAVE_SHARE = 0.4

_KNOWN_RHYTHM_S = 15  # For this long after a beat that matched, the rhythm says when one is due.
_DUE_RR = 0.85  # From this share of the mean RR on, a beat is due.
_MOST_DOUBT = 0.42  # A beat's earliness, times the doubt that noise casts on it, is at most this.

_MIN_CONTRAST = 3.6  # Noise and hum seldom stand out this far from the energy around them.
_MATCH_CONTRAST_RELIEF = 2.0  # A full match needs this much less contrast.
_DUE_CONTRAST_RELIEF = 1.2  # A sharp peak that comes when a beat is due needs this much less.
# Between tall T waves, a peak with this share of the signal level may stand out by its curvature.
_LARGE_SHARE = 0.3
_MIN_CURVATURE_CONTRAST = 12
_HUM_CURVATURE_CONTRAST = 6  # The waves of a hum stand out less than this by their curvature.

_SURE_MATCH = 0.88  # A peak that matches less well may give way to a rival just ahead.
_RIVAL_SHARE = 0.65  # A rival has at least this share of the peak's height.
_RIVAL_ON_TIME_RR = 0.1  # A rival wins if it misses the mean RR by less than this share of it.
# A rival also wins if it is this many times as high, and comes within this time.
_STRONG_RIVAL_RATIO = 1.9
_STRONG_RIVAL_S = 0.36

_UNFINISHED_STEPS = 18  # In these last steps of the look-ahead, the filters run out of signal.


@compiled
def _is_beat(
    trace: Floats, energy: Floats, peak: Peak, since: float, correlation: float, state: StateRow
) -> bool:
    """Judge a peak that comes `since` samples after the last beat."""
    step = int(peak["step"])
    height, rr = energy[step], state["mean_rr"]
    signal, noise = state["signal_level"], state["noise_level"]
    match = _score(correlation, _MATCH_CORRELATIONS)
    prematurity = _score(since / rr, _PREMATURE_RR)

    # A P wave in a pause is no beat, even though relearning has lowered the level to it.
    if (
        since < _PAUSE_SAMPLES
        and signal < state["level_at_last_beat"]
        and height < _P_WAVE_SHARE * state["level_at_last_beat"]
        and correlation < _P_WAVE_CORRELATION
        and state["beats"] > _SIGNAL_LEVEL_BEATS
    ):
        return False

    # A beat passes the adaptive threshold.
    timing = _ON_TIME_FACTOR + _PREMATURE_FACTOR * prematurity
    threshold = (noise + _THRESHOLD_SHARE * (signal - noise)) * timing
    if since < _T_WAVE_S * RATE:
        threshold = max(threshold, _T_WAVE_SHARE * state["last_height"])
    threshold = max(threshold, _MIN_THRESHOLD_SHARE * signal)
    if height < threshold * (1 - _MATCH_RELIEF_SHARE * match):
        return False

    # A beat stands out from what lies around it. In noise it is not both early and unfamiliar.
    rhythm_known = state["last_r"] + since - state["last_match"] < _KNOWN_RHYTHM_S * RATE
    due = rhythm_known and since > _DUE_RR * rr
    if not _stands_out(trace, peak, height > _LARGE_SHARE * signal, match, due):
        return False
    if rhythm_known:
        earliness = _score(since / rr, _EARLY_RR)
        if earliness * _doubt_of(trace, peak, height, correlation, state) > _MOST_DOUBT:
            return False

    # A beat has no better rival just ahead.
    rival = 0
    if match < _SURE_MATCH:
        rival = _highest_peak_ahead(trace, energy, step, _RIVAL_SHARE * height, rr)
    if rival == 0:
        return True
    ahead = 2 * (rival - step)
    if state["beats"] > 1 and prematurity > 0 and abs(since + ahead - rr) < _RIVAL_ON_TIME_RR * rr:
        return False
    return not (energy[rival] > _STRONG_RIVAL_RATIO * height and ahead < _STRONG_RIVAL_S * RATE)


@compiled
def _score(value: float, ends: tuple[float, float]) -> float:
    """A score that runs from 0 at the first end to 1 at the second, and is level beyond them."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


@compiled
def _stands_out(trace: Floats, peak: Peak, large: bool, match: float, due: bool) -> bool:
    at = 2 * peak["step"]
    least = _MIN_CONTRAST - _MATCH_CONTRAST_RELIEF * match
    if peak["contrast"] >= least:
        return True
    nearly = peak["contrast"] >= least - _DUE_CONTRAST_RELIEF
    if due and nearly and sharpness_at(trace, at) > QRS_SHARPNESS:
        return True
    return large and curvature_contrast(trace, at) > _MIN_CURVATURE_CONTRAST


@compiled
def _is_hum(trace: Floats, peak: Peak) -> bool:
    """A hum's waves match each other well, but stand out neither by energy nor by curvature."""
    if peak["contrast"] >= _MIN_CONTRAST:
        return False
    return curvature_contrast(trace, 2 * peak["step"]) < _HUM_CURVATURE_CONTRAST


@compiled
def _doubt_of(
    trace: Floats, peak: Peak, height: float, correlation: float, state: StateRow
) -> float:
    """How far noise puts a peak in doubt, from 0 in a quiet signal or for a known shape, to 1.

    In noise, a peak of no known shape is more often the noise's than the heart's. It is then judged
    by the rhythm, and moves neither the mean RR nor the signal level much.
    """
    noise = _score(height / peak["contrast"] / state["signal_level"], _NOISY_SHARES)
    doubt = noise * (1 - _score(correlation, _MATCH_CORRELATIONS))
    if doubt > 0:
        # Wide ectopic beats raise the energy's noise floor too, but not that of the curvature.
        doubt *= 1 - _score(curvature_contrast(trace, 2 * peak["step"]), _DISTINCT_CONTRASTS)
    return doubt


@compiled
def _highest_peak_ahead(trace: Floats, energy: Floats, step: int, least: float, rr: float) -> int:
    """The step of the highest peak above `least` in the look-ahead, other than a T wave, or 0."""
    found = 0
    last = step + LOOK_AHEAD_SAMPLES // 2 - _UNFINISHED_STEPS
    for j in range(step + REFRACTORY_STEPS + 1, last + 1):
        if energy[j] <= least or energy[j] < energy[j - 1]:
            continue
        if j < last:  # Energy that still rises at the last step counts as a peak.
            if energy[j] <= energy[j + 1]:
                continue
            qrs_sharpness = sharpness_at(trace, 2 * step)
            if is_t_wave(sharpness_at(trace, 2 * j), 2.0 * (j - step), qrs_sharpness, rr):
                continue
        found, least = j, energy[j]
    return found


# What is learnt from a beat -----------------------------------------------------------------------

_RR_ALPHA = 0.2  # A new interval has this weight in the running mean of RR.
_LONGEST_RR = 1.5  # An interval counts as at most so many mean RRs, in case a beat was missed.
_DOUBTED_RR_SHARE = 0.8  # A wholly doubted beat loses this share of its weight in the mean RR.
_DOUBTED_LEVEL_SHARE = 0.5  # A wholly doubted height is moved this far towards the signal level.
_NOISE_DECAY_PER_BEAT = 0.95  # Without this, the noise level would stay up once the noise is gone.

_POLARITY_ALPHA = 0.03  # A beat has little weight in the mean polarity, since leads seldom turn.
# After so many beats, the lead's polarity changes only if the mean polarity is this far from 0.
_POLARITY_SETTLING_BEATS = 8
_CLEAR_POLARITY = 0.2


@compiled
def _learn_from_beat(
    at: int, height: float, polarity: float, doubt: float, state: StateRow
) -> None:
    """Move the mean RR, the levels and the lead's polarity towards a new beat."""
    since = at - state["last_r"]
    state["last_rr"] = 0.0
    if since < _SILENCE_SAMPLES and not state["interrupted"]:
        state["last_rr"] = since
        alpha = max(_RR_ALPHA * (1 - _DOUBTED_RR_SHARE * doubt), 1 / max(int(state["beats"]), 1))
        state["mean_rr"] += alpha * (min(since, _LONGEST_RR * state["mean_rr"]) - state["mean_rr"])

    trusted_height = height + _DOUBTED_LEVEL_SHARE * doubt * (state["signal_level"] - height)
    state["heights"][state["beats"] % _SIGNAL_LEVEL_BEATS] = trusted_height
    state["signal_level"] = state["level_at_last_beat"] = median_of(state["heights"][:])
    state["noise_level"] *= _NOISE_DECAY_PER_BEAT

    state["beats"] += 1
    alpha = max(_POLARITY_ALPHA, 1 / state["beats"])
    state["mean_polarity"] += alpha * (polarity - state["mean_polarity"])
    if state["beats"] < _POLARITY_SETTLING_BEATS or abs(state["mean_polarity"]) > _CLEAR_POLARITY:
        state["lead_polarity"] = np.sign(state["mean_polarity"])

    state["last_r"] = at
    state["last_height"] = height
    state["interrupted"] = state["searched_back"] = False


# Learning the levels, at the start and after a silence --------------------------------------------

_LEARNING_SAMPLES = 3 * RATE  # The levels are learnt from this much signal: two beats at 40 bpm.
_RELEARNING_SAMPLES = RATE  # They are learnt again at this interval while the silence lasts.
_INITIAL_NOISE_SHARE = 0.1  # The noise level starts at this share of the signal level.
_CLEAR_CONTRAST = 4  # A peak that stands out less is not relied on as a second beat.
_SAME_LEVEL_RATIO = 2  # Within this factor of the old level, the highest peak is no spike.
_FIRST_QRS_SHARE = 0.3  # A peak under this share of the signal level is no model for the first QRS.
_LIKE_SHARPNESS_SHARE = 0.6  # A peak under this share of the greatest sharpness may be a T wave.


@compiled
def _next_relearning(state: StateRow) -> int:
    """The sample at which the levels are relearnt, unless a beat comes first."""
    silence_ends = state["last_r"] + _SILENCE_SAMPLES + 1
    return int(max(silence_ends, state["learnt_at"] + _RELEARNING_SAMPLES))


@compiled
def _relearn_levels(
    trace: Floats, energy: Floats, flags: Flags, peaks: Peaks, i: int, state: StateRow
) -> None:
    """Set the levels from the `peaks` after sample `i`. The second highest is no lone spike."""
    highest, highest_is_qrs = 0.0, False
    second, second_is_qrs = 0.0, False
    for n in range(len(peaks)):
        step = peaks[n]["step"]
        if flags[2 * step] & GAP == 0 and energy[step] > second:
            clear = peaks[n]["contrast"] > _CLEAR_CONTRAST and not peaks[n]["near_gap"]
            is_qrs = clear and sharpness_at(trace, 2 * step) > QRS_SHARPNESS
            if energy[step] > highest:
                second, second_is_qrs = highest, highest_is_qrs
                highest, highest_is_qrs = energy[step], is_qrs
            else:
                second, second_is_qrs = energy[step], is_qrs
    level = state["signal_level"]
    as_before = level / _SAME_LEVEL_RATIO < highest < _SAME_LEVEL_RATIO * level
    sound_samples = 0
    for j in range(i, i + _LEARNING_SAMPLES):
        sound_samples += flags[j] & GAP == 0
    two_beats = second_is_qrs and sound_samples > _SILENCE_SAMPLES
    if two_beats and not as_before:
        _reset_levels(second, state)
    elif highest > 0:
        _reset_levels(highest, state)


@compiled
def _reset_levels(signal_level: float, state: StateRow) -> None:
    for j in range(_SIGNAL_LEVEL_BEATS):
        state["heights"][j] = signal_level
    state["signal_level"] = signal_level
    state["noise_level"] = _INITIAL_NOISE_SHARE * signal_level


@compiled
def _learn_first_qrs(trace: Floats, energy: Floats, peaks: Peaks, state: StateRow) -> None:
    """Before the first beat, learn from the large peaks ahead: the sharpest is a QRS complex.

    Those nearly as sharp say which way R points, for the first beat's choice will last.
    """
    sharpness = np.zeros(len(peaks))
    sharpest = 0.0
    for n in range(len(peaks)):
        peak = peaks[n]
        share = energy[peak["step"]] / state["signal_level"]
        whole = not (peak["near_gap"] or np.isnan(peak["polarity"]))
        if whole and _FIRST_QRS_SHARE < share < _OUTSIZED_RATIO:
            sharpness[n] = sharpness_at(trace, 2 * peak["step"])
            sharpest = max(sharpest, sharpness[n])
    votes = np.zeros(len(peaks))
    count = 0
    for n in range(len(peaks)):
        if sharpness[n] > _LIKE_SHARPNESS_SHARE * sharpest:
            votes[count] = peaks[n]["polarity"]
            count += 1
    state["last_sharpness"] = sharpest
    state["mean_polarity"] = median_of(votes[:count])
    state["lead_polarity"] = np.sign(state["mean_polarity"])
