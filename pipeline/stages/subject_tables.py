"""Part of stage `tables`: everything that is known of one subject → their rows of each table."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Records
from pipeline.cohort.manifest import Entry
from pipeline.config.study import StudySettings
from pipeline.study.assessment import Row, Trial, on_common_instants
from pipeline.study.description import count_beats, describe_stages
from pipeline.study.metrics import auroc_of, ratio
from pipeline.study.protocol import Protocol

Tables = dict[str, list[Row]]


@dataclass(frozen=True)
class SubjectData:
    entries: list[Entry]
    beats: dict[str, Records]
    scores: list[pd.DataFrame]
    sham: list[pd.DataFrame]
    clouds: pd.DataFrame | None
    """The samples of the Poincaré method, if it ran."""


def rows_of_subject(settings: StudySettings, data: SubjectData) -> dict[str, pd.DataFrame]:
    protocols = {entry.recording: entry.protocol for entry in data.entries}
    tables: Tables = defaultdict(list)
    for name, beats in data.beats.items():
        tables["beats"] += ({"recording": name} | r for r in count_beats(beats, protocols[name]))
        tables["stages"] += (
            {"recording": name} | r for r in describe_stages(beats, protocols[name])
        )
    scored = [row for row in tables["beats"] if row["label"] != "ignore"]
    mean_rr_s = ratio(sum(r["nn_s"] for r in scored), sum(r["nn_intervals"] for r in scored))
    _assess(settings, list(_trials(settings, data.scores, protocols)), protocols, mean_rr_s, tables)
    for key, classifier, trial in _trials(settings, data.sham, protocols):
        tables["sham_subjects"].append(key | {"classifier": classifier} | trial.metrics())
    if data.clouds is not None:
        label = data.clouds["label"].to_numpy()
        for measure in settings.method["poincare"].columns:
            auroc = auroc_of(label, data.clouds[measure].to_numpy())
            wider = np.nan if np.isnan(auroc) else 100.0 * (auroc > 0.5)
            tables["clouds"].append({"measure": measure, "auroc": auroc, "wider_percent": wider})
    who = {"subject": data.entries[0].subject, "group": data.entries[0].group}
    return {
        name: pd.DataFrame([who | row for row in rows]) for name, rows in tables.items() if rows
    }


def _trials(
    settings: StudySettings, frames: list[pd.DataFrame], protocols: dict[str, Protocol]
) -> Iterator[tuple[Row, str, Trial]]:
    for frame in frames:
        name = frame["method"].iloc[0]
        method = settings.method[name]
        for split, scores in frame.groupby("split", sort=False):
            commonest = scores.drop_duplicates("fold")["classifier"].mode().iloc[0]
            for smoothing in sorted({1, *method.smoothing}):
                key = {"method": name, "split": split, "smoothing": smoothing}
                yield key, commonest, Trial.of(scores, method, smoothing, protocols)


def _assess(
    settings: StudySettings,
    trials: list[tuple[Row, str, Trial]],
    protocols: dict[str, Protocol],
    mean_rr_s: float,
    tables: Tables,
) -> None:
    detection = settings.detection
    rules = list(dict.fromkeys([settings.rule, *detection.compared_rules]))
    for key, classifier, trial in trials:
        figures = trial.metrics() | trial.detection(settings.rule, detection, mean_rr_s)
        tables["subjects"].append(key | {"classifier": classifier} | figures)
        tables["roc"] += (key | row for row in trial.roc())
        tables["triggers"] += (key | row for row in trial.sweep(detection))
        tables["tradeoff"] += (key | row for row in trial.tradeoff(rules, detection))
    for split in settings.split:
        if own := [(key, trial) for key, _, trial in trials if key["split"] == split]:
            rows = on_common_instants([trial for _, trial in own], protocols, settings.max_gap_s)
            tables["instants"] += (key | row for (key, _), row in zip(own, rows, strict=True))
