"""Lists of beats without time stamps: RR intervals, or the times of R peaks.

Such a list often has no title and no unit. So the functions here judge by the values: whether they
are intervals, beat times or the samples of an ECG, and in which unit they suit a heart's rhythm.
Intervals that come with time stamps are the subject of `stamped_beats`.
"""

from dataclasses import replace

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import InputError
from pipeline.readers.failures import Place
from pipeline.readers.recording import Recording
from pipeline.readers.spelling import DAY_S, plain_words

RR_FORMAT = "RR list"
RR_CHANNEL = "rr"
"""A user names this channel in order to have an untitled column read as intervals."""
IMPLAUSIBLE = (
    "the RR intervals are neither milliseconds nor seconds between heartbeats. Give each beat's "
    "interval, not a heart rate. If they count samples, title them so, and give sampling_rate."
)
RESAMPLED = (
    "they are a resampled tachogram and not beats, and would give wrong times and variability. "
    "Export the beats themselves. If each row is a beat, remove what gives them a rate."
)

_SHORTEST_MEDIAN_RR_S = 0.25
_LONGEST_MEDIAN_RR_S = 2.5
_FEWEST_ECG_SAMPLES = 500
"""An ECG has at least this many samples, which are five seconds at the lowest rate."""
_FEWEST_BEAT_TIMES = 5
_FEWEST_SAMPLES_A_BEAT = 25
_MOST_SAMPLES_A_BEAT = 50_000
_UNIT_NAMES = {1.0: "seconds", 1e-3: "ms", 1e-6: "µs", 60.0: "minutes"}


def from_intervals(values: Floats, place: Place, unit_s: float | None = None) -> Recording:
    """Make a recording of intervals that start at time 0. `unit_s` is what a title states."""
    if not unit_s or not are_plausible(values, unit_s):
        unit_s = _guess_unit_s(values)
    if unit_s is None:
        raise InputError(IMPLAUSIBLE)
    rr_ms = values * (1000 * unit_s)
    is_valid = rr_ms >= 10
    if unit_s == 1:
        # Among seconds, a value of 250 or more is an interval that was written in ms.
        is_valid &= rr_ms < 250_000
    notes = [unit_note(unit_s)]
    first = 0
    if np.isnan(rr_ms[0]) or rr_ms[0] == 0:
        # Some programs give the first beat a row, although no interval comes before it.
        first = 1
        notes.append("The first row holds no interval, and is left out.")
    invalid = first + np.flatnonzero(~is_valid[first:])
    if len(invalid):
        row = int(invalid[0])
        raise InputError(
            f"{place(row)}: {values[row]:g} is not an RR interval in {_unit_name(unit_s)}, as the "
            "others are. Correct it; give a gap as one long interval, so that later beats keep "
            "their time."
        )
    if _are_smooth(rr_ms[first:]):
        notes.append("They vary very smoothly. If they were resampled, give the beats instead.")
    return Recording(RR_FORMAT, RR_CHANNEL, rr_ms=rr_ms[first:], notes=tuple(notes))


def from_beat_times(
    values: Floats, place: Place, unit_s: float | None, rate: float | None
) -> Recording:
    """Make a recording of the times of R peaks, or of their sample numbers, counted from 0.

    `unit_s` is what a title states, and `rate` is the sampling rate, if one is known.
    """
    steps = np.diff(values)
    not_rising = np.flatnonzero(~(steps > 0))
    if len(not_rising):
        raise InputError(
            f"{place(int(not_rising[0]) + 1)}: the beat does not come after the one before it. "
            "Sort the beats by time, and remove empty and repeated rows."
        )
    if unit_s is None:
        unit_s = _unit_of_beat_times_s(steps, rate)
    if not are_plausible(steps, unit_s):
        raise InputError(
            f"as times of beats, its values would be {np.median(steps) * unit_s:.3g} s apart, "
            "which is no heart's rhythm. Check sampling_rate, and the unit in the title."
        )
    if len(steps) > 20 and np.ptp(steps) * unit_s < 1e-6:
        raise InputError(
            "its values rise in equal steps, so they are a time axis and not beats. Give the file "
            "that has the ECG or the beats."
        )
    first_beat_s = float(values[0] * unit_s)
    if abs(first_beat_s) >= DAY_S:
        # The times are dates, such as Unix time, so the recording starts at the first beat.
        first_beat_s = 0.0
    return Recording(
        RR_FORMAT,
        RR_CHANNEL,
        rr_ms=np.round(1000 * unit_s * steps, 6),
        first_beat_s=first_beat_s,
        notes=(f"The values are read as the times of beats, in {_unit_name(unit_s)}.",),
    )


def with_gaps(recording: Recording, gaps: Ints) -> Recording:
    """Mark the intervals at these positions as standing for lost beats, with a note."""
    notes = recording.notes
    if len(gaps):
        notes += ("Its time stamps show gaps; each is kept as one long interval.",)
    return replace(recording, gaps=tuple(gaps.tolist()), notes=notes)


def asks_for_intervals(channel: str | None) -> bool:
    return channel is not None and plain_words(channel) == RR_CHANNEL


def are_plausible(values: Floats, unit_s: float) -> bool:
    """Tell whether, in this unit, the values are typical of the times between heartbeats."""
    values = values[:: 1 + len(values) // 20_000]
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) == 0:
        return False
    return bool(_SHORTEST_MEDIAN_RR_S <= np.median(known) * unit_s <= _LONGEST_MEDIAN_RR_S)


def unit_note(unit_s: float) -> str:
    return f"The values are read as RR intervals in {_unit_name(unit_s)}."


def _unit_name(unit_s: float) -> str:
    return _UNIT_NAMES.get(unit_s, f"1/{1 / unit_s:g} s")


def _guess_unit_s(values: Floats) -> float | None:
    """Return a millisecond or a second, if the values are plausible intervals in either."""
    for unit_s in (1e-3, 1.0):
        if are_plausible(values, unit_s):
            return unit_s
    return None


def _unit_of_beat_times_s(steps: Floats, rate: float | None) -> float:
    if are_plausible(steps, 1.0):
        return 1.0
    if rate is None:
        raise InputError(
            "its values rise like the times of beats, but may be samples or milliseconds. Give "
            "the ECG's rate in Hz as sampling_rate, or sampling_rate=1000 for milliseconds."
        )
    # A preamble may state a rate of 0, which is no reason to divide by it.
    return 1 / rate if rate else 1.0


def _are_smooth(rr_ms: Floats) -> bool:
    """A heart's intervals turn from rising to falling with each breath, and resampled ones seldom.

    Slow, paced breathing can look smooth too, so this leads only to a note.
    """
    steps = np.diff(rr_ms[:20_000])
    if len(steps) <= 50 or not steps.any():
        return False
    turns = steps[1:] * steps[:-1] < 0
    return bool(np.mean(turns) < 0.15)


def look_like_beat_times(values: Floats) -> bool:
    """Tell whether values rise as beats do, in seconds, ms or samples, and not as a counter."""
    steps = np.diff(values[:20_000])
    if len(values) < _FEWEST_BEAT_TIMES or np.mean(steps > 0) <= 0.9:
        return False
    if are_plausible(steps, 1.0) and (steps != steps.round()).any():
        return True
    return _FEWEST_SAMPLES_A_BEAT <= float(np.nanmedian(steps)) <= _MOST_SAMPLES_A_BEAT


def look_like_intervals(values: Floats) -> bool:
    """Tell whether untitled values are RR intervals, and not an ECG in counts of the same size."""
    values = values[:200_000]
    values = values[np.isfinite(values)]
    unit_s = _guess_unit_s(values)
    if unit_s is None or np.mean(values <= 0) > 0.05 + 1 / len(values):
        return False
    if unit_s == 1 and (values == values.round()).all():
        return False  # No heart beats in whole seconds.
    return len(values) < _FEWEST_ECG_SAMPLES or not _look_like_ecg(values)


def check_untitled_ecg(values: Floats, given_rate: float | None) -> tuple[str, ...]:
    """Return notes on untitled values that are taken as an ECG, though they may be RR intervals."""
    if given_rate and len(values) >= _FEWEST_ECG_SAMPLES and look_like_intervals(values):
        return ("The values look like RR intervals. If they are, leave sampling_rate out.",)
    if not given_rate and _guess_unit_s(values) is not None:
        raise InputError(
            "it states no sampling rate, and its values look like an ECG. Give the rate in Hz as "
            f"sampling_rate, or channel={RR_CHANNEL} if they are RR intervals."
        )
    return ()


def _look_like_ecg(values: Floats) -> bool:
    """Most steps of an ECG are tiny, and the rest are the slopes of QRS, which come regularly."""
    relative_step = float(np.median(np.abs(np.diff(values))) / np.median(values))
    if len(values) > 5000 and relative_step < 0.0015:
        return True
    # Means of four samples show the slopes of a signal that is fast and noisy.
    for group_size in (1, 4):
        groups = values[: len(values) // group_size * group_size].reshape(-1, group_size)
        steps = np.diff(groups.mean(axis=1))
        common_step, rare_step = np.quantile(np.abs(steps), [0.6, 0.99])
        if len(steps) < _FEWEST_ECG_SAMPLES - 1 or rare_step <= 2.9 * common_step:
            continue
        # The steps are clipped, so that one jump of the heart rate cannot decide.
        steps = steps.clip(-2 * rare_step, 2 * rare_step)
        # The steps of a slope go the same way, and those around a missed or early beat do not.
        correlation = float(np.mean(steps[1:] * steps[:-1]) / np.mean(steps**2))
        if correlation > 0.55:
            return True
        if correlation > -0.3:
            step_sizes = np.minimum(np.abs(steps[:20_000]), rare_step)
            if relative_step < 0.007 or _regularity(step_sizes) > 0.75:
                return True
    return False


def _regularity(values: Floats) -> float:
    """Measure how far the autocorrelation rises again after a fall. Regular bursts give about 1."""
    smooth = np.convolve(values - values.mean(), np.ones(9), "same")
    power = np.abs(np.fft.rfft(smooth, 2 * len(smooth))) ** 2
    autocorrelation = np.fft.irfft(power)[: len(smooth) // 3]
    rise = autocorrelation - np.minimum.accumulate(autocorrelation)
    return float(rise[25:1500].max() / (autocorrelation[0] or 1))
