"""Part of step `tables`: everything that is known of one subject → their rows of each table."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Protocol
from pipeline.ecg.table import Beats
from pipeline.evaluation import curves
from pipeline.evaluation.aggregation import Statistics
from pipeline.evaluation.alarms import AnyRule, Rule
from pipeline.evaluation.description import count_beats, describe_stages
from pipeline.evaluation.measures.catalogue import DetectionSection
from pipeline.evaluation.metrics import auroc_of, five_metrics, ratio
from pipeline.evaluation.trial import Row, Trial, on_common_instants
from pipeline.workflow import samples, scores
from pipeline.workflow.sample_table import as_labelled

Tables = dict[str, list[Row]]


@dataclass(frozen=True, kw_only=True)
class Options(scores.Options, samples.Options):
    rule: Rule = AnyRule()
    detection: DetectionSection
    statistics: Statistics = Statistics()


@dataclass(frozen=True)
class SubjectData:
    entries: list[Entry]
    beats: dict[str, Beats]
    scores: dict[str, pd.DataFrame]
    sham: dict[str, pd.DataFrame]
    """Both by method."""
    clouds: pd.DataFrame | None
    """The samples of a method that measures the Poincaré cloud, if one ran."""

    @property
    def protocols(self) -> dict[str, Protocol]:
        return {entry.recording: entry.protocol for entry in self.entries}


def rows_of_subject(options: Options, data: SubjectData) -> dict[str, pd.DataFrame]:
    tables: Tables = defaultdict(list)
    for name, beats in data.beats.items():
        protocol = data.protocols[name]
        tables["beats"] += ({"recording": name} | row for row in count_beats(beats, protocol))
        tables["stages"] += ({"recording": name} | row for row in describe_stages(beats, protocol))
    scored = [row for row in tables["beats"] if row["label"] != "ignore"]
    mean_rr_s = ratio(sum(r["nn_s"] for r in scored), sum(r["nn_intervals"] for r in scored))
    _assess(options, list(_trials(options, data, data.scores, mean_rr_s)), data, tables)
    for key, facts, trial in _trials(options, data, data.sham, mean_rr_s):
        tables["sham_subjects"].append(key | facts | options.detection.of(trial, "table2"))
    if data.clouds is not None:
        tables["clouds"] += _clouds(data.clouds)
    who = {"subject": data.entries[0].subject, "group": data.entries[0].group}
    return {
        name: pd.DataFrame([who | row for row in rows]) for name, rows in tables.items() if rows
    }


def _trials(
    options: Options, data: SubjectData, frames: dict[str, pd.DataFrame], mean_rr_s: float
) -> Iterator[tuple[Row, Row, Trial]]:
    for name, frame in frames.items():
        method = options.method[name]
        for split, own in frame.groupby("split", sort=False):
            commonest = own.drop_duplicates("fold")["classifier"].mode().iloc[0]
            for smoothing in sorted({1, *method.smoothing}):
                key = {"method": name, "split": split, "smoothing": smoothing}
                trial = Trial.of(own, method, smoothing, data.protocols, options.rule, mean_rr_s)
                yield key, {"classifier": commonest, "samples": len(own)}, trial


def _assess(
    options: Options, trials: list[tuple[Row, Row, Trial]], data: SubjectData, tables: Tables
) -> None:
    detection = options.detection
    for key, facts, trial in trials:
        tables["subjects"].append(key | facts | detection.of(trial, "table2", "table3"))
        tables["roc"] += (key | row for row in curves.roc(trial))
        tables["triggers"] += (key | row for row in curves.triggers(trial, detection))
        tables["tradeoff"] += (key | row for row in curves.tradeoff(trial, detection))
    for split in options.split:
        if own := [(key, trial) for key, _, trial in trials if key["split"] == split]:
            label, rows = on_common_instants([t for _, t in own], data.protocols, options.max_gap_s)
            for (key, _), score in zip(own, rows, strict=True):
                tables["instants"].append(key | five_metrics(label, score))


def _clouds(frame: pd.DataFrame) -> Iterator[Row]:
    data = as_labelled(frame)
    for measure, widths in zip(data.columns, data.features.T, strict=True):
        auroc = auroc_of(data.label, widths)
        wider = np.nan if np.isnan(auroc) else 100.0 * (auroc > 0.5)
        yield {"measure": measure, "auroc": auroc, "wider_percent": wider}
