"""Step `tables`: scores and beats → every result table.

First each subject is measured alone, in `rows_of_subject`, which calls `table2_row` and
`table3_row`. Then `summarise_study` averages over the subjects, and `with_claims` adds the answers.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.ecg.table import Beats, blank_beats
from pipeline.errors import InputError
from pipeline.evaluation.alarms import Rule
from pipeline.evaluation.claims.answers import with_claims
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.measures.budget import delay_at_budget
from pipeline.evaluation.measures.detection_options import DetectionOptions
from pipeline.evaluation.measures.scored_subject import Row, ScoredSubject, on_common_instants
from pipeline.evaluation.measures.table2 import roc_rows, stressor_rows, table2_row
from pipeline.evaluation.measures.table3 import budget_rows, table3_row, tradeoff_rows, trigger_rows
from pipeline.evaluation.metrics import CHANCE, auroc_of, five_metrics, mean_of, ratio
from pipeline.evaluation.placebo import CLOCK, placebo_rows, placebo_stages, summarise_placebo
from pipeline.evaluation.result_tables import summarise_study
from pipeline.evaluation.signal_quality import count_beats, describe_stages, unusable_events
from pipeline.evaluation.validation import seed_for
from pipeline.execution.cache import TaskRunner
from pipeline.methods.method import Method
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import as_labelled
from pipeline.study.store import LeftOut, Store, left_out_table

Frames = dict[str, pd.DataFrame]

_REASONS_SHOWN = 12
_TABLES_OF_HRV_STEP = (
    "hrv",
    "contrasts",
    "corrections_applied",
    "inspections",
    "signal_cautions",
    "locomotion",
)


@dataclass(frozen=True)
class Measuring:
    """These are the options that a subject's rows depend on."""

    methods: dict[str, Method]
    splits: list[str]
    rule: Rule
    detection: DetectionOptions
    max_gap_s: float
    seed: int
    placebo_stages: list[str]
    splits_across_subjects: list[str]


@dataclass(frozen=True)
class SubjectData:
    """The four kinds of scores each have a table for each method or control."""

    entries: list[Entry]
    beats: dict[str, Beats]
    scores: Frames
    sham: Frames
    later_draws: Frames
    controls: Frames
    clouds: pd.DataFrame | None
    """These are the samples of a method that measures the Poincaré cloud, if one ran."""
    placebo: Frames
    """These are the scores, by method or control, of a subject who has no stress."""


class Variant(NamedTuple):
    method: str
    split: str
    smoothing: int


def make_tables(settings: StudySettings, store: Store) -> None:
    rows = _rows_of_everyone(settings, store)
    left_out = _left_out(store)
    if "subjects" not in rows:
        raise InputError(explain_nobody(left_out))
    rows |= store.read_folder(paths.ANALYSES)
    from_hrv_step = {}
    for name in _TABLES_OF_HRV_STEP:
        if f"{paths.TABLES}/{name}" in store.tables:
            from_hrv_step[name] = store.tables[f"{paths.TABLES}/{name}"]
    rows |= from_hrv_step

    tables = summarise_study(rows, settings.split, settings.statistics, settings.seed)
    tables |= from_hrv_step
    if "placebo_subjects" in rows:
        tables["placebo"] = summarise_placebo(rows["placebo_subjects"], store.cohort)
    tables["left_out"] = left_out_table(left_out)
    tables = with_claims(Findings(settings, store.cohort, tables, store.plan))
    for name, table in tables.items():
        store.tables[f"{paths.TABLES}/{name}"] = table


def _rows_of_everyone(settings: StudySettings, store: Store) -> Frames:
    options = Measuring(
        settings.method,
        list(settings.split),
        settings.rule,
        settings.detection,
        settings.max_gap_s,
        settings.seed,
        list(placebo_stages(store.cohort)),
        [name for name, split in settings.split.items() if not split.within_subject],
    )
    subjects = store.cohort.by_subject()
    runner = TaskRunner(settings.engine, settings.cache)
    task = partial(rows_of_subject, options)
    items = (_gather(options, store, entries) for entries in subjects.values())
    parts = defaultdict(list)
    for result in runner.run("Tables", len(subjects), task, items):
        for name, frame in result.items():
            parts[name].append(frame)
    return {
        name: _in_order(pd.concat(frames, ignore_index=True), options)
        for name, frames in parts.items()
    }


def _gather(options: Measuring, store: Store, entries: list[Entry]) -> SubjectData:
    subject = entries[0].subject
    clouds = None
    for name in store.plan.methods:
        if options.methods[name].measures_cloud:
            clouds = store.read(f"{paths.SAMPLES}/{name}", subject)
            break
    return SubjectData(
        entries,
        store.read_beats(subject),
        scores=store.read_methods(paths.SCORES, subject),
        sham=store.read_methods(paths.SHAM, subject),
        later_draws=store.read_methods(paths.SHAM_DRAWS, subject),
        controls=store.read_methods(paths.CONTROL_SCORES, subject, CONTROLS),
        clouds=clouds,
        placebo=store.read_methods(paths.PLACEBO, subject)
        | store.read_methods(paths.CONTROL_PLACEBO, subject, CONTROLS),
    )


def _in_order(frame: pd.DataFrame, options: Measuring) -> pd.DataFrame:
    """Sort the rows by split and method, in the order in which those were asked for."""
    if "method" not in frame:
        return frame
    ranks = frame.assign(
        split=pd.Index(options.splits).get_indexer(pd.Index(frame["split"])),
        method=pd.Index(list(options.methods)).get_indexer(pd.Index(frame["method"])),
    )
    order = ranks.sort_values(["split", "method", "smoothing"], kind="stable").index
    return frame.loc[order].reset_index(drop=True)


def _left_out(store: Store) -> list[LeftOut]:
    rows = store.read_left_out(paths.BEATS)
    for name in store.plan.methods:
        rows += store.read_left_out(f"{paths.SAMPLES}/{name}")
        rows += store.read_left_out(f"{paths.SCORES}/{name}")
        for row in store.read_left_out(f"{paths.SHAM}/{name}"):
            rows.append(replace(row, split=f"{row.split}, sham"))
    return rows


def explain_nobody(left_out: list[LeftOut]) -> str:
    reasons = list(dict.fromkeys(f"  - {row.subject}: {row.reason}" for row in left_out))
    shown = reasons[:_REASONS_SHOWN]
    if len(reasons) > _REASONS_SHOWN:
        shown.append(f"  and {len(reasons) - _REASONS_SHOWN} more")
    return (
        "No subject can be evaluated. Each needs a heartbeat, and a few minutes each of stress "
        "and non-stress in the protocol.\n" + "\n".join(shown)
    )


def rows_of_subject(options: Measuring, data: SubjectData) -> Frames:
    """Give one subject's rows of each table, under the table's name."""
    subject = _SubjectRows(options, data)
    subject.describe_recordings()
    subject.measure_scores()
    if options.placebo_stages:
        subject.measure_placebo()
    return {name: pd.DataFrame(rows) for name, rows in subject.rows.items() if rows}


class _SubjectRows:
    def __init__(self, options: Measuring, data: SubjectData) -> None:
        self.options = options
        self.data = data
        self.protocols = {entry.recording: entry.protocol for entry in data.entries}
        self.beats = {name: data.beats.get(name, blank_beats(0)) for name in self.protocols}
        least_percent = options.detection.min_usable_percent
        self.unusable = {
            name: unusable_events(self.beats[name], protocol, least_percent)
            for name, protocol in self.protocols.items()
        }
        self.rows: dict[str, list[Row]] = defaultdict(list)

    def describe_recordings(self) -> None:
        for name, protocol in self.protocols.items():
            beats = self.beats[name]
            self._add("stages", {"recording": name}, describe_stages(beats, protocol))
            if len(beats):
                self._add("beats", {"recording": name}, count_beats(beats, protocol))
        if self.data.clouds is not None:
            self._add("clouds", {}, _cloud_rows(self.data.clouds))

    def measure_scores(self) -> None:
        detection = self.options.detection
        methods = self._variants(self.data.scores, self.options.methods)
        # A control counts only under the splits where a method was scored.
        splits = {variant.split for variant in methods}
        all_controls = self._variants(self.data.controls, CONTROLS)
        controls = {key: scored for key, scored in all_controls.items() if key.split in splits}
        instant_auroc = self._measure_on_common_instants(methods)
        shams = self._measure_shams()

        for variant, scored in methods.items():
            row = self._how_it_was_scored(variant)
            row["score_levels"] = len(np.unique(scored.column("score")))
            row |= table2_row(scored)
            row |= table3_row(scored, detection)
            row["instant_auroc"] = instant_auroc[variant]
            row |= shams.get(variant, {"sham_mean_auroc": np.nan, "sham_draws": 0})
            for name in CONTROLS:
                control = controls.get(Variant(name, variant.split, 1))
                row[f"over_{name}"] = self._lead(scored, control)
            keys = variant._asdict()
            self._add("subjects", keys, [row])
            self._add("roc", keys, roc_rows(scored))
            self._add("triggers", keys, trigger_rows(scored, detection))
            self._add("tradeoff", keys, tradeoff_rows(scored, detection))
            self._add("budgets", keys, budget_rows(scored, detection))
            self._add("stressors", keys, stressor_rows(scored, self.protocols))

        for variant, scored in controls.items():
            keys = {"control": variant.method, "split": variant.split}
            row = {"auroc": _auroc(scored)} | delay_at_budget(scored, detection)
            self._add("control_stressors", keys, stressor_rows(scored, self.protocols))
            self._add("control_subjects", keys, [row])

    def measure_placebo(self) -> None:
        """A personal model has trained on the stage's own label, so it is not compared."""
        entries = {entry.recording: entry for entry in self.data.entries}
        methods: dict[str, Method] = {**CONTROLS, **self.options.methods}
        for scores in (self.data.scores, self.data.controls, self.data.placebo):
            for variant, scored in self._variants(scores, methods).items():
                is_across = variant.split in self.options.splits_across_subjects
                if is_across and variant.smoothing == 1 and variant.method != CLOCK:
                    rows = placebo_rows(scored, entries, self.options.placebo_stages)
                    self._add("placebo_subjects", variant._asdict(), rows)

    def _add(self, table: str, keys: Row, rows: Iterable[Row]) -> None:
        entry = self.data.entries[0]
        for row in rows:
            self.rows[table].append({"subject": entry.subject, "group": entry.group} | keys | row)

    def _variants(
        self, scores: Frames, methods: Mapping[str, Method]
    ) -> dict[Variant, ScoredSubject]:
        """Give each method's scores under each split, unsmoothed and in each of its smoothings."""
        counts = [row for row in self.rows["beats"] if row["label"] != "ignore"]
        mean_rr_s = ratio(
            sum(row["nn_s"] for row in counts), sum(row["nn_intervals"] for row in counts)
        )
        seed = seed_for(self.options.seed, self.data.entries[0].subject)
        variants = {}
        for name, frame in scores.items():
            for split, rows in frame.groupby("split", sort=False):
                for smoothing in sorted({1, *methods[name].smoothing}):
                    variants[Variant(name, str(split), smoothing)] = ScoredSubject.of(
                        rows,
                        methods[name],
                        smoothing,
                        self.protocols,
                        self.options.rule,
                        mean_rr_s,
                        self.unusable,
                        seed,
                    )
        return variants

    def _how_it_was_scored(self, variant: Variant) -> Row:
        scores = self.data.scores[variant.method]
        scores = scores[scores["split"] == variant.split]
        commonest = scores.drop_duplicates("fold")["classifier"].mode().iloc[0]
        return {"classifier": commonest, "samples": len(scores)}

    def _measure_on_common_instants(
        self, methods: dict[Variant, ScoredSubject]
    ) -> dict[Variant, float]:
        """Add the rows of instants.csv, and give each variant's AUROC there."""
        aurocs = {}
        for split in self.options.splits:
            variants = [variant for variant in methods if variant.split == split]
            if not variants:
                continue
            scored = [methods[variant] for variant in variants]
            label, scores = on_common_instants(scored, self.protocols, self.options.max_gap_s)
            for variant, score in zip(variants, scores, strict=True):
                row = five_metrics(label, score)
                self._add("instants", variant._asdict(), [row])
                aurocs[variant] = row["auroc"]
        return aurocs

    def _measure_shams(self) -> dict[Variant, Row]:
        """Add Table II's row of the first made-up event, and give the mean AUROC of them all."""
        first_draw = self._variants(self.data.sham, self.options.methods)
        aurocs = {variant: [_auroc(scored)] for variant, scored in first_draw.items()}
        for name, frame in self.data.later_draws.items():
            for _, draw in frame.groupby("draw"):
                for variant, scored in self._variants({name: draw}, self.options.methods).items():
                    aurocs[variant].append(_auroc(scored))

        found = {}
        for variant, scored in first_draw.items():
            mean_auroc = mean_of([np.array(aurocs[variant])])
            row = table2_row(scored) | {"mean_auroc": mean_auroc}
            self._add("sham_subjects", variant._asdict(), [row])
            found[variant] = {"sham_mean_auroc": mean_auroc, "sham_draws": len(aurocs[variant])}
        return found

    def _lead(self, method: ScoredSubject, control: ScoredSubject | None) -> float:
        """Give the method's lead in AUROC, on the seconds at which both have a verdict."""
        if control is None:
            return np.nan
        label, both = on_common_instants([method, control], self.protocols, self.options.max_gap_s)
        return auroc_of(label, both[0]) - auroc_of(label, both[1])


def _auroc(scored: ScoredSubject) -> float:
    return auroc_of(scored.column("label"), scored.column("score"))


def _cloud_rows(frame: pd.DataFrame) -> Iterator[Row]:
    """Say for each measure of the Poincaré cloud whether it is wider under stress."""
    data = as_labelled(frame)
    for measure, widths in zip(data.columns, data.features.T, strict=True):
        auroc = auroc_of(data.label, widths)
        if np.isnan(auroc):
            wider_percent = np.nan
        else:
            wider_percent = 100.0 if auroc > CHANCE else 0.0
        yield {"measure": measure, "auroc": auroc, "wider_percent": wider_percent}
