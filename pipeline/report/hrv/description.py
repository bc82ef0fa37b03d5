"""Everything that the page of HRV by stage is made from, and what it says in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.errors import listing
from pipeline.evaluation.claims.findings import (
    records,
    subject_title,
    subjects_with_several_recordings,
)
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.hrv import hrv_columns
from pipeline.report.methods_paragraph import beat_sentences, interval_sentence
from pipeline.rounding import counted
from pipeline.study.settings import DescribeSettings, StudySettings

_MOST_NAMED = 6
_LIKE_LENGTHS = 1.1
"""Stages count as equally long if the longest is at most this many times the shortest."""


@dataclass(frozen=True)
class Description:
    settings: DescribeSettings | StudySettings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    command: str

    @property
    def rows(self) -> pd.DataFrame:
        """The rows of hrv.csv, one for each stage of each recording."""
        return self.tables["hrv"]

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each stage's means over all subjects."""
        means = self.tables["hrv_means"]
        return means[means["group"] == EVERYONE]

    @property
    def baseline(self) -> str:
        """The name of the stage from which changes are taken."""
        return self.settings.calibration.stage

    @cached_property
    def has_baseline(self) -> bool:
        return self.has("heart_rate_bpm_change")

    def has(self, column: str) -> bool:
        """Tell whether any stage has a value in this column of hrv.csv."""
        return bool(self.rows[column].notna().any())

    def who(self, row: Row) -> str:
        """Name a row's subject, and its recording too if they have several."""
        return subject_title(row, self._subjects_with_several)

    @cached_property
    def _subjects_with_several(self) -> set[str]:
        return subjects_with_several_recordings(self.cohort)

    # What to know before using the figures

    def cautions(self) -> Iterator[str]:
        yield from self.cohort.warnings
        yield from explain_unapplied(self.tables["corrections_applied"])
        yield from self._missing_baselines()
        yield from self._doubtful_stages()
        yield from self._unequal_lengths()
        if (self.means[["rmssd_missing", "lf_missing", "hf_missing"]] > 0).any(axis=None):
            yield (
                "A mean with its own n leaves out subjects whose stage was too short or damaged, "
                "so it may differ from another by who is in it. Changes are within subjects."
            )

    def _missing_baselines(self) -> Iterator[str]:
        without = self.rows[self.rows["baseline_recording"] == ""]
        if without.empty:
            return
        rest = f"stage '{self.baseline}' to take changes from. Name yours with calibration.stage."
        if len(without) == len(self.rows):
            yield f"No subject has a {rest}"
        else:
            yield f"{listing(without['subject'].unique(), _MOST_NAMED)}: there is no {rest}"

    def _doubtful_stages(self) -> Iterator[str]:
        rows = self.rows
        breathing_hz = rows["breaths_per_minute"] / 60
        low_hz, high_hz = self.settings.hrv.hf_hz
        beyond_hf = (breathing_hz < low_hz) | (breathing_hz > high_hz)
        doubts = {
            "Too little usable signal for any measure": rows["heart_rate_bpm"].isna(),
            "An irregular rhythm, where HRV means something else": rows["irregular_s"] > 0,
            "Breathing, as estimated, outside the HF band, so that HF misses its rhythm": beyond_hf,
        }
        for doubt, applies in doubts.items():
            stages = [f"{self.who(row)} {row['stage']}" for row in records(rows[applies])]
            if stages:
                yield f"{doubt}: {listing(stages, _MOST_NAMED)}."

    def _unequal_lengths(self) -> Iterator[str]:
        measured = self.rows[self.rows["sdnn"].notna()]
        lengths_s = measured["end"] - measured["start"]
        shortest_s, longest_s = lengths_s.min(), lengths_s.max()
        if longest_s > _LIKE_LENGTHS * shortest_s:
            yield (
                f"The stages last from {shortest_s:,.0f} to {longest_s:,.0f} s. SDNN and SD2 grow "
                "with a stage's length, so compare them only between stages of one length."
            )

    # The methods paragraph

    def methods_paragraph(self) -> str:
        entries = self.cohort.entries
        noun = "simulated recording" if self.cohort.simulated else "recording"
        subjects = len(self.cohort.by_subject())
        sentences = [
            f"We described {counted(len(self.rows), 'stage')} in {counted(len(entries), noun)} "
            f"of {counted(subjects, 'subject')}.",
            *beat_sentences(self.settings.beats, entries, self.tables),
            *self._measures(),
            interval_sentence(self.settings.statistics),
        ]
        return " ".join(sentences)

    def _measures(self) -> Iterator[str]:
        hrv = self.settings.hrv
        measured = self.rows["heart_rate_bpm"].count()
        yield (
            "Heart-rate variability followed the Task Force standard (1996), from the "
            "intervals between two normal beats of a stage. A stage was measured if these "
            f"filled at least {hrv.min_usable_percent:g}% of it and {hrv.min_rate_s:g} s "
            f"({hrv.min_variability_s:g} s for variability), which held for {measured:,}."
        )
        yield (
            f"For LF ({hrv.lf_hz[0]:g} to {hrv.lf_hz[1]:g} Hz) and HF ({hrv.hf_hz[0]:g} to "
            f"{hrv.hf_hz[1]:g} Hz), the intervals were resampled at {hrv.resampling_hz:g} Hz with "
            f"a cubic spline, never across a gap of over {hrv.max_gap_s:g} s, and analysed by "
            f"Welch's method (Hann segments of up to {hrv.segment_s:g} s, mean removed, no other "
            f"detrending). LF needed an unbroken stretch of {hrv.min_lf_s:g} s and HF one of "
            f"{hrv.min_hf_s:g} s, at least {hrv.min_stretch_percent:g}% of it normal; several were "
            "weighted by their lengths."
        )
        if any(self.has(column.name) for column in hrv_columns.WAVES):
            beats = self.settings.beats
            medians = "QT, RT and the T amplitude are medians over a stage's beats"
            if not beats.on_device:
                medians += f"; a beat was kept if {beats.gate}"
            yield (
                f"{medians}. QT was corrected by the preceding interval, after Bazett and after "
                "Fridericia. The breathing rate is an estimate from the height of the QRS complex."
            )
        if self.has_baseline:
            yield f"Changes are from each subject's stage '{self.baseline}'."
