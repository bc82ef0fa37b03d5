"""Everything that the page of HRV by stage is made from, and what it says in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.errors import listing
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.hrv import columns
from pipeline.report.sentences import beat_sentences, interval_sentence
from pipeline.rounding import counted
from pipeline.study.settings import DescribeSettings, StudySettings

_NAMED = 6
_LIKE_LENGTHS = 1.1  # Stages are of like length up to this ratio.


@dataclass(frozen=True)
class Description:
    settings: DescribeSettings | StudySettings
    cohort: Cohort
    tables: dict[str, pd.DataFrame]
    command: str

    @property
    def rows(self) -> pd.DataFrame:
        return self.tables["hrv"]

    @cached_property
    def means(self) -> pd.DataFrame:
        """Of everyone."""
        return self.tables["hrv_means"][self.tables["hrv_means"]["group"] == EVERYONE]

    @cached_property
    def has_baseline(self) -> bool:
        return bool(self.rows["heart_rate_bpm_change"].notna().any())

    @cached_property
    def _several(self) -> set[str]:
        return {name for name, entries in self.cohort.by_subject().items() if len(entries) > 1}

    def who(self, row: Row) -> str:
        """The subject, with the recording if they have several."""
        return f"{row['subject']}" + f" ({row['recording']})" * (row["subject"] in self._several)

    def cautions(self) -> Iterator[str]:
        rows, baseline = self.rows, self.settings.calibration.stage
        yield from explain_unapplied(self.tables["corrections_applied"])
        if len(none := rows[rows["baseline_recording"] == ""]):
            who = listing(none["subject"].unique(), _NAMED)
            yield (
                f"{'No subject has a' if len(none) == len(rows) else f'{who}: there is no'} stage "
                f"'{baseline}' to take changes from. Name yours with calibration.stage."
            )
        breathing, (low, high) = rows["breaths_per_minute"] / 60, self.settings.hrv.hf_hz
        for what, own in (
            ("Too little usable signal for any measure", rows["heart_rate_bpm"].isna()),
            ("An irregular rhythm, where HRV means something else", rows["irregular_s"] > 0),
            (
                "Breathing, as estimated, outside the HF band, so that HF misses its rhythm",
                (breathing < low) | (breathing > high),
            ),
        ):
            if names := [f"{self.who(row)} {row['stage']}" for row in records(rows[own])]:
                yield f"{what}: {listing(names, _NAMED)}."
        measured = rows[rows["sdnn"].notna()]
        seconds = measured["end"] - measured["start"]
        if seconds.max() > _LIKE_LENGTHS * seconds.min():
            yield (
                f"The stages last from {seconds.min():,.0f} to {seconds.max():,.0f} s. SDNN and "
                "SD2 grow with a stage's length, so compare them only between stages of one length."
            )
        partial = (self.means[[f"{name}_missing" for name in ("rmssd", "lf", "hf")]] > 0).to_numpy()
        if partial.any():
            yield (
                "A mean with its own n leaves out subjects whose stage was too short or damaged, "
                "so it may differ from another by who is in it. Changes are within subjects."
            )

    def methods(self) -> str:
        entries, hrv = self.cohort.entries, self.settings.hrv
        kind = "simulated " * self.cohort.simulated + "recording"
        given = self.rows[self.rows["heart_rate_bpm"].notna()]
        return " ".join(
            [
                f"We described {counted(len(self.rows), 'stage')} in {counted(len(entries), kind)} "
                f"of {counted(len(self.cohort.by_subject()), 'subject')}.",
                *beat_sentences(self.settings.beats, entries, self.tables),
                "Heart-rate variability followed the Task Force standard (1996), from the "
                "intervals between two normal beats of a stage. A stage was measured if these "
                f"filled at least {hrv.min_usable_percent:g}% of it and {hrv.min_rate_s:g} s "
                f"({hrv.min_variability_s:g} s for variability), which held for {len(given):,}.",
                *self._measures(),
                interval_sentence(self.settings.statistics),
            ]
        )

    def _measures(self) -> Iterator[str]:
        hrv = self.settings.hrv
        yield (
            f"For LF ({hrv.lf_hz[0]:g} to {hrv.lf_hz[1]:g} Hz) and HF ({hrv.hf_hz[0]:g} to "
            f"{hrv.hf_hz[1]:g} Hz), the intervals were resampled at {hrv.resampling_hz:g} Hz with "
            f"a cubic spline, never across a gap of over {hrv.max_gap_s:g} s, and analysed by "
            f"Welch's method (Hann segments of up to {hrv.segment_s:g} s, mean removed, no other "
            f"detrending). LF needed an unbroken stretch of {hrv.min_lf_s:g} s and HF one of "
            f"{hrv.min_hf_s:g} s, at least {hrv.min_stretch_percent:g}% of it normal; several were "
            "weighted by their lengths."
        )
        if self.rows[[column.name for column in columns.WAVES]].notna().any(axis=None):
            beats = self.settings.beats
            kept = f"; a beat was kept if {beats.gate}" * (not beats.on_device)
            yield (
                f"QT, RT and the T amplitude are medians over a stage's beats{kept}. QT was "
                "corrected by the preceding interval, after Bazett and after Fridericia. The "
                "breathing rate is an estimate from the height of the QRS complex."
            )
        if self.has_baseline:
            yield f"Changes are from each subject's stage '{self.settings.calibration.stage}'."
