"""Part of step `tables`: everything that is known of one subject → their rows of each table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Protocol, Span
from pipeline.ecg.table import Beats, blank_beats
from pipeline.evaluation import curves
from pipeline.evaluation.alarms import AnyRule, Rule
from pipeline.evaluation.controls.catalogue import CONTROLS
from pipeline.evaluation.coverage import unusable_events
from pipeline.evaluation.description import count_beats, describe_stages
from pipeline.evaluation.measures.budget import Budget
from pipeline.evaluation.measures.catalogue import DetectionSection
from pipeline.evaluation.metrics import auroc_of, five_metrics, mean_of, ratio
from pipeline.evaluation.stressors import by_stressor
from pipeline.evaluation.trial import Row, Trial, on_common_instants
from pipeline.evaluation.validation import seed_for
from pipeline.methods.method import Method
from pipeline.workflow import hrv, samples, scores
from pipeline.workflow.sample_table import as_labelled

Frames = dict[str, pd.DataFrame]
Key = tuple[str, str, int]
"""Method, split and smoothing."""


@dataclass(frozen=True, kw_only=True)
class Options(scores.SplitOptions, samples.Options, hrv.Options):
    rule: Rule = AnyRule()
    detection: DetectionSection


@dataclass(frozen=True)
class SubjectData:
    entries: list[Entry]
    beats: dict[str, Beats]
    scores: Frames
    sham: Frames
    later_draws: Frames
    controls: Frames
    """These four by method or control."""
    clouds: pd.DataFrame | None
    """The samples of a method that measures the Poincaré cloud, if one ran."""


def rows_of_subject(options: Options, data: SubjectData) -> Frames:
    subject = _Subject(options, data)
    subject.describe()
    subject.assess()
    who = {"subject": data.entries[0].subject, "group": data.entries[0].group}
    return {n: pd.DataFrame([who | r for r in rows]) for n, rows in subject.rows.items() if rows}


class _Subject:
    def __init__(self, options: Options, data: SubjectData) -> None:
        self.options, self.data = options, data
        self.protocols: dict[str, Protocol] = {e.recording: e.protocol for e in data.entries}
        self.beats = {name: data.beats.get(name, blank_beats(0)) for name in self.protocols}
        self.rows: dict[str, list[Row]] = defaultdict(list)

    def describe(self) -> None:
        for name, protocol in self.protocols.items():
            beats, own = self.beats[name], {"recording": name}
            self.rows["stages"] += (own | row for row in describe_stages(beats, protocol))
            if len(beats):
                self.rows["beats"] += (own | row for row in count_beats(beats, protocol))
        if self.data.clouds is not None:
            self.rows["clouds"] += _clouds(self.data.clouds)

    def assess(self) -> None:
        options, detection = self.options, self.options.detection
        trials = dict(self._trials(self.data.scores, options.method))
        splits = {split for _, split, _ in trials}  # A control counts where a method was scored.
        controls = {k: t for k, t in self._trials(self.data.controls, CONTROLS) if k[1] in splits}
        instants, shams = self._on_common_instants(trials), self._shams()
        for key, trial in trials.items():
            row = _named(key) | self._facts(self.data.scores, key)
            row["score_levels"] = len(np.unique(trial.column("score")))
            row |= detection.of(trial, "table2", "table3") | {"instant_auroc": instants[key]}
            row |= shams.get(key, {"sham_mean_auroc": np.nan, "sham_draws": 0})
            for name in CONTROLS:
                row[f"over_{name}"] = self._lead(trial, controls.get((name, key[1], 1)))
            self.rows["subjects"].append(row)
            for table, rows in (
                ("roc", curves.roc(trial)),
                ("triggers", curves.triggers(trial, detection)),
                ("tradeoff", curves.tradeoff(trial, detection)),
                ("budgets", curves.budgets(trial, detection)),
                ("stressors", by_stressor(trial, self.protocols)),
            ):
                self.rows[table] += (_named(key) | own for own in rows)
        for (name, split, _), trial in controls.items():
            row = {"control": name, "split": split}
            self.rows["control_stressors"] += (row | r for r in by_stressor(trial, self.protocols))
            row |= {"auroc": _auroc(trial)} | detection.measure(Budget).of(trial)
            self.rows["control_subjects"].append(row)

    @cached_property
    def _mean_rr_s(self) -> float:
        scored = [row for row in self.rows["beats"] if row["label"] != "ignore"]
        return ratio(sum(r["nn_s"] for r in scored), sum(r["nn_intervals"] for r in scored))

    @cached_property
    def _unusable(self) -> dict[str, list[Span]]:
        least = self.options.detection.min_usable_percent
        return {n: unusable_events(self.beats[n], p, least) for n, p in self.protocols.items()}

    def _trials(self, frames: Frames, methods: Mapping[str, Method]) -> Iterator[tuple[Key, Trial]]:
        context = self.protocols, self.options.rule, self._mean_rr_s, self._unusable
        seed = seed_for(self.options.seed, self.data.entries[0].subject)
        for name, frame in frames.items():
            for split, own in frame.groupby("split", sort=False):
                for smoothing in sorted({1, *methods[name].smoothing}):
                    trial = Trial.of(own, methods[name], smoothing, *context, seed)
                    yield (name, str(split), smoothing), trial

    def _facts(self, frames: Frames, key: Key) -> Row:
        own = frames[key[0]][frames[key[0]]["split"] == key[1]]
        commonest = own.drop_duplicates("fold")["classifier"].mode().iloc[0]
        return {"classifier": commonest, "samples": len(own)}

    def _on_common_instants(self, trials: dict[Key, Trial]) -> dict[Key, float]:
        found = {}
        for split in self.options.split:
            if own := {key: trial for key, trial in trials.items() if key[1] == split}:
                gap_s = self.options.max_gap_s
                label, rows = on_common_instants(list(own.values()), self.protocols, gap_s)
                for key, score in zip(own, rows, strict=True):
                    self.rows["instants"].append(row := _named(key) | five_metrics(label, score))
                    found[key] = row["auroc"]
        return found

    def _shams(self) -> dict[Key, Row]:
        """The mean over the draws. The rows of sham.csv have the first draw's metrics as well."""
        first = dict(self._trials(self.data.sham, self.options.method))
        aurocs = {key: [_auroc(trial)] for key, trial in first.items()}
        for name, frame in self.data.later_draws.items():
            for _, draw in frame.groupby("draw"):
                for key, trial in self._trials({name: draw}, self.options.method):
                    aurocs[key].append(_auroc(trial))
        means = {key: mean_of([np.array(values)]) for key, values in aurocs.items()}
        for key, trial in first.items():
            metrics = self.options.detection.of(trial, "table2") | {"mean_auroc": means[key]}
            self.rows["sham_subjects"].append(_named(key) | metrics)
        return {
            key: {"sham_mean_auroc": means[key], "sham_draws": len(aurocs[key])} for key in first
        }

    def _lead(self, trial: Trial, control: Trial | None) -> float:
        """In AUROC, on the seconds at which both have a verdict."""
        if control is None:
            return np.nan
        label, both = on_common_instants([trial, control], self.protocols, self.options.max_gap_s)
        return auroc_of(label, both[0]) - auroc_of(label, both[1])


def _named(key: Key) -> Row:
    return dict(zip(("method", "split", "smoothing"), key, strict=True))


def _auroc(trial: Trial) -> float:
    return auroc_of(trial.column("label"), trial.column("score"))


def _clouds(frame: pd.DataFrame) -> Iterator[Row]:
    data = as_labelled(frame)
    for measure, widths in zip(data.columns, data.features.T, strict=True):
        auroc = auroc_of(data.label, widths)
        wider = np.nan if np.isnan(auroc) else 100.0 * (auroc > 0.5)
        yield {"measure": measure, "auroc": auroc, "wider_percent": wider}
