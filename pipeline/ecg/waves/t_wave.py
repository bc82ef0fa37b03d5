"""`fiducials=robust`, second half: the peak and the end of each T wave.

A template, the running mean of the ST-T segment, says which lobe (a peak or a trough) is the T
wave. The marks are then measured on the beat's own samples, so a change shows in the first beat
that has it.

A segment starts at R, has R pointing up and the isoelectric level at 0, and is counted in steps of
two trace samples (8 ms). This file has the loop over the beats, then the choice of a lobe, then the
two marks on it, and last the check that they are steady. Each part's constants stand above it.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, compiled_exactly, median_of
from pipeline.ecg.conditioning import FLAT, GAP, RATE, STUCK_S
from pipeline.ecg.table import HORIZON_MARGIN_SAMPLES, INITIAL_RR_S, Beat, Beats

_STEP_RATE_HZ = RATE // 2
_SEGMENT_STEPS = 88  # These 0.7 s hold the look-ahead, and the searches that run past its end.
_RECENT_BEATS = 5  # A mark is held against the median of so many, whether or not they were kept.

_STATE = np.dtype(
    [
        ("template", "f8", _SEGMENT_STEPS),
        ("template_beats", "i8"),
        ("mean_rr_s", "f8"),
        ("intervals", "i8"),
        ("settling_beats", "i8"),  # These first beats settle whether T is biphasic.
        ("biphasic_beats", "i8"),  # So many of them had a second lobe.
        ("lobe_lag", "i8"),  # The second lobe was last seen so many steps after the T peak.
        ("beats_since_lobe", "i8"),
        ("recent_rt_s", "f8", _RECENT_BEATS),
        ("timed_beats", "i8"),
        ("scatter_s", "f8"),
    ],
    align=True,
)


def new_t_wave_state() -> State:
    """What `mark_t_waves` knows before the first beat of a recording."""
    return np.zeros(1, _STATE)


# The loop over the beats --------------------------------------------------------------------------

_RR_ALPHA = 0.3  # A new interval has this weight in the running mean of RR.
_PAUSE_S = 2.0  # A longer interval says nothing of where T lies.

_NEXT_BEAT_STEPS = 66  # A horizon before this step means that the next beat is in sight.
_LATEST_START_RR = 0.25  # The search starts at the end of the QRS, or at this share of RR.
_LATEST_END_RR = 0.64  # With no beat in sight, the search ends at this share, before the next P.
_LATEST_PEAK_RR = 0.6  # T peaks within this share of RR.
_LATEST_PEAK_S = 0.5  # T peaks within this time, however slow the heart is.
_START_MARGIN_STEPS = 2  # A tip lies at least this far from the search's start, to have a rise.
_END_MARGIN_STEPS = 3  # A tip lies at least this far from the search's end, to have a fall.
_MIN_SEARCH_STEPS = 4  # A shorter search is not worth making.
_GAP_MARGIN_STEPS = 2  # The search ends this far before a gap, and T ends this far before that.

_ISOELECTRIC_SAMPLES = 14  # The isoelectric level is taken to lie this long before R.
_DRIFT_LAG_SAMPLES = 3  # The level after T is the mean of three samples that lie this far apart.

# A Gaussian of 19 ms, cut at 2.5 SD, smooths the segment. That lowers the jitter of the marks.
_SMOOTHING_SD_STEPS = 2.4
_SMOOTHER_TAPS = 13
_SMOOTHER_LAGS = np.arange(_SMOOTHER_TAPS) - _SMOOTHER_TAPS // 2
SMOOTHER = np.exp(-0.5 * (_SMOOTHER_LAGS / _SMOOTHING_SD_STEPS) ** 2)
SMOOTHER /= SMOOTHER.sum()

_TEMPLATE_ALPHA = 0.3  # A new beat has a high weight, so that the template keeps up with RT.
_TEMPLATE_CORRELATION = 0.75  # A beat whose QRS matches less has a T wave of its own kind.

_EXPECTED_RT_S = 0.275  # At an RR of 1 s, T is expected to peak this long after R.
_RT_EXPONENT = 0.15  # The expected RT grows with this power of RR.
_RT_LONGEST_RR_S = 1.4  # Beyond this RR, the expected RT grows no more.
_RT_WIDTH_SHARE = 0.4  # A lobe of the template counts half if it misses that RT by this share.
_TIP_WIDTH_STEPS = 8.0  # A lobe of the beat counts half at this distance from the template's.

# The next three are shares of the QRS height.
_MIN_T_SHARE = 0.013  # A smaller lobe of the template is no T wave.
_MIN_BEAT_T_SHARE = _MIN_T_SHARE / 2  # Noise may shrink the lobe of a single beat to this.
_MIN_DEVIATION_UNIT_SHARE = 0.1  # A flatter T counts as this high, or it would inflate deviations.

_ST_STEPS = 5  # The ST level is read 40 ms after the search's start.


@compiled_exactly
def mark_t_waves(
    trace: Floats, flags: Flags, origin: int, beats: Beats, state_array: State
) -> None:
    """Fill `t_peak`, `t_end`, `t_deviation`, and the amplitudes of the ST segment and of T."""
    state = state_array[0]
    wave = np.empty(_SEGMENT_STEPS)
    for n in range(len(beats)):
        beat = beats[n]
        beat["t_peak"] = beat["t_end"] = beat["t_amplitude"] = beat["st_amplitude"] = np.nan
        rr_s = _track_rr(beat, state)
        at = round(beat["r"] * RATE) - origin

        # 1. The search runs from step `first` to step `end`, and T peaks by step `last`.
        first = int((beat["qrs_end"] - beat["r"]) * _STEP_RATE_HZ) + 1
        first = min(first, int(_LATEST_START_RR * rr_s * _STEP_RATE_HZ))
        end, cut_by_gap = _search_end(flags, at, beat["horizon"] - origin, rr_s)
        first_tip, last_tip = first + _START_MARGIN_STEPS, end - _END_MARGIN_STEPS
        latest_peak_s = min(_LATEST_PEAK_S, _LATEST_PEAK_RR * rr_s)
        last = min(int(latest_peak_s * _STEP_RATE_HZ), last_tip)
        if last < first + _MIN_SEARCH_STEPS:
            continue

        # 2. Cut the segment out. A beat of the usual shape joins the template, and is led by it.
        drift = 0.0 if cut_by_gap else _drift(trace, at, end, beat["isoelectric_level"])
        _fill_segment(trace, at, first, end, drift, beat, wave)
        qrs_height = max(beat["r_amplitude"], 0.0) - min(0.0, beat["s_amplitude"])
        is_usual = beat["qrs_correlation"] > _TEMPLATE_CORRELATION
        template, deviation = wave, 0.0
        if is_usual and not cut_by_gap:
            deviation = _update_template(wave, first, last, qrs_height, state)
        if is_usual and state["template_beats"]:
            template = state["template"][:]

        # 3. Find the T wave in the template, and then the same lobe in this beat.
        rt = _EXPECTED_RT_S * min(rr_s, _RT_LONGEST_RR_S) ** _RT_EXPONENT * _STEP_RATE_HZ
        usual_tip, t_height = _largest_lobe(
            template, first_tip, last, 0.0, rt, _RT_WIDTH_SHARE * rt
        )
        if usual_tip == 0 or abs(t_height) < _MIN_T_SHARE * qrs_height:
            continue
        sign = np.sign(t_height)
        lobe_lag = _second_lobe_lag(template, usual_tip, end, beat["polarity"] * drift, qrs_height)
        lobe_lag = _track_second_lobe(lobe_lag, state)
        tip, size = _largest_lobe(wave, first_tip, last, sign, float(usual_tip), _TIP_WIDTH_STEPS)
        if tip == 0 or abs(size) < _MIN_BEAT_T_SHARE * qrs_height:
            continue

        # 4. Turn the lobe upright, time it, and check its time against the recent beats.
        _scale(wave, sign)
        peak, t_end = _peak_and_end(wave, tip, first, end)
        if is_usual and not _is_steady(peak / _STEP_RATE_HZ, abs(size) / qrs_height, state):
            if abs(size) < _LOW_SHARE * qrs_height:
                continue
            deviation = np.inf  # The wave is there, but its time is not to be relied on.
        beat["st_amplitude"] = sign * wave[min(first + _ST_STEPS, tip)]
        beat["t_amplitude"] = sign * wave[tip]
        if lobe_lag:  # A biphasic T wave ends after its second lobe.
            centre = float(tip + lobe_lag)
            second_tip = _largest_lobe(wave, tip + 1, last_tip, -1.0, centre, _TIP_WIDTH_STEPS)[0]
            if second_tip:
                _scale(wave, -1.0)
                t_end = _peak_and_end(wave, second_tip, tip, end)[1]

        beat["t_deviation"] = deviation / max(abs(t_height), _MIN_DEVIATION_UNIT_SHARE * qrs_height)
        beat["t_peak"] = (origin + at + 2 * peak) / RATE
        if not (cut_by_gap and t_end > end - _GAP_MARGIN_STEPS):
            beat["t_end"] = (origin + at + 2 * t_end) / RATE


@compiled_exactly
def _track_rr(beat: Beat, state: StateRow) -> float:
    """The running mean of RR. Before there is one, the time to the next beat if it is in sight."""
    if beat["rr"] < _PAUSE_S:
        state["intervals"] += 1
        alpha = max(_RR_ALPHA, 1 / state["intervals"])
        state["mean_rr_s"] += alpha * (beat["rr"] - state["mean_rr_s"])
    if state["intervals"]:
        return float(state["mean_rr_s"])
    ahead_s = float(beat["horizon"] / RATE - beat["r"])
    if ahead_s < _NEXT_BEAT_STEPS / _STEP_RATE_HZ:
        return ahead_s + HORIZON_MARGIN_SAMPLES / RATE
    return INITIAL_RR_S


@compiled_exactly
def _search_end(flags: Flags, at: int, horizon: int, rr_s: float) -> tuple[int, bool]:
    """The last step of the search after the R peak at `at`, and whether a gap cuts it short."""
    end = (horizon - at) // 2
    if end >= _NEXT_BEAT_STEPS:
        end = min(end, int(_LATEST_END_RR * rr_s * _STEP_RATE_HZ))
    for step in range(end + 1):
        if (flags[at + 2 * step] | flags[at + 2 * step - 1]) & GAP:
            gap_start = step
            if flags[at + 2 * step] & FLAT:  # A stuck signal is flagged only after a while.
                gap_start -= int(STUCK_S * _STEP_RATE_HZ)
            return gap_start - _GAP_MARGIN_STEPS, True
    return end, False


@compiled_exactly
def _drift(trace: Floats, at: int, end: int, isoelectric_level: float) -> float:
    """The slope, by the sample, from the isoelectric level to the level after the T wave."""
    lag = _DRIFT_LAG_SAMPLES
    middle = at + 2 * end - lag
    level_after = (trace[middle - lag] + trace[middle] + trace[middle + lag]) / 3
    return float((level_after - isoelectric_level) / (middle - at + _ISOELECTRIC_SAMPLES))


@compiled_exactly
def _fill_segment(
    trace: Floats, at: int, first: int, end: int, drift: float, beat: Beat, wave: Floats
) -> None:
    """Fill `wave` with the smoothed ST-T segment: R up, and without drift, level or QRS."""
    raw = np.empty(_SEGMENT_STEPS + _SMOOTHER_TAPS - 1)
    for m in range(len(raw)):
        j = 2 * min(max(m - _SMOOTHER_TAPS // 2, first), end)  # The wave is level outside these.
        height = trace[at + j] - beat["isoelectric_level"] - drift * (j + _ISOELECTRIC_SAMPLES)
        raw[m] = beat["polarity"] * height
    for m in range(_SEGMENT_STEPS):
        total = 0.0
        for j in range(_SMOOTHER_TAPS):
            total += SMOOTHER[j] * raw[m + j]
        wave[m] = total


@compiled_exactly
def _scale(wave: Floats, factor: float) -> None:
    for m in range(len(wave)):
        wave[m] *= factor


@compiled_exactly
def _update_template(
    wave: Floats, first: int, last: int, qrs_height: float, state: StateRow
) -> float:
    """Average the segment into the template, and say how far (RMS) it was from it."""
    template = state["template"]
    total = 0.0
    for m in range(first, last + 1):
        total += (wave[m] - template[m]) ** 2
    deviation = np.sqrt(total / (last + 1 - first))
    state["template_beats"] += 1
    alpha = max(_TEMPLATE_ALPHA, 1 / state["template_beats"])
    if deviation > qrs_height:
        alpha = 1.0  # Starting afresh keeps an artefact from lingering.
    for m in range(_SEGMENT_STEPS):
        template[m] += alpha * (wave[m] - template[m])
    return float(deviation) if state["template_beats"] > 1 else 0.0


# Which lobe is the T wave -------------------------------------------------------------------------

# A lobe's size is a weighted sum of its height and of its two flanks. The fall has a weight of 1.
_RISE_STEPS = 15  # The rise is followed this far back.
_FALL_STEPS = 18  # The fall is followed this far ahead.
_HEIGHT_WEIGHT = 0.45  # The height counts for less than the fall, since drift changes it.
_RISE_WEIGHT = 0.4  # The rise counts for less too, since it often merges with the ST segment.
_LESSER_FLANK_WEIGHT = 0.4  # The lesser flank counts again, which favours a wave over a mere step.
_TOTAL_WEIGHT = 2.25  # Dividing by the sum of the four weights makes the size a height.
# A trough's size is at most so many times its depth or its rise. The foot of the next P wave has
# neither, and so is not taken for T.
_MAX_TROUGH_RATIO = 1.5
_UPRIGHT_RATIO = 1.7  # Of two like lobes, cardiologists take the one that points the way R does.

# A second lobe must return quickly, unlike the dip that a wearable's high-pass filter leaves.
_SECOND_LOBE_STEPS = 16  # A second lobe peaks within this time of the first.
_LOBE_RATIO = 2  # Its depth is within this factor of the first lobe's height.
_MIN_LOBE_SHARE = 0.05  # Its depth is at least this share of the QRS height.
# Within this time of its tip, it has come back by this share of its depth.
_RETURN_STEPS = 9
_RETURN_SHARE = 0.85
# From then until this time after its tip, it moves by less than this share of its depth.
_REST_STEPS = 14
_REST_SHARE = 0.2

_SETTLING_BEATS = 30  # These beats settle whether T is biphasic, so that its end does not jump.
_BIPHASIC_SHARE = 0.8  # T is biphasic if more than this share of them have a second lobe.
_LOST_LOBE_BEATS = 8  # After so many beats without that lobe, it is not sought until it shows.


@compiled_exactly
def _largest_lobe(
    wave: Floats, first: int, last: int, sign: float, centre: float, width: float
) -> tuple[int, float]:
    """The tip of the largest lobe near `centre`, and its signed size. A `sign` of 0 admits either.

    A lobe that is `width` from `centre` counts half. The tip is 0 if there is no lobe.
    """
    best_tip, best_score, best_size = 0, 0.0, 0.0
    for tip in range(first, last + 1):
        if (wave[tip] - wave[tip - 1]) * (wave[tip] - wave[tip + 1]) <= 0:
            continue  # The wave does not turn here.
        side = 1.0 if wave[tip] > wave[tip - 1] else -1.0
        if side == -sign:
            continue
        rise = _flank(wave, tip, max(first - _START_MARGIN_STEPS, tip - _RISE_STEPS), side)
        fall = _flank(wave, tip, min(tip + _FALL_STEPS, _SEGMENT_STEPS), side)
        size = (
            _HEIGHT_WEIGHT * side * wave[tip]
            + _RISE_WEIGHT * rise
            + fall
            + _LESSER_FLANK_WEIGHT * min(rise, fall)
        ) / _TOTAL_WEIGHT
        if side > 0:
            score = size * _UPRIGHT_RATIO
        else:
            size = min(size, _MAX_TROUGH_RATIO * max(-wave[tip], rise))
            score = size
        score /= 1 + ((tip - centre) / width) ** 4
        if score > best_score:
            best_tip, best_score, best_size = tip, score, side * size
    return best_tip, best_size


@compiled_exactly
def _flank(wave: Floats, tip: int, stop: int, sign: float) -> float:
    """How far the wave falls from `tip` on the way to `stop`, before it passes the tip's height."""
    drop = 0.0
    for j in range(tip, stop, 1 if stop > tip else -1):
        if sign * wave[j] > sign * wave[tip]:
            break
        drop = max(drop, sign * (wave[tip] - wave[j]))
    return drop


@compiled_exactly
def _second_lobe_lag(wave: Floats, tip: int, end: int, drift: float, qrs_height: float) -> int:
    """How many steps after `tip` the other half of a biphasic T wave peaks, or 0.

    The lobe must be there both with and without the `drift` that was taken off the wave.
    """
    sign, height = np.sign(wave[tip]), abs(wave[tip])
    for m in range(tip + 1, min(tip + _SECOND_LOBE_STEPS, end - _REST_STEPS)):
        if sign * wave[m + 1] > sign * wave[m]:  # Only the first turn after the tip is tried.
            with_drift = wave[m] + drift * (2 * m + _ISOELECTRIC_SAMPLES)
            depth = min(-sign * wave[m], -sign * with_drift)
            least = max(height / _LOBE_RATIO, _MIN_LOBE_SHARE * qrs_height)
            deep = least < depth < _LOBE_RATIO * height
            returns = sign * (wave[m + _RETURN_STEPS] - wave[m]) > _RETURN_SHARE * depth
            rests = abs(wave[m + _REST_STEPS] - wave[m + _RETURN_STEPS + 1]) < _REST_SHARE * depth
            return m - tip if deep and returns and rests else 0
    return 0


@compiled_exactly
def _track_second_lobe(lag: int, state: StateRow) -> int:
    """Take in a beat's `lag`, and say how far after the T peak to seek a second lobe, or 0."""
    if state["settling_beats"] < _SETTLING_BEATS:
        state["settling_beats"] += 1
        if lag:
            state["biphasic_beats"] += 1
    if lag:
        state["lobe_lag"] = lag
        state["beats_since_lobe"] = 0
    else:
        state["beats_since_lobe"] += 1
    biphasic = state["biphasic_beats"] > _BIPHASIC_SHARE * state["settling_beats"]
    if biphasic and state["beats_since_lobe"] < _LOST_LOBE_BEATS:
        return int(state["lobe_lag"])
    return 0


# The peak and the end of a lobe -------------------------------------------------------------------

_ASCENT_STEPS = 12  # The steepest ascent is sought this far before the tip.
_DESCENT_STEPS = 16  # The steepest descent is sought this far after it, and the end as far again.
_HALF_WEIGHT_STEPS = 20  # A descent this far from the tip counts half: it may be another wave's.
_SKEW_SHARE = 0.25  # The wave is tilted by this share of its descent less its ascent.
# T ends where its slope has eased to this share of the steepest, if that is so many steps from the
# peak. The later the end, the larger the share.
_END_SLOPE_SHARE = 0.24
_PEAK_TO_END_STEPS = 11


@compiled_exactly
def _peak_and_end(wave: Floats, tip: int, first: int, end: int) -> tuple[float, float]:
    """The marks of an upright lobe, timed between steps. The wave holds from `first` to `end`."""
    steepest, best_fall = tip + 1, -np.inf
    for j in range(tip + 1, min(tip + _DESCENT_STEPS, end) + 1):
        fall = (wave[j - 1] - wave[j + 1]) / (1 + ((j - tip) / _HALF_WEIGHT_STEPS) ** 2)
        if fall > best_fall:
            steepest, best_fall = j, fall
    descent = (wave[steepest - 1] - wave[steepest + 1]) / 2
    ascent = 0.0
    for j in range(max(first + 1, tip - _ASCENT_STEPS), tip):
        ascent = max(ascent, (wave[j + 1] - wave[j - 1]) / 2)

    # A slow rise with a fast fall has a long, ill-defined top. A tilt moves the peak towards its
    # shoulder, which is the steadier mark.
    tilt = _SKEW_SHARE * max(descent - ascent, 0.0)
    top = tip
    for j in range(tip + 1, steepest + 1):
        if wave[j] + tilt * j > wave[top] + tilt * top:
            top = j
    peak = top + _vertex(wave[top - 1] - tilt, wave[top], wave[top + 1] + tilt)

    end_slope = _END_SLOPE_SHARE * descent
    foot, best_score = top, -np.inf
    for j in range(steepest, min(steepest + _DESCENT_STEPS, end + 2)):
        score = _end_score(wave, j, peak, end_slope)
        if score > best_score:
            foot, best_score = j, score
    before = _end_score(wave, foot - 1, peak, end_slope)
    after = _end_score(wave, foot + 1, peak, end_slope)
    return peak, max(foot + _vertex(before, best_score, after), peak + 1)


@compiled_exactly
def _end_score(wave: Floats, j: int, peak: float, end_slope: float) -> float:
    """How low step `j` lies, less a cubic cost of lateness with `end_slope` at the expected end."""
    lateness = (j - peak) / _PEAK_TO_END_STEPS
    return float(-wave[j] - end_slope * _PEAK_TO_END_STEPS / 3 * lateness**3)


@compiled_exactly
def _vertex(left: float, top: float, right: float) -> float:
    """Where, from -0.5 to 0.5, a parabola through three points peaks."""
    if left < top > right:
        return 0.5 * (left - right) / (left - 2 * top + right)
    return 0.0


# Whether the marks are steady ---------------------------------------------------------------------

_MOST_JUMP_S = 0.038  # A mark that is further from the recent ones is on another hump.
_SCATTER_ALPHA = 0.15  # Scatter is a running mean of those jumps, with this weight for a new one.
_FARTHEST_S = 0.045  # A jump counts as at most this, so that a stray mark does not cost the next.
_LOW_SHARE = 0.04  # A wave under this share of the QRS height may be noise, and starts in doubt.
_MOST_SCATTER_S = 0.015  # The marks of such a low wave must scatter less than this.
# A wave over this share of the QRS height, with less than this scatter, is believed if it jumps.
_TALL_SHARE = 0.12
_STEADY_S = 0.003


@compiled_exactly
def _is_steady(rt_s: float, share: float, state: StateRow) -> bool:
    """Take in the time from R to the peak of a wave with this `share` of the QRS height.

    That time changes slowly. Marks that scatter from beat to beat are those of noise, which has
    humps too where the T wave is low or absent.
    """
    recent_s = state["recent_rt_s"]
    count = min(int(state["timed_beats"]), _RECENT_BEATS)
    if count:
        jump_s = abs(rt_s - median_of(recent_s[:count]))
    elif share < _LOW_SHARE:
        jump_s = _FARTHEST_S
    else:
        jump_s = 0.0
    if share > _TALL_SHARE and state["scatter_s"] < _STEADY_S:
        jump_s = min(jump_s, 2 * _STEADY_S)

    recent_s[state["timed_beats"] % _RECENT_BEATS] = rt_s
    state["timed_beats"] += 1
    alpha = max(_SCATTER_ALPHA, 1 / state["timed_beats"])
    state["scatter_s"] += alpha * (min(jump_s, _FARTHEST_S) - state["scatter_s"])
    believable = share >= _LOW_SHARE or state["scatter_s"] < _MOST_SCATTER_S
    return bool(jump_s < _MOST_JUMP_S and believable)
