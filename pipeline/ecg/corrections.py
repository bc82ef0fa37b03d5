"""The beats that were found, and what a person corrected by time → the beats that count.

A `Corrector` adds and removes beats, judges the result as the finder would, and then lets the
person's verdicts overrule that. An added beat moves to the nearest peak of the ECG and has its
waves marked. Both are done on an `Excerpt`: a few seconds, filtered as the finder filters them.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.arrays import Bools, Flags, Floats
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import GAP, RATE, Conditioner
from pipeline.ecg.gate import apply_gate
from pipeline.ecg.movement import reject_moving
from pipeline.ecg.rhythm import judge_rhythm
from pipeline.ecg.table import Beats, Correction
from pipeline.ecg.waves.t_wave import new_t_wave_state

REACH_S = 0.1
"""A correction means the beat, or the peak, that lies this near to its time."""

_NO_BEAT_THERE = f"no beat lies within {REACH_S:g} s of it"
_BEAT_IS_THERE = "a beat is there already"
_DEVICE_DECIDES = "fiducials=device keeps the beats that the device finds"

_CONTEXT_S = 8.0  # The beats of these seconds before a marked one form its T template.
_POLARITY_BEATS = 10  # So many beats on each side of an added one say which way R usually points.
_MARGIN_S = 2.0  # An excerpt's margin lets the filter settle, and keeps compiled code in bounds.
_FLANK_SAMPLES = 8  # A peak's height is taken over the trace 32 ms to each side of it.
_AGAINST_LEAD = 2.0  # A peak that points the other way must be so many times as high.
_AIM_S = 0.05  # A peak this far off counts half, so that a careful click can choose among several.


class Signal(Protocol):
    """An ECG of which any part can be read."""

    @property
    def rate(self) -> float: ...
    @property
    def length(self) -> int: ...
    @property
    def read(self) -> Callable[[int, int], Floats]: ...


@dataclass(frozen=True)
class Corrected:
    """A recording's beats after its corrections."""

    beats: Beats
    problems: list[str]
    """This says for each correction why it was not applied, and is an empty text if it was."""
    added: Bools
    """This says for each beat whether a person added it."""
    accepted: Bools
    """This says for each beat whether a person accepted it."""

    def explain_no_heartbeat(self, duration_s: float) -> str | None:
        """Why there seems to be no heartbeat, or None. Excluded beats count for nothing."""
        kept = self.beats["status"] != table.EXCLUDED
        if len(kept) and not kept.any():
            return "the corrections exclude every beat"
        return finder.explain_no_heartbeat(self.beats[kept], duration_s)


class Corrector:
    """Corrects one recording. It remembers what it measured, so that a further edit is quick."""

    def __init__(self, found: Beats, ecg: Signal | None, settings: BeatSettings) -> None:
        self._found, self._ecg, self._settings = found, ecg, settings
        self._on_device = ecg is not None and settings.on_device
        self._peaks: dict[float, tuple[float, float]] = {}
        self._marked: dict[tuple[float, ...], Beats] = {}

    def apply(self, corrections: Sequence[Correction]) -> Corrected:
        """Beats are added and removed in the rows' order, judged anew, and then overruled."""
        if not corrections:
            count = len(self._found)
            return Corrected(self._found, [], np.zeros(count, bool), np.zeros(count, bool))
        problems = [""] * len(corrections)
        beats = self._add_and_remove(corrections, problems)
        r = np.ascontiguousarray(beats["r"])
        accepted, rejected = _verdicts(r, corrections, problems)
        excluded = _excluded(r, corrections)
        accepted &= ~excluded
        self._judge(beats, accepted)
        self._overrule(beats, accepted, rejected, excluded)
        return Corrected(beats, problems, ~np.isin(r, self._found["r"]), accepted)

    def snap(self, time: float) -> tuple[float, float]:
        """The time and the polarity of a beat that is added here."""
        if self._ecg is None:
            return time, 0.0
        if time not in self._peaks:
            at = np.searchsorted(self._found["r"], time)
            around = self._found["polarity"][max(at - _POLARITY_BEATS, 0) : at + _POLARITY_BEATS]
            usual_polarity = -1.0 if around.sum() < 0 else 1.0
            self._peaks[time] = _nearest_peak(self._ecg, time, usual_polarity)
        return self._peaks[time]

    def _add_and_remove(self, corrections: Sequence[Correction], problems: list[str]) -> Beats:
        """A new table with these edits. Those that cannot be made get an entry in `problems`."""
        times: list[float] = self._found["r"].tolist()
        added: dict[float, float] = {}  # This holds the polarity of each added beat, by its time.
        removed: list[float] = []
        for k, row in enumerate(corrections):
            if row.action not in ("add", "remove"):
                continue
            if self._on_device:
                problems[k] = _DEVICE_DECIDES
            elif row.action == "add":
                time, polarity = self.snap(row.start)
                if _nearest_beat(times, time) is not None:
                    problems[k] = _BEAT_IS_THERE
                    continue
                insort(times, time)
                added[time] = polarity
            else:
                at = _nearest_beat(times, row.start)
                if at is None:
                    problems[k] = _NO_BEAT_THERE
                    continue
                time = times.pop(at)
                if time in added:
                    del added[time]
                else:
                    removed.append(time)

        beats = self._merge(removed, added)
        # The beat before a change is marked anew too, since the next beat bounds its T wave.
        added_rows = np.searchsorted(beats["r"], list(added))
        changed_rows = np.searchsorted(beats["r"], [*added, *removed])
        rows_before = changed_rows[changed_rows > 0] - 1
        for at in sorted({*added_rows, *rows_before}):
            self._mark(beats, at)
        return beats

    def _merge(self, removed: list[float], added: dict[float, float]) -> Beats:
        found = self._found
        stays = ~np.isin(found["r"], removed)
        kept = found[stays]
        # A gap before a removed beat now lies before the next one that stays.
        gaps_so_far = np.cumsum(found["after_gap"])[stays]
        kept["after_gap"] = np.diff(gaps_so_far, prepend=0) > 0

        new = table.blank_beats(len(added))
        new["r"] = list(added)
        new["polarity"] = list(added.values())
        new["qrs_correlation"] = new["best_correlation"] = 1.0
        if len(found):
            neighbours = found[np.searchsorted(found["r"], new["r"]).clip(max=len(found) - 1)]
            new["activity"] = neighbours["activity"]
            new["moving"] = neighbours["moving"]
        # An added beat may fill a gap, so the rhythm alone judges the beat that follows it.
        following = np.searchsorted(kept["r"], new["r"])
        kept["after_gap"][following[following < len(kept)]] = False

        beats = table.join([kept, new])
        return beats[np.argsort(beats["r"])]

    def _mark(self, beats: Beats, at: int) -> None:
        """Mark the waves of the beat in row `at` anew."""
        if self._ecg is None:
            return
        r = beats["r"]
        run = beats[bisect_left(r, r[at] - _CONTEXT_S) : at + 1]
        next_r = r[at + 1] if at + 1 < len(r) else math.inf
        key = (*run["r"], next_r)
        if key not in self._marked:
            self._marked[key] = _mark_last(self._ecg, run, next_r, self._settings)
        after_gap = beats[at]["after_gap"]
        beats[at : at + 1] = self._marked[key]
        beats[at]["after_gap"] = after_gap

    def _judge(self, beats: Beats, accepted: Bools) -> None:
        """Judge the edited beats as the finder would."""
        if not self._on_device:
            judge_rhythm(beats, self._settings.rhythm)
            # The interval after an accepted beat counts again, and goes through the gate.
            status = beats["status"]
            status[_after(accepted) & (status == table.AFTER_REJECTED)] = table.OK
            if self._ecg is not None:
                apply_gate(beats, self._settings.gate)
        if self._settings.movement.reject:
            reject_moving(beats)

    def _overrule(self, beats: Beats, accepted: Bools, rejected: Bools, excluded: Bools) -> None:
        """Apply the person's verdicts. Accepting a beat makes up no interval and no mark."""
        status = beats["status"]
        beats["normal"] = (beats["normal"] | accepted) & ~rejected & ~excluded
        timed = accepted & np.isfinite(beats["rr"])
        status[timed] = table.OK
        if self._ecg is not None:
            incomplete = np.isnan([beats[name] for name in table.POINTS]).any(axis=0)
            status[timed & incomplete] = table.MISSING_POINT
        touched = timed | _after(rejected | excluded)
        status[touched & _after(~beats["normal"]) & (status == table.OK)] = table.AFTER_REJECTED
        status[rejected] = table.REJECTED_IN_REVIEW
        status[excluded] = table.EXCLUDED
        if self._ecg is None:
            status[status == table.OK] = table.RR_ONLY


def _verdicts(
    r: Floats, corrections: Sequence[Correction], problems: list[str]
) -> tuple[Bools, Bools]:
    """The accepted and the rejected beats. The last verdict on a beat counts."""
    accepted, rejected = np.zeros(len(r), bool), np.zeros(len(r), bool)
    for k, row in enumerate(corrections):
        if row.end is None and row.action in ("accept", "reject"):
            at = _nearest_beat(r, row.start)
            if at is None:
                problems[k] = _NO_BEAT_THERE
            else:
                accepted[at] = row.action == "accept"
                rejected[at] = row.action == "reject"
    return accepted, rejected


def _excluded(r: Floats, corrections: Sequence[Correction]) -> Bools:
    """The beats within the excluded spans."""
    excluded = np.zeros(len(r), bool)
    for row in corrections:
        if row.end is not None:
            first = int(np.searchsorted(r, row.start))
            stop = int(np.searchsorted(r, row.end, "right"))
            # A span that holds no beat takes the next one, and with it the interval it lies in.
            excluded[first : max(stop, first + 1)] = True
    return excluded


def _after(beats: Bools) -> Bools:
    """The beats that follow these."""
    return np.append(False, beats)[:-1]


def _nearest_beat(times: Sequence[float] | Floats, time: float) -> int | None:
    """The index of the nearest of `times`, if it is within reach."""
    at = bisect_left(times, time)
    near = [k for k in (at - 1, at) if 0 <= k < len(times) and abs(times[k] - time) <= REACH_S]
    return min(near, key=lambda k: abs(times[k] - time), default=None)


@dataclass(frozen=True)
class Excerpt:
    """A few seconds from anywhere in an ECG, as the beat finder sees them."""

    start_s: float
    trace: Floats
    flags: Flags

    @classmethod
    def of(cls, ecg: Signal, start_s: float, end_s: float) -> "Excerpt":
        """This span, with a margin on each side. What lies outside the recording is a gap."""
        first = math.floor((start_s - _MARGIN_S) * ecg.rate)
        stop = math.ceil((end_s + _MARGIN_S) * ecg.rate)
        samples = np.full(stop - first, np.nan)
        low, high = max(first, 0), min(stop, ecg.length)
        if low < high:
            samples[low - first : high - first] = finder.as_samples(ecg.read(low, high))
        trace, flags = Conditioner(ecg.rate).push(samples)
        return cls(first / ecg.rate, trace, flags)

    @property
    def time(self) -> Floats:
        return self.start_s + np.arange(len(self.trace)) / RATE

    @property
    def values(self) -> Floats:
        """The trace, with NaN in its gaps."""
        return np.where(self.flags & GAP, np.nan, self.trace)


def _nearest_peak(ecg: Signal, time: float, polarity: float) -> tuple[float, float]:
    """The time and polarity of the sharpest peak within reach, or those given if there is none."""
    excerpt = Excerpt.of(ecg, time, time)
    near = np.flatnonzero(abs(excerpt.time - time) <= REACH_S)
    values = excerpt.values
    left, top, right = values[near - 1], values[near], values[near + 1]
    turns = (top - left) * (top - right) > 0
    sign = np.where(turns, np.sign(top - left), 0.0)
    flanks = (excerpt.trace[near - _FLANK_SAMPLES] + excerpt.trace[near + _FLANK_SAMPLES]) / 2
    heights = np.nan_to_num(sign * (top - flanks))
    if heights.max() <= 0:
        return time, polarity

    # The highest peak says which way R points. Of the peaks that way, a near one is preferred.
    handicap = np.where(sign == polarity, 1, _AGAINST_LEAD)
    side = sign[(heights / handicap).argmax()]
    distance = (excerpt.time[near] - time) / _AIM_S
    k = np.where(sign == side, heights / (1 + distance**2), 0.0).argmax()
    shift = 0.5 * (left[k] - right[k]) / (left[k] - 2 * top[k] + right[k])
    return float(excerpt.time[near[k]] + shift / RATE), float(sign[k])


def _mark_last(ecg: Signal, run: Beats, next_r: float, settings: BeatSettings) -> Beats:
    """The last of consecutive beats, marked anew. The others teach what its T wave is like."""
    excerpt = Excerpt.of(ecg, run["r"][0], run["r"][-1])
    local = run.copy()  # Its times count from the start of the excerpt.
    local["r"] -= excerpt.start_s
    local["rr"] = np.diff(run["r"], prepend=np.nan)
    following = np.append(local["r"][1:], next_r - excerpt.start_s)
    local["horizon"] = np.minimum(
        following * RATE - table.HORIZON_MARGIN_SAMPLES,
        local["r"] * RATE + table.LOOK_AHEAD_SAMPLES,
    )
    finder.mark_waves(excerpt.trace, excerpt.flags, 0, local, new_t_wave_state(), settings)

    last = local[-1:]
    times: tuple[table.FloatField, ...] = (*table.POINTS, "qrs_end")
    for name in times:
        last[name] += excerpt.start_s
    last["r"] = run["r"][-1]  # Adding the start back may have rounded it.
    last["horizon"] += round(excerpt.start_s * RATE)
    return last
