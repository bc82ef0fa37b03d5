"""The beats that were found, and what a person corrected by time → the beats that count.

A `Corrector` adds and removes beats, mends their marks, judges the result as the finder would, and
then lets the person's verdicts overrule that. An added beat moves to the nearest peak of the ECG
and has its waves marked. `Outcomes` notes on the way what became of each row.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.excerpt import REACH_S, Signal, mark_last, measure_t_wave, nearest_peak
from pipeline.ecg.gate import apply_gate
from pipeline.ecg.movement import reject_moving
from pipeline.ecg.rhythm import judge_rhythm
from pipeline.ecg.table import Action, Beats, Correction

SAME_PEAK_S = 0.002
"""Two times that lie this near are those of one peak."""

_NO_BEAT_THERE = f"no beat lies within {REACH_S:g} s of it"
_BEAT_IS_THERE = "a beat is there already"
_DEVICE_DECIDES = "fiducials=device keeps the beats that the device finds"
_NO_WAVES = "an RR list has no waves"
_TOO_FAR = f"an R peak moves by at most {REACH_S:g} s; to go further, remove the beat and add one"
_T_OUTSIDE = "a T mark must lie after its beat's QRS complex, and before the next beat"

_WAVE_FIELDS: tuple[table.FloatField, ...] = (
    "qt_start", "q", "s", "t_peak", "t_end", "st_amplitude", "t_amplitude",
)  # fmt: skip
_UNMOVED_S = 0.0005  # A mark that moves by less stays where it was, but for rounding.
_LATEST_T_S = 1.0  # No T wave ends later than this after its R peak.
_CONTEXT_S = 8.0  # The beats of these seconds before a marked one form its T template.
_POLARITY_BEATS = 10  # So many beats on each side of an added one say which way R usually points.


class Outcomes:
    """What became of each correction. The lists are in the order of `rows`."""

    def __init__(self, rows: Sequence[Correction]) -> None:
        self.rows = rows
        self.problems = [""] * len(rows)
        """This says why a correction was not applied, and is an empty text if it was."""
        self.took_effect = [False] * len(rows)
        """A row that was applied has no effect if it says what holds anyway, or is overruled."""
        self.beat_of: list[int | None] = [None] * len(rows)
        """A correction of one beat has that beat's index here, unless the beat is gone."""

    def last_on_each_beat(self, times: Floats, *actions: Action) -> dict[int, int]:
        """Find the beat of each row with these actions. Return the last such row of each beat."""
        last = {}
        for k, row in enumerate(self.rows):
            if row.action in actions and row.end is None and not self.problems[k]:
                at = nearest_beat(times, row.start)
                self.beat_of[k] = at
                if at is None:
                    self.problems[k] = _NO_BEAT_THERE
                else:
                    last[at] = k
        return last

    def spans(self, action: Action) -> list[tuple[int, float, float]]:
        """The row, start and end of each span. One that lies within another comes after it."""
        spans = []
        for k, row in enumerate(self.rows):
            if row.action == action and row.end is not None and not self.problems[k]:
                spans.append((k, row.start, row.end))
        return sorted(spans, key=lambda span: (span[1], -span[2]))


@dataclass(frozen=True)
class Corrected:
    """A recording's beats after its corrections."""

    beats: Beats
    outcomes: Outcomes
    unmoved_r: Floats
    """Corrections know each beat by this time, which it had before its R peak was moved."""
    added: Bools
    """This says for each beat whether a person added it."""
    accepted: Bools
    """This says for each beat whether a person accepted it."""

    @property
    def problems(self) -> list[str]:
        return self.outcomes.problems

    def explain_no_heartbeat(self, duration_s: float) -> str | None:
        """Why there seems to be no heartbeat, or None. Excluded beats count for nothing."""
        kept = self.beats["status"] != table.EXCLUDED
        if len(kept) and not kept.any():
            return "the corrections exclude every beat"
        return finder.explain_no_heartbeat(self.beats[kept], duration_s)


class Corrector:
    """Corrects one recording. It remembers what it measured, so that a further edit is quick."""

    def __init__(self, found: Beats, ecg: Signal | None, settings: BeatSettings) -> None:
        if (found["status"] == table.RR_ONLY).any():
            ecg = None  # A pulse wave or a train of flags has no waves to mark.
        self._found, self._ecg, self._settings = found, ecg, settings
        self._on_device = ecg is not None and settings.on_device
        self._peaks: dict[float, tuple[float, float]] = {}
        self._marked: dict[tuple[float, ...], Beats] = {}

    def apply(self, corrections: Sequence[Correction]) -> Corrected:
        """Beats are added and removed in the rows' order, mended, judged anew, and overruled."""
        outcomes = Outcomes(corrections)
        if not corrections:
            none = np.zeros(len(self._found), bool)
            return Corrected(self._found, outcomes, self._found["r"], none, none)
        for k, row in enumerate(corrections):
            outcomes.problems[k] = self._why_impossible(row.action)
        beats = self._add_and_remove(outcomes)
        unmoved_r = beats["r"].copy()
        self._move_r_peaks(beats, unmoved_r, outcomes)
        self._move_t_marks(beats, unmoved_r, outcomes)
        dropped = _drop_marks(beats, unmoved_r, outcomes)

        verdicts = outcomes.last_on_each_beat(unmoved_r, "accept", "reject")
        accepted, rejected = np.zeros(len(beats), bool), np.zeros(len(beats), bool)
        for at, k in verdicts.items():
            accepted[at] = corrections[k].action == "accept"
            rejected[at] = corrections[k].action == "reject"
        excluded = _excluded(np.ascontiguousarray(beats["r"]), outcomes)
        accepted &= ~excluded
        self._judge(beats, accepted)
        # The device's beats pass no gate of ours, which would have seen that marks are gone.
        beats["status"][dropped & (beats["status"] == table.OK)] = table.MISSING_POINT

        was_normal, was_ok = beats["normal"].copy(), beats["status"] == table.OK
        self._overrule(beats, accepted, rejected, excluded)
        changed = (beats["normal"] != was_normal) | ((beats["status"] == table.OK) != was_ok)
        for at, k in verdicts.items():
            # A beat may also lose its interval to a verdict on the one before.
            lost_anyway = accepted[at] and was_normal[at] and was_ok[at]
            outcomes.took_effect[k] = bool(changed[at] and not lost_anyway)
        self._discount_idle_rows(beats, excluded, outcomes)
        return Corrected(
            beats, outcomes, unmoved_r, ~np.isin(unmoved_r, self._found["r"]), accepted
        )

    def snap(self, time: float) -> tuple[float, float]:
        """The time and the polarity of a beat that is added here."""
        if self._ecg is None:
            return time, 0.0
        if time not in self._peaks:
            at = np.searchsorted(self._found["r"], time)
            around = self._found["polarity"][max(at - _POLARITY_BEATS, 0) : at + _POLARITY_BEATS]
            usual_polarity = -1.0 if around.sum() < 0 else 1.0
            self._peaks[time] = nearest_peak(self._ecg, time, usual_polarity)
        return self._peaks[time]

    def _why_impossible(self, action: Action) -> str:
        if self._on_device and action in ("add", "remove", *table.MOVES):
            return _DEVICE_DECIDES
        if self._ecg is None and action in ("move_t_peak", "move_t_end", "drop_marks"):
            return _NO_WAVES
        return ""

    def _add_and_remove(self, outcomes: Outcomes) -> Beats:
        """A new table with these edits."""
        times: list[float] = self._found["r"].tolist()
        added: dict[float, float] = {}  # This holds the polarity of each added beat, by its time.
        adding_rows: dict[float, int] = {}
        removed: list[float] = []
        for k, row in enumerate(outcomes.rows):
            if row.action not in ("add", "remove") or outcomes.problems[k]:
                continue
            if row.action == "add":
                time, polarity = self.snap(row.start)
                if nearest_beat(times, time) is not None:
                    outcomes.problems[k] = _BEAT_IS_THERE
                    continue
                insort(times, time)
                added[time] = polarity
                adding_rows[time] = k
            else:
                at = nearest_beat(times, row.start)
                if at is None:
                    outcomes.problems[k] = _NO_BEAT_THERE
                    continue
                time = times.pop(at)
                if time in added:
                    del added[time], adding_rows[time]
                else:
                    removed.append(time)
                    outcomes.took_effect[k] = True
        for time, k in adding_rows.items():
            outcomes.took_effect[k] = True
            outcomes.beat_of[k] = bisect_left(times, time)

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
            self._marked[key] = mark_last(self._ecg, run, next_r, self._settings)
        after_gap = beats[at]["after_gap"]
        beats[at : at + 1] = self._marked[key]
        beats[at]["after_gap"] = after_gap

    def _move_r_peaks(self, beats: Beats, unmoved_r: Floats, outcomes: Outcomes) -> None:
        """A peak that leaves its QRS complex is another one, and is treated as an added beat."""
        r = beats["r"]
        for at, k in sorted(outcomes.last_on_each_beat(unmoved_r, "move_r").items()):
            time = outcomes.rows[k].moved_to
            assert time is not None
            neighbours = np.append(r[max(at - 1, 0) : at], r[at + 1 : at + 2])
            if abs(time - r[at]) > REACH_S + _UNMOVED_S:
                outcomes.problems[k] = _TOO_FAR
            elif nearest_beat(neighbours, time) is not None:
                outcomes.problems[k] = _BEAT_IS_THERE
            elif abs(time - r[at]) >= _UNMOVED_S:
                outcomes.took_effect[k] = True
                beat = beats[at]
                beat["r"] = time
                if self._ecg is not None and (time <= beat["q"] or time >= beat["s"]):
                    beat["polarity"] = self.snap(time)[1]
                    beat["qrs_correlation"] = beat["best_correlation"] = 1.0
                    self._mark(beats, at)

    def _move_t_marks(self, beats: Beats, unmoved_r: Floats, outcomes: Outcomes) -> None:
        """A person who places a T mark vouches for the wave, even if its shape is unusual."""
        if self._ecg is None:
            return
        moves: dict[Action, table.Point] = {"move_t_peak": "t_peak", "move_t_end": "t_end"}
        for action, point in moves.items():
            for at, k in outcomes.last_on_each_beat(unmoved_r, action).items():
                beat, time = beats[at], outcomes.rows[k].moved_to
                assert time is not None
                latest = beats["r"][at + 1 : at + 2].min(initial=beat["r"] + _LATEST_T_S)
                if not np.fmax(beat["r"], beat["s"]) < time < latest:
                    outcomes.problems[k] = _T_OUTSIDE
                elif np.isnan(beat[point]) or abs(time - beat[point]) >= _UNMOVED_S:
                    outcomes.took_effect[k] = True
                    beat[point] = time
                    beat["t_deviation"] = 0.0
                    if point == "t_peak":
                        measure_t_wave(self._ecg, beat)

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

    def _discount_idle_rows(self, beats: Beats, excluded: Bools, outcomes: Outcomes) -> None:
        """Edits within an excluded span have no effect, nor has taking a beat out and back in."""
        spans = outcomes.spans("exclude")
        put_back = set()
        for k, row in enumerate(outcomes.rows):
            at = outcomes.beat_of[k]
            if at is not None and excluded[at]:
                outcomes.took_effect[k] = False
            elif at is not None and row.action == "add":
                earlier = nearest_beat(self._found["r"], beats[at]["r"], SAME_PEAK_S)
                if earlier is not None and self._found[earlier]["normal"] == beats[at]["normal"]:
                    outcomes.took_effect[k] = False
                    put_back.add(earlier)
        for k, row in enumerate(outcomes.rows):
            if row.action == "remove":
                is_in_span = any(start <= row.start <= end for _, start, end in spans)
                if is_in_span or nearest_beat(self._found["r"], row.start) in put_back:
                    outcomes.took_effect[k] = False


def _drop_marks(beats: Beats, unmoved_r: Floats, outcomes: Outcomes) -> Bools:
    """Take all marks but R from the beats that the rows name, and return which those are."""
    r = np.ascontiguousarray(beats["r"])
    places = [(k, _within(r, start, end)) for k, start, end in outcomes.spans("drop_marks")]
    for at, k in outcomes.last_on_each_beat(unmoved_r, "drop_marks").items():
        places.append((k, slice(at, at + 1)))
    dropped = np.zeros(len(beats), bool)
    for k, place in places:
        dropped[place] = True
        for name in _WAVE_FIELDS:
            if np.isfinite(beats[name][place]).any():
                outcomes.took_effect[k] = True
            beats[name][place] = np.nan
    for k, row in enumerate(outcomes.rows):
        moved = outcomes.beat_of[k]
        if row.action in ("move_t_peak", "move_t_end") and moved is not None and dropped[moved]:
            outcomes.took_effect[k] = False
    return dropped


def _excluded(r: Floats, outcomes: Outcomes) -> Bools:
    """The beats within the excluded spans."""
    excluded = np.zeros(len(r), bool)
    for k, start, end in outcomes.spans("exclude"):
        inside = _within(r, start, end)
        # A span that holds no beat takes the next one, and with it the interval it lies in.
        place = slice(inside.start, max(inside.stop, inside.start + 1))
        outcomes.took_effect[k] = not excluded[place].all()
        excluded[place] = True
    return excluded


def _within(r: Floats, start: float, end: float) -> slice:
    """The beats of a span, with those on its ends."""
    return slice(int(np.searchsorted(r, start)), int(np.searchsorted(r, end, "right")))


def _after(beats: Bools) -> Bools:
    """The beats that follow these."""
    return np.append(False, beats)[:-1]


def nearest_beat(
    times: Sequence[float] | Floats, time: float, reach_s: float = REACH_S
) -> int | None:
    """The index of the nearest of `times`, if it is within reach."""
    at = bisect_left(times, time)
    near = [k for k in (at - 1, at) if 0 <= k < len(times) and abs(times[k] - time) <= reach_s]
    return min(near, key=lambda k: abs(times[k] - time), default=None)
