"""What the review page shows of one recording, as plain values that JSON can hold.

There are three views: a summary for the list of recordings, the whole RR series with the HRV of
each stage, and a window of ECG with its beats. The page also leads a person to the doubtful places,
and says of each beat why it was kept or rejected.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.loading import open_recording
from pipeline.cohort.manifest import Entry
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, Rhythm
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.corrections import Corrected, Corrector, Excerpt
from pipeline.ecg.table import Beat, Correction
from pipeline.evaluation.signal_quality import usable_percent
from pipeline.hrv import hrv_columns
from pipeline.hrv.stage_measures import HrvSettings
from pipeline.hrv.subject_rows import describe_recording, stages_of
from pipeline.methods.method import NormalIntervals
from pipeline.readers.recording_beats import beats_of_recording
from pipeline.rounding import number

View = dict[str, Any]

_SHOWN = ("heart_rate_bpm", "sdnn", "rmssd", "pnn50", "lf", "hf", "qtc")
MEASURES = [column for column in hrv_columns.MEASURES if column.name in _SHOWN]

_BINS = 2500
"""The whole RR series is cut into so many bins, and shows each one's shortest and longest RR."""
_BEYOND_BEATS = 2
"""A window comes with so many beats beyond each end, so that the arrow keys can step to them."""
_JUMP = 1.4
"""Two normal intervals in a row that differ by this factor are seldom both right."""
_ONE_PLACE_S = 3.0
"""Doubts that follow this soon after another are seen with it, and count as one place."""

_WITHOUT_WAVES = "It counts for HRV, but not for QT or HBM:"
_REASONS = {
    table.FIRST: "It is the first, so it has no interval.",
    table.AFTER_GAP: "A gap, an artefact or a long pause lies before it.",
    table.ECTOPIC: "It does not fit the rhythm: it is early or no beat, or one was missed.",
    table.AFTER_REJECTED: "Its interval does not count, since the beat before is not normal.",
    table.MISSING_POINT: f"{_WITHOUT_WAVES} one of its six marks is missing.",
    table.IMPLAUSIBLE: f"{_WITHOUT_WAVES} its marks give an implausible QRS or QTc.",
    table.PUBLISHED_BOUNDS: f"{_WITHOUT_WAVES} it is outside the published bounds.",
    table.NOISY: f"{_WITHOUT_WAVES} its T wave is unlike the usual one.",
    table.MOVEMENT: "The wearer was moving.",
    table.REJECTED_IN_REVIEW: "A correction rejects it.",
    table.EXCLUDED: "A correction excludes its span.",
}
_CAUSES_OF_REJECTION = (
    table.AFTER_GAP, table.ECTOPIC, table.MOVEMENT, table.REJECTED_IN_REVIEW, table.EXCLUDED,
)  # fmt: skip


class OpenRecording:
    """Holds a recording's beats, with their corrections. The ECG is read a window at a time."""

    def __init__(self, entry: Entry, settings: BeatSettings) -> None:
        recording = open_recording(entry)
        self.entry = entry
        self._ecg = recording.ecg
        self._settings = settings
        self._duration_s = entry.protocol.duration
        self.corrector = Corrector(beats_of_recording(recording, settings), self._ecg, settings)
        self._apply(entry.corrections)

    def follow(self, corrections: tuple[Correction, ...]) -> None:
        """Take these corrections in place of the earlier ones."""
        if corrections != self.corrections:
            self._apply(corrections)

    def _apply(self, corrections: tuple[Correction, ...]) -> None:
        self.corrections = corrections
        self.corrected = self.corrector.apply(corrections)
        self._beats = self.corrected.beats
        self._nn_s = NormalIntervals().push(self._beats)
        self._no_heartbeat = self.corrected.explain_no_heartbeat(self._duration_s)
        self._outcomes = list(zip(corrections, self.corrected.problems, strict=True))
        doubtful_s = doubtful_places(self.corrected, self._duration_s, self._settings.rhythm)
        not_applied_s = [row.start for row, problem in self._outcomes if problem]
        self._doubts_s = np.union1d(doubtful_s, not_applied_s)

    def summary(self) -> View:
        """The recording's line in the list of recordings."""
        spans = [(stage.start, stage.end) for stage in stages_of(self.entry)]
        percents = [usable_percent(self._beats, span) for span in spans]
        usable = np.average(percents, weights=[end - start for start, end in spans])
        return {
            "subject": self.entry.subject,
            "recording": self.entry.recording,
            "usable_percent": 0.0 if self._no_heartbeat else max(float(usable), 0.0),
            "doubts": len(self._doubts_s),
            "corrections": len(self.corrections),
        }

    def whole(self, settings: HrvSettings) -> View:
        """The whole RR series, the HRV of each stage, the doubts and the corrections."""
        beats = self._beats
        rr_s = np.diff(beats["r"], prepend=np.nan)
        is_nn = np.isfinite(self._nn_s)
        is_rejected = ~beats["normal"] & np.isfinite(rr_s)
        stages = describe_recording(self.entry, None if self._no_heartbeat else beats, settings)
        return {
            "summary": self.summary(),
            "version": self._version(),
            "duration": self._duration_s,
            "has_ecg": self._ecg is not None,
            "warning": self._no_heartbeat or "",
            "normal": self._extremes_by_bin(beats["r"][is_nn], rr_s[is_nn]),
            "rejected": self._extremes_by_bin(beats["r"][is_rejected], rr_s[is_rejected]),
            "doubts": self._doubts_s.tolist(),
            "stages": [_stage_view(row) for row in stages],
            "corrections": [asdict(row) | {"problem": problem} for row, problem in self._outcomes],
        }

    def window(self, start: float, end: float) -> View:
        """The beats and the ECG between two times."""
        first, stop = np.searchsorted(self._beats["r"], [start, end])
        rows = range(max(first - _BEYOND_BEATS, 0), min(stop + _BEYOND_BEATS, len(self._beats)))
        ecg = None
        if self._ecg is not None:
            excerpt = Excerpt.of(self._ecg, start, end)
            ecg = {"start": excerpt.start_s, "rate": RATE, "values": _for_json(excerpt.values)}
        beats = [self._beat_view(row) for row in rows]
        return {"version": self._version(), "beats": beats, "ecg": ecg}

    def _beat_view(self, row: int) -> View:
        beat = self._beats[row]
        rr_s = beat["r"] - self._beats[row - 1]["r"] if row > 0 else np.nan
        seconds = _for_json(np.array([rr_s, *(beat[point] for point in table.POINTS)]))
        return {
            **dict(zip(("rr", *table.POINTS), seconds, strict=True)),
            "status": table.STATUSES[beat["status"]],
            "normal": bool(beat["normal"]),
            "counts": bool(np.isfinite(self._nn_s[row])),
            "added": bool(self.corrected.added[row]),
            "accepted": bool(self.corrected.accepted[row]),
            "reason": explain_beat(beat),
        }

    def _extremes_by_bin(self, time: Floats, rr_s: Floats) -> list[list[float]]:
        """The time and the length of the shortest and the longest interval in each bin."""
        bins = (time * _BINS / self._duration_s).astype(int)
        by_bin_and_length = np.lexsort((rr_s, bins))
        is_first_of_bin = np.diff(bins, prepend=-1) > 0
        is_last_of_bin = np.diff(bins, append=_BINS + 1) > 0
        rows = by_bin_and_length[is_first_of_bin | is_last_of_bin]
        points: list[list[float]] = np.column_stack([time, rr_s])[rows].round(3).tolist()
        return points

    def _version(self) -> str:
        """A tab sees by this that another tab has changed the corrections."""
        return str(hash(self.corrections))


def doubtful_places(corrected: Corrected, duration_s: float, rhythm: Rhythm) -> Floats:
    """The times of rejected beats, of jumps in RR, and of a start or an end with no beat.

    A beat that a correction has accepted, rejected or excluded is no longer in doubt.
    """
    beats = corrected.beats
    r = beats["r"]
    log_nn = np.log(NormalIntervals().push(beats))
    is_jump = abs(np.diff(log_nn, prepend=np.nan)) > np.log(_JUMP)
    is_ruled_out = np.isin(beats["status"], (table.REJECTED_IN_REVIEW, table.EXCLUDED))
    is_settled = corrected.accepted | is_ruled_out
    doubts = list(r[(~beats["normal"] | is_jump) & ~is_settled])
    if r.min(initial=duration_s) > rhythm.max_rr_s:
        doubts.insert(0, 0.0)
    if len(r) and duration_s - r[-1] > rhythm.max_rr_s:
        doubts.append(r[-1])

    places: list[float] = []
    for time in doubts:
        if not places or time - places[-1] > _ONE_PLACE_S:
            places.append(time)
    return np.array(places)


def explain_beat(beat: Beat) -> str:
    status = int(beat["status"])
    if beat["normal"]:
        return f"Normal. {_REASONS.get(status, '')}".strip()
    if status in _CAUSES_OF_REJECTION:
        return f"Rejected. {_REASONS[status]}"
    if status == table.NOISY:
        return "Rejected. Its QRS complex is outsized, or unlike the usual one."
    # The gate has replaced the status that would have said which.
    return "Rejected for its rhythm, its shape or movement."


def _stage_view(row: View) -> View:
    """A row of hrv.csv as a line of the page's table."""
    view = {key: row[key] for key in ("stage", "label", "start", "end", "missing_reason")}
    measures = [number(row[column.name], column.digits) for column in MEASURES]
    view["cells"] = [number(row["usable_percent"], 1), str(row["rejected"]), *measures]
    return view


def _for_json(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
