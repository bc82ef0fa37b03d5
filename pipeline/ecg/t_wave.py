"""`fiducials=robust`, second half: the peak and the end of each T wave.

A template, the EWMA of the ST-T segment, says which lobe is the T wave. The marks are then measured
on the beat's own samples, so a change shows in the first beat that has it. The segment is counted
from R, in steps of two trace samples (8 ms). The values were tuned on annotated records.
"""

import numpy as np

from pipeline.arrays import Flags, Floats
from pipeline.compiled import State, StateRow, compiled_exactly
from pipeline.ecg.conditioning import FLAT, GAP, RATE, STUCK_S
from pipeline.ecg.t_lobes import (
    END_MARGIN_STEPS,
    ISOELECTRIC_SAMPLES,
    SEGMENT_STEPS,
    START_MARGIN_STEPS,
    largest_lobe,
    second_lobe,
    track_second_lobe,
)
from pipeline.ecg.t_marks import peak_and_end
from pipeline.ecg.t_steadiness import LOW_SHARE, RECENT_BEATS, is_steady
from pipeline.ecg.table import HORIZON_MARGIN_SAMPLES, INITIAL_RR_S, Beat, Beats

_STEP_RATE_HZ = RATE // 2
_SMOOTHING_SD_STEPS = 2.4  # A Gaussian of 19 ms, which lowers the marks' jitter.
_SMOOTHER_TAPS = 13  # 2.5 SD to each side.
_SMOOTHER = np.exp(
    -0.5 * ((np.arange(_SMOOTHER_TAPS) - _SMOOTHER_TAPS // 2) / _SMOOTHING_SD_STEPS) ** 2
)
_SMOOTHER /= _SMOOTHER.sum()

_RR_ALPHA = 0.3  # The weight of a new interval in the EWMA of RR.
_PAUSE_S = 2.0  # A longer interval says nothing of where T lies.

_NEXT_BEAT_STEPS = 66  # A horizon before this step means that the next beat is in sight.
_LATEST_START_RR = 0.25  # The segment starts at the end of the QRS, or at this share of RR.
_LATEST_END_RR = 0.64  # With no beat in sight it ends here, to keep clear of the next P wave.
_LATEST_PEAK_RR = 0.6  # T peaks within this share of RR,
_LATEST_PEAK_S = 0.5  # and within this time.
_MIN_SEARCH_STEPS = 4  # A shorter search is not worth making.
_GAP_MARGIN_STEPS = 2  # Kept between a gap and the segment, and again between that and the T end.
_DRIFT_LAG_SAMPLES = 3  # The level after T is the mean of three samples that lie this far apart.

_EXPECTED_RT_S = 0.275  # R to T peak at an RR of 1 s.
_RT_EXPONENT = 0.15  # The expected RT grows with this power of RR,
_RT_LONGEST_RR_S = 1.4  # up to this RR.
_RT_WIDTH_SHARE = 0.4  # A lobe of the template counts half at this share of RT from there,
_TIP_WIDTH_STEPS = 8.0  # and a lobe of the beat at this distance from the template's.
_MIN_T_SHARE = 0.013  # Of the QRS height: a smaller lobe of the template is no T wave.
_MIN_BEAT_T_SHARE = _MIN_T_SHARE / 2  # Noise may shrink the lobe of a single beat.

_TEMPLATE_ALPHA = 0.3  # The weight of a new beat: high, so that the template keeps up with RT.
_TEMPLATE_CORRELATION = 0.75  # A beat whose QRS matches less has a T wave of its own kind.
_MIN_DEVIATION_UNIT_SHARE = 0.1  # Of the QRS height, so that a flat T does not inflate deviations.
_ST_STEPS = 5  # The ST level is read 40 ms into the segment.

STATE = np.dtype(
    [
        ("template", "f8", SEGMENT_STEPS),
        ("template_beats", "i8"),
        ("mean_rr", "f8"),  # In seconds.
        ("intervals", "i8"),
        ("settling_beats", "i8"),  # The first beats, which settle whether T is biphasic.
        ("biphasic_beats", "i8"),  # Those of them with a second lobe.
        ("lobe", "i8"),  # Steps from the T peak to the second lobe, when it was last seen.
        ("beats_since_lobe", "i8"),
        ("recent_rt", "f8", RECENT_BEATS),
        ("timed_beats", "i8"),
        ("scatter", "f8"),
    ],
    align=True,
)


@compiled_exactly
def _segment(
    trace: Floats, at: int, first: int, end: int, drift: float, beat: Beat, wave: Floats
) -> None:
    """Fill `wave` with the smoothed ST-T segment: R up, and without drift, level or QRS."""
    raw = np.empty(SEGMENT_STEPS + _SMOOTHER_TAPS - 1)
    for m in range(len(raw)):
        j = 2 * min(max(m - _SMOOTHER_TAPS // 2, first), end)
        height = trace[at + j] - beat["isoelectric_level"] - drift * (j + ISOELECTRIC_SAMPLES)
        raw[m] = beat["polarity"] * height
    for m in range(SEGMENT_STEPS):
        total = 0.0
        for j in range(_SMOOTHER_TAPS):
            total += _SMOOTHER[j] * raw[m + j]
        wave[m] = total


@compiled_exactly
def _track_rr(beat: Beat, s: StateRow) -> float:
    """The EWMA of RR. Before there is one, the time to the next beat if that is in sight."""
    if beat["rr"] < _PAUSE_S:
        s["intervals"] += 1
        s["mean_rr"] += max(_RR_ALPHA, 1 / s["intervals"]) * (beat["rr"] - s["mean_rr"])
    if s["intervals"]:
        return float(s["mean_rr"])
    ahead = float(beat["horizon"] / RATE - beat["r"])
    in_sight = ahead < _NEXT_BEAT_STEPS / _STEP_RATE_HZ
    return ahead + HORIZON_MARGIN_SAMPLES / RATE if in_sight else INITIAL_RR_S


@compiled_exactly
def _update_template(wave: Floats, first: int, last: int, qrs_height: float, s: StateRow) -> float:
    """Average the segment into the template, and say how far (RMS) it was from it."""
    template, total = s["template"], 0.0
    for m in range(first, last + 1):
        total += (wave[m] - template[m]) ** 2
    s["template_beats"] += 1
    deviation = np.sqrt(total / (last + 1 - first))
    # Starting afresh after a huge deviation keeps an artefact from lingering.
    alpha = 1.0 if deviation > qrs_height else max(_TEMPLATE_ALPHA, 1 / s["template_beats"])
    for m in range(SEGMENT_STEPS):
        template[m] += alpha * (wave[m] - template[m])
    return float(deviation) if s["template_beats"] > 1 else 0.0


@compiled_exactly
def mark_t_waves(trace: Floats, flags: Flags, origin: int, beats: Beats, state: State) -> None:
    """Fill `t_peak`, `t_end`, `t_deviation`, and the amplitudes of the ST segment and of T."""
    s = state[0]
    wave = np.empty(SEGMENT_STEPS)
    for n in range(len(beats)):
        beat = beats[n]
        beat["t_peak"] = beat["t_end"] = beat["t_amplitude"] = beat["st_amplitude"] = np.nan
        rr = _track_rr(beat, s)
        at = round(beat["r"] * RATE) - origin
        first = int((beat["qrs_end"] - beat["r"]) * _STEP_RATE_HZ) + 1
        first = min(first, int(_LATEST_START_RR * rr * _STEP_RATE_HZ))
        end = (beat["horizon"] - origin - at) // 2
        if end >= _NEXT_BEAT_STEPS:
            end = min(end, int(_LATEST_END_RR * rr * _STEP_RATE_HZ))
        cut = False
        for m in range(end + 1):
            if (flags[at + 2 * m] | flags[at + 2 * m - 1]) & GAP:
                stuck = flags[at + 2 * m] & FLAT > 0  # Then the gap began before it was flagged.
                end, cut = m - _GAP_MARGIN_STEPS - stuck * int(STUCK_S * _STEP_RATE_HZ), True
                break
        first_tip, last_tip = first + START_MARGIN_STEPS, end - END_MARGIN_STEPS
        last = min(int(min(_LATEST_PEAK_S, _LATEST_PEAK_RR * rr) * _STEP_RATE_HZ), last_tip)
        if last < first + _MIN_SEARCH_STEPS:
            continue

        # Drift is the slope from the isoelectric level to the level after the T wave.
        lag = _DRIFT_LAG_SAMPLES
        middle = at + 2 * end - lag
        after = (trace[middle - lag] + trace[middle] + trace[middle + lag]) / 3
        span = middle - at + ISOELECTRIC_SAMPLES
        drift = 0.0 if cut else (after - beat["isoelectric_level"]) / span
        _segment(trace, at, first, end, drift, beat, wave)
        qrs_height = max(beat["r_amplitude"], 0.0) - min(0.0, beat["s_amplitude"])
        template, deviation = wave, 0.0
        is_usual = beat["qrs_correlation"] > _TEMPLATE_CORRELATION
        if is_usual:
            if not cut:
                deviation = _update_template(wave, first, last, qrs_height, s)
            if s["template_beats"]:
                template = s["template"][:]

        rt = _EXPECTED_RT_S * min(rr, _RT_LONGEST_RR_S) ** _RT_EXPONENT * _STEP_RATE_HZ
        tip, t_height = largest_lobe(template, first_tip, last, 0.0, rt, _RT_WIDTH_SHARE * rt)
        if tip == 0 or abs(t_height) < _MIN_T_SHARE * qrs_height:
            continue
        sign = np.sign(t_height)
        lobe = second_lobe(template, tip, end, beat["polarity"] * drift, qrs_height)
        lobe = track_second_lobe(lobe, s)
        tip, size = largest_lobe(wave, first_tip, last, sign, float(tip), _TIP_WIDTH_STEPS)
        if tip == 0 or abs(size) < _MIN_BEAT_T_SHARE * qrs_height:
            continue
        wave *= sign
        peak, t_end = peak_and_end(wave, tip, first, end)
        if is_usual and not is_steady(peak / _STEP_RATE_HZ, abs(size) / qrs_height, s):
            if abs(size) < LOW_SHARE * qrs_height:
                continue
            deviation = np.inf  # The wave is there, but its time is not to be relied on.
        beat["st_amplitude"] = sign * wave[min(first + _ST_STEPS, tip)]
        beat["t_amplitude"] = sign * wave[tip]
        beat["t_deviation"] = deviation / max(abs(t_height), _MIN_DEVIATION_UNIT_SHARE * qrs_height)
        if lobe:
            centre = float(tip + lobe)
            lobe = largest_lobe(wave, tip + 1, last_tip, -1.0, centre, _TIP_WIDTH_STEPS)[0]
        if lobe:
            t_end = peak_and_end(-wave, lobe, tip, end)[1]
        beat["t_peak"] = (origin + at + 2 * peak) / RATE
        if not (cut and t_end > end - _GAP_MARGIN_STEPS):
            beat["t_end"] = (origin + at + 2 * t_end) / RATE
