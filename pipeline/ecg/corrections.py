"""The beats that were found, and what a person corrected by time → the beats that count."""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.arrays import Bools, Floats
from pipeline.ecg import finder, table
from pipeline.ecg.excerpts import Signal, mark_last, nearest_peak
from pipeline.ecg.gate import apply_gate
from pipeline.ecg.movement import reject_moving
from pipeline.ecg.rhythm import RhythmJudge
from pipeline.ecg.settings import BeatSettings
from pipeline.ecg.table import Beats, Correction

REACH_S = 0.1
"""A correction means the beat, or the peak, that lies this near to its time."""
_CONTEXT_S = 8.0  # The beats of these seconds before a marked one form its T template.
_PROBLEMS: dict[Literal["absent", "present", "device"], str] = {
    "absent": f"no beat lies within {REACH_S:g} s of it",
    "present": "a beat is there already",
    "device": "fiducials=device keeps the beats that the device finds",
}


@dataclass(frozen=True)
class Corrected:
    beats: Beats
    problems: list[str]
    """For each correction, why it was not applied, or an empty text."""
    added: Bools
    accepted: Bools
    """These two for each beat."""

    def explain_no_heartbeat(self, duration_s: float) -> str | None:
        """Excluded time counts neither for nor against one."""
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
        problems = [""] * len(corrections)
        beats = self._edit(corrections, problems) if corrections else self._found
        verdicts, excluded = np.zeros(len(beats), np.int8), np.zeros(len(beats), bool)
        r = np.ascontiguousarray(beats["r"])
        for k, row in enumerate(corrections):
            if row.end is not None:  # A span between two beats costs the interval that it lies in.
                first = int(np.searchsorted(r, row.start))
                excluded[first : max(np.searchsorted(r, row.end, "right"), first + 1)] = True
            elif row.action in ("accept", "reject"):
                if (at := _nearest(r, row.start)) is None:
                    problems[k] = _PROBLEMS["absent"]
                else:
                    verdicts[at] = 1 if row.action == "accept" else -1
        accepted = (verdicts > 0) & ~excluded
        if corrections:
            self._judge(beats, accepted, verdicts < 0, excluded)
        return Corrected(beats, problems, ~np.isin(r, self._found["r"]), accepted)

    def snap(self, time: float) -> tuple[float, float]:
        """The time and the polarity of a beat that is added here."""
        if self._ecg is None:
            return time, 0.0
        if time not in self._peaks:
            at = np.searchsorted(self._found["r"], time)
            around = self._found["polarity"][max(at - 10, 0) : at + 10]
            usual = -1.0 if around.sum() < 0 else 1.0
            self._peaks[time] = nearest_peak(self._ecg, time, REACH_S, usual)
        return self._peaks[time]

    def _edit(self, corrections: Sequence[Correction], problems: list[str]) -> Beats:
        times: list[float] = self._found["r"].tolist()
        added: dict[float, float] = {}
        removed: list[float] = []
        for k, row in enumerate(corrections):
            if self._on_device:
                problems[k] = _PROBLEMS["device"] * (row.action in ("add", "remove"))
            elif row.action == "remove":
                if (at := _nearest(times, row.start)) is None:
                    problems[k] = _PROBLEMS["absent"]
                elif added.pop(time := times.pop(at), None) is None:
                    removed.append(time)
            elif row.action == "add":
                time, polarity = self.snap(row.start)
                if _nearest(times, time) is None:
                    insort(times, time)
                    added[time] = polarity
                else:
                    problems[k] = _PROBLEMS["present"]
        beats = self._merge(removed, added)
        changed = np.searchsorted(beats["r"], [*added, *removed])
        for at in sorted({*changed[: len(added)], *(changed[changed > 0] - 1)}):
            self._mark(beats, at)  # The next beat bounds the search for a T wave.
        return beats

    def _merge(self, removed: list[float], added: dict[float, float]) -> Beats:
        found, new = self._found, table.blank_beats(len(added))
        stays = ~np.isin(found["r"], removed)
        kept = found[stays]
        kept["after_gap"] = np.diff(np.cumsum(found["after_gap"])[stays], prepend=0) > 0
        new["r"], new["polarity"] = list(added), list(added.values())
        new["qrs_correlation"] = new["best_correlation"] = 1.0
        if len(found):
            neighbours = found[np.searchsorted(found["r"], new["r"]).clip(max=len(found) - 1)]
            new["activity"], new["moving"] = neighbours["activity"], neighbours["moving"]
        following = np.searchsorted(kept["r"], new["r"])
        kept["after_gap"][following[following < len(kept)]] = False  # The rhythm judges these.
        beats = finder.join([kept, new])
        return beats[np.argsort(beats["r"])]

    def _mark(self, beats: Beats, at: int) -> None:
        if self._ecg is not None:
            r = beats["r"]
            run = beats[bisect_left(r, r[at] - _CONTEXT_S) : at + 1]
            next_r = r[at + 1] if at + 1 < len(r) else math.inf
            if (key := (*run["r"], next_r)) not in self._marked:
                self._marked[key] = mark_last(self._ecg, run, next_r, self._settings)
            after_gap = beats[at]["after_gap"]
            beats[at : at + 1] = self._marked[key]
            beats[at]["after_gap"] = after_gap

    def _judge(self, beats: Beats, accepted: Bools, rejected: Bools, excluded: Bools) -> None:
        has_ecg, status, normal = self._ecg is not None, beats["status"], beats["normal"]
        if not self._on_device:
            judge = RhythmJudge(self._settings.rhythm)
            judge.open_with(beats[beats["r"] < finder.OPENING_BEATS_S] if has_ecg else beats)
            judge.judge(beats)
            status[_after(accepted) & (status == table.AFTER_REJECTED)] = table.OK
            if has_ecg:
                apply_gate(beats, self._settings.gate)
        if self._settings.movement.reject:
            reject_moving(beats)
        normal[:] = (normal | accepted) & ~rejected & ~excluded
        timed = accepted & np.isfinite(beats["rr"])
        status[timed] = table.OK
        incomplete = np.isnan([beats[name] for name in table.POINTS]).any(axis=0)
        status[timed & incomplete & has_ecg] = table.MISSING_POINT
        touched = timed | _after(rejected | excluded)
        status[touched & _after(~normal) & (status == table.OK)] = table.AFTER_REJECTED
        status[rejected], status[excluded] = table.REJECTED_IN_REVIEW, table.EXCLUDED
        if not has_ecg:
            status[status == table.OK] = table.RR_ONLY


def _after(beats: Bools) -> Bools:
    """The beats that follow these."""
    return np.append(False, beats)[:-1]


def _nearest(times: Sequence[float] | Floats, time: float) -> int | None:
    at = bisect_left(times, time)
    near = [k for k in (at - 1, at) if 0 <= k < len(times) and abs(times[k] - time) <= REACH_S]
    return min(near, key=lambda k: abs(times[k] - time), default=None)
