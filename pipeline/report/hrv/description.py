"""Everything that the page of HRV by stage is made from, and what it says in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeline.cohort.corrections_summary import explain_unapplied
from pipeline.cohort.inspections import explain_outdated
from pipeline.cohort.locomotion_by_stage import explain_locomotion
from pipeline.cohort.manifest import EVERYONE, Cohort
from pipeline.cohort.signal_cautions import explain_signals
from pipeline.errors import listing
from pipeline.evaluation.claims.findings import (
    records,
    subject_title,
    subjects_with_several_recordings,
)
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.hrv import hrv_columns
from pipeline.hrv.design import Design
from pipeline.report.methods_paragraph import beat_sentences, interval_sentence
from pipeline.report.results import group_title
from pipeline.rounding import and_listing, counted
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
        """Give each stage's means for each condition and label, over all groups."""
        means = self.tables["hrv_means_by_condition"]
        return means[means["group"] == EVERYONE]

    @cached_property
    def design(self) -> Design:
        return Design(self.rows)

    @cached_property
    def means_by_heading(self) -> dict[str, list[Row]]:
        """Give the rows of means, under a heading for each group and condition.

        A stage that has several labels in one condition has a row for each, which names its label.
        """
        means = self.tables["hrv_means_by_condition"]
        groups_are_conditions = self.rows["group"].eq(self.rows["condition"]).all()
        if groups_are_conditions:
            means = self.means
        found: dict[str, list[Row]] = {}
        arms = dict.fromkeys([*self.design.arms, *means["condition"]])
        for group in means["group"].unique():
            for condition in arms:
                rows = means[(means["group"] == group) & (means["condition"] == condition)]
                heading = group_title(group)
                if condition:
                    heading = condition if group == EVERYONE else f"{heading}, {condition}"
                elif (means["condition"] != "").any():
                    heading += ", with no condition"
                for row in records(rows):
                    shown = row | {"stage": self.stage_title(row), "title": row["stage"]}
                    found.setdefault(heading, []).append(shown)
        return found

    def stage_title(self, row: Row) -> str:
        """`row` is one of means. Its label is named if others have that stage under another."""
        means = self.means
        same = (means["stage"] == row["stage"]) & (means["condition"] == row["condition"])
        return f"{row['stage']} ({row['label']})" if same.sum() > 1 else str(row["stage"])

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
        if "signal_cautions" in self.tables:
            yield from explain_signals(self.tables["signal_cautions"], self.cohort)
        if "locomotion" in self.tables:
            yield from explain_locomotion(self.tables["locomotion"])
        yield from self.cohort.warnings
        yield from explain_unapplied(self.tables["corrections_applied"])
        yield from explain_outdated(self.tables["inspections"])
        yield from self._missing_baselines()
        yield from self._borrowed_baselines()
        yield from self.tables["hrv_notes"]["note"]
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

    def _borrowed_baselines(self) -> Iterator[str]:
        recordings = records(self.rows.drop_duplicates(["subject", "recording"]))
        conditions = {(row["subject"], row["recording"]): row["condition"] for row in recordings}
        names = [
            self.who(row)
            for row in recordings
            if conditions.get((row["subject"], row["baseline_recording"]), row["condition"])
            != row["condition"]
        ]
        if names:
            yield f"Their baseline is from another condition: {listing(names, _MOST_NAMED)}."

    def _doubtful_stages(self) -> Iterator[str]:
        rows = self.rows
        breathing_hz = rows["breaths_per_minute"] / 60
        low_hz, high_hz = self.settings.hrv.hf_hz
        beyond_hf = (breathing_hz < low_hz) | (breathing_hz > high_hz)
        doubts = {
            "Too little usable signal for any measure": rows["heart_rate_bpm"].isna(),
            "An irregular rhythm, where HRV means something else": rows["irregular_s"] > 0,
            "The estimated breathing lies outside the HF band, so HF misses its rhythm": beyond_hf,
        }
        for doubt, applies in doubts.items():
            stages = [f"{self.who(row)} in {row['stage']}" for row in records(rows[applies])]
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
            *self._tests(),
            interval_sentence(self.settings.statistics),
        ]
        return " ".join(sentences)

    def _tests(self) -> Iterator[str]:
        design = self.design
        arms = f"the {design.factor}s {and_listing(design.arms)}"
        tested = "We tested heart rate, and the natural logarithms of RMSSD and HF."
        has_anova = len(self.tables["anova"]) > 0
        has_contrasts = self.tables["contrasts"]["p"].notna().any()
        if has_anova or has_contrasts:
            yield tested
        if has_anova:
            if not design.factor:
                model = "a repeated-measures ANOVA over the stages"
            elif design.is_within:
                model = f"a {design.factor} × stage ANOVA with both factors within subjects"
            else:
                model = f"a mixed {design.factor} × stage ANOVA with type III sums of squares"
            yield (
                f"Their raw values went into {model}, with the Greenhouse–Geisser correction and "
                "partial η², for the subjects who had every value."
            )
        if has_contrasts:
            if not design.factor:
                test = (
                    "Each stage was compared with the baseline by a paired t test, with Cohen's dz"
                )
            else:
                test = f"For each stage, the change from baseline was compared between {arms} by "
                if design.is_within:
                    test += "a paired t test, with Cohen's dz"
                elif self.settings.covariates:
                    test += (
                        f"a linear model with HC3 errors, adjusted for "
                        f"{and_listing(list(self.settings.covariates))}, with Hedges' g"
                    )
                else:
                    test += "Welch's t test, with Hedges' g"
            yield (
                f"{test}, and with Holm's correction over the contrasts of one measure. The tests "
                "were two-sided. Their intervals are t intervals, and those of effect sizes come "
                "from the noncentral t and F distributions."
            )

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
            f"a cubic spline, and analysed by Welch's method (Hann segments of up to "
            f"{hrv.segment_s:g} s, mean removed, no other detrending). A straight line crossed "
            f"each hole of over {hrv.max_gap_s:g} s, and the power was scaled up for the time "
            f"lost. A stage was cut at its longest holes until each stretch was at least "
            f"{hrv.min_stretch_percent:g}% normal. LF needed a stretch of {hrv.min_lf_s:g} s and "
            f"HF one of {hrv.min_hf_s:g} s; several were weighted by their lengths."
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
