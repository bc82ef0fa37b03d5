"""One open recording → what the page draws of it, as plain values."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.cohort.loading import open_recording
from pipeline.cohort.manifest import Entry
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import RATE
from pipeline.ecg.corrections import Corrector, Excerpt
from pipeline.ecg.table import Correction
from pipeline.editor.doubts import doubtful_places, explain_beat
from pipeline.evaluation.signal_quality import usable_percent
from pipeline.hrv import columns
from pipeline.hrv.settings import HrvSettings
from pipeline.hrv.stages import describe_recording, stages_of
from pipeline.methods.contract import NormalIntervals
from pipeline.readers.recording_beats import beats_of_recording
from pipeline.rounding import number

View = dict[str, Any]
_SHOWN = ("heart_rate_bpm", "sdnn", "rmssd", "pnn50", "lf", "hf", "qtc")
MEASURES = [column for column in columns.MEASURES if column.name in _SHOWN]
_BINS = 2500  # The whole RR series shows the shortest and the longest interval of each.
_BEYOND_BEATS = 2  # A window comes with so many beats beyond each end, to step to.


class OpenRecording:
    """It holds the beats. The ECG is read when a window is asked for."""

    def __init__(self, entry: Entry, settings: BeatSettings) -> None:
        recording = open_recording(entry)
        self.entry, self._ecg, self._settings = entry, recording.ecg, settings
        self.corrector = Corrector(beats_of_recording(recording, settings), self._ecg, settings)
        self._apply(entry.corrections)

    def follow(self, corrections: tuple[Correction, ...]) -> None:
        if corrections != self.corrections:
            self._apply(corrections)

    def _apply(self, corrections: tuple[Correction, ...]) -> None:
        self.corrections, self.corrected = corrections, self.corrector.apply(corrections)
        self._duration, self._beats = self.entry.protocol.duration, self.corrected.beats
        self._nn = NormalIntervals().push(self._beats)
        self._no_heartbeat = self.corrected.explain_no_heartbeat(self._duration)
        places = doubtful_places(self.corrected, self._duration, self._settings.rhythm)
        outcomes = zip(corrections, self.corrected.problems, strict=True)
        self._places = np.union1d(places, [row.start for row, problem in outcomes if problem])

    def summary(self) -> View:
        """For the list of recordings."""
        spans = [(stage.start, stage.end) for stage in stages_of(self.entry)]
        percents = [usable_percent(self._beats, span) for span in spans]
        usable = np.average(percents, weights=np.diff(spans)[:, 0])
        return {
            "subject": self.entry.subject,
            "recording": self.entry.recording,
            "usable_percent": 0.0 if self._no_heartbeat else max(float(usable), 0.0),
            "doubts": len(self._places),
            "corrections": len(self.corrections),
        }

    def whole(self, settings: HrvSettings) -> View:
        beats, rr = self._beats, np.diff(self._beats["r"], prepend=np.nan)
        counts, others = np.isfinite(self._nn), ~beats["normal"] & np.isfinite(rr)
        stages = describe_recording(self.entry, None if self._no_heartbeat else beats, settings)
        outcomes = zip(self.corrections, self.corrected.problems, strict=True)
        return {
            "summary": self.summary(),
            "version": self._version(),
            "duration": self._duration,
            "has_ecg": self._ecg is not None,
            "warning": self._no_heartbeat or "",
            "normal": self._thinned(beats["r"][counts], rr[counts]),
            "rejected": self._thinned(beats["r"][others], rr[others]),
            "doubts": self._places.tolist(),
            "stages": [_stage(row) for row in stages],
            "corrections": [asdict(row) | {"problem": problem} for row, problem in outcomes],
        }

    def window(self, start: float, end: float) -> View:
        first, stop = np.searchsorted(self._beats["r"], [start, end])
        rows = range(max(first - _BEYOND_BEATS, 0), min(stop + _BEYOND_BEATS, len(self._beats)))
        view: View = {"version": self._version(), "beats": [*map(self._beat, rows)], "ecg": None}
        if self._ecg is not None:
            excerpt = Excerpt.of(self._ecg, start, end)
            view["ecg"] = {"start": excerpt.start_s, "rate": RATE, "values": _plain(excerpt.values)}
        return view

    def _beat(self, at: int) -> View:
        beat = self._beats[at]
        rr = beat["r"] - self._beats[at - 1]["r"] if at else np.nan
        values = _plain(np.array([rr, *(beat[name] for name in table.POINTS)]))
        return dict(zip(("rr", *table.POINTS), values, strict=True)) | {
            "status": table.STATUSES[beat["status"]],
            "normal": bool(beat["normal"]),
            "counts": bool(np.isfinite(self._nn[at])),
            "added": bool(self.corrected.added[at]),
            "accepted": bool(self.corrected.accepted[at]),
            "reason": explain_beat(beat),
        }

    def _thinned(self, time: Floats, rr: Floats) -> list[list[float]]:
        bins = (time * _BINS / self._duration).astype(int)
        order = np.lexsort((rr, bins))
        ends = (np.diff(bins, prepend=-1) > 0) | (np.diff(bins, append=_BINS + 1) > 0)
        points: list[list[float]] = np.column_stack([time, rr])[order[ends]].round(3).tolist()
        return points

    def _version(self) -> str:
        """It tells a tab that another has changed the corrections."""
        return str(hash(self.corrections))


def _stage(row: View) -> View:
    cells = [number(row["usable_percent"], 1), str(row["rejected"])]
    return {key: row[key] for key in ("stage", "label", "start", "end", "missing_reason")} | {
        "cells": [*cells, *(number(row[column.name], column.digits) for column in MEASURES)]
    }


def _plain(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if value != value else value for value in values.tolist()]
