"""What the review page shows of one recording, as plain values that JSON can hold.

There are three views: a summary for the list of recordings, the whole RR series with the HRV of
each stage, and a window of ECG with its beats.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.inspections import changed_since, digest_of_beats, digest_of_stages
from pipeline.cohort.loading import open_recording
from pipeline.cohort.manifest import Entry, Sighting
from pipeline.cohort.protocol import Span
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.excerpt import Excerpt
from pipeline.ecg.table import Correction
from pipeline.editor.doubts import Explainer, find_doubts, is_settled, within_any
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
HEADINGS = ["Usable (%)", "Rejected beats", "No marks (%)", *(m.heading for m in MEASURES)]


class OpenRecording:
    """Holds a recording's beats, with their corrections. The ECG is read a window at a time."""

    def __init__(self, entry: Entry, settings: BeatSettings) -> None:
        recording = open_recording(entry)
        self.entry = entry
        self.channel = recording.channel
        self.files = recording.files
        self._ecg = recording.ecg
        self._settings = settings
        self._duration_s = entry.protocol.duration
        self._stages = [(stage.start, stage.end) for stage in stages_of(entry)]
        found = beats_of_recording(recording, settings)
        self.corrector = Corrector(found, self._ecg, settings)
        self.sightings: tuple[Sighting, ...] = ()
        self._apply(())
        as_found = self.summary()
        marked_percent = 100 - (as_found["unmarked_percent"] or 0)
        self.rank = (min(as_found["usable_percent"], marked_percent), -as_found["doubts"])
        """The worst recording has the lowest rank. No edit changes it, so the list stays still."""

    def follow(self, corrections: tuple[Correction, ...], sightings: tuple[Sighting, ...]) -> None:
        """Take these rows of the two files in place of the earlier ones."""
        if (corrections, sightings) != (self.corrections, self.sightings):
            self.sightings = sightings
            self._apply(corrections)

    def _apply(self, corrections: tuple[Correction, ...]) -> None:
        self.corrections = corrections
        self.corrected = self.corrector.apply(corrections)
        self._beats = self.corrected.beats
        self._nn_s = NormalIntervals().push(self._beats)
        self._explainer = Explainer(self._beats)
        self._no_heartbeat = self.corrected.explain_no_heartbeat(self._duration_s)
        longest_rr_s = self._settings.rhythm.max_rr_s
        self.doubts = find_doubts(
            self.corrected, self._duration_s, longest_rr_s, self._stages, self.sightings
        )
        self.beats_digest = digest_of_beats(None if self._no_heartbeat else self._beats)
        self.stages_digest = digest_of_stages(self.entry)

    @property
    def seen(self) -> str:
        """The page sends this back with a check, to show that it had the present beats in view."""
        return self.beats_digest + self.stages_digest

    def changed_since(self, check: Sighting) -> str:
        return changed_since(check, self.beats_digest, self.stages_digest)

    def summary(self) -> View:
        """The recording's line in the list of recordings."""
        percents = [usable_percent(self._beats, span) for span in self._stages]
        usable = np.average(percents, weights=[end - start for start, end in self._stages])
        unmarked = self._unmarked_percent(self._stages)
        checks = [row for row in self.sightings if row.finding == "checked"]
        holding = [check for check in checks if not self.changed_since(check)]
        return {
            "subject": self.entry.subject,
            "recording": self.entry.recording,
            "usable_percent": 0.0 if self._no_heartbeat else max(float(usable), 0.0),
            "unmarked_percent": None if math.isnan(unmarked) else unmarked,
            "doubts": len(self.doubts),
            "corrections": sum(self.corrected.outcomes.took_effect),
            "check": self._sighting_view((holding or checks)[-1]) if checks else None,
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
            "seen": self.seen,
            "channel": self.channel,
            "duration": self._duration_s,
            "has_ecg": self._ecg is not None,
            "warning": self._no_heartbeat or "",
            "normal": self._extremes_by_bin(beats["r"][is_nn], rr_s[is_nn]),
            "rejected": self._extremes_by_bin(beats["r"][is_rejected], rr_s[is_rejected]),
            "doubts": [[doubt.start, doubt.end, doubt.in_stage] for doubt in self.doubts],
            "stages": [self._stage_view(row) for row in stages],
            "corrections": [self._correction_view(k) for k in range(len(self.corrections))],
            "sightings": [self._sighting_view(row) for row in self.sightings],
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
        doubts = [
            asdict(doubt) | {"reason": self._explainer.doubt(doubt), "place": place}
            for place, doubt in enumerate(self.doubts)
            if doubt.end >= start and doubt.start <= end
        ]
        return {"version": self._version(), "beats": beats, "ecg": ecg, "doubts": doubts}

    def _unmarked_percent(self, spans: list[Span]) -> float:
        """The share of the beats in these spans that lack a mark. It is NaN for an RR list."""
        is_inside = within_any(np.ascontiguousarray(self._beats["r"]), spans)
        is_counted = is_inside & (self._beats["status"] != table.EXCLUDED)
        if self._ecg is None or not is_counted.any():
            return np.nan
        marks = np.array([self._beats[point][is_counted] for point in table.POINTS])
        return float(100 * np.isnan(marks).any(axis=0).mean())

    def _stage_view(self, row: View) -> View:
        """A row of hrv.csv as a line of the page's table."""
        view = {key: row[key] for key in ("stage", "label", "start", "end", "missing_reason")}
        unmarked = self._unmarked_percent([(row["start"], row["end"])])
        quality = [number(row["usable_percent"], 1), str(row["rejected"]), number(unmarked, 1)]
        view["cells"] = quality + [number(row[column.name], column.digits) for column in MEASURES]
        return view

    def _correction_view(self, k: int) -> View:
        outcomes = self.corrected.outcomes
        outcome = {"problem": outcomes.problems[k], "took_effect": outcomes.took_effect[k]}
        return asdict(self.corrections[k]) | outcome

    def _sighting_view(self, row: Sighting) -> View:
        return asdict(row) | {"changed": self.changed_since(row)}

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
            "settled": bool(is_settled(np.array([beat["r"]]), self.sightings)[0]),
            "reason": self._explainer.beat(row),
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
        """A tab sees by this that what it shows is out of date."""
        return f"{self.seen}{hash((self.corrections, self.sightings))}"


def _for_json(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
