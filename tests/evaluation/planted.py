"""A study whose scores are planted, so that what its tables should say is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.cli.options import read_settings
from pipeline.cohort.manifest import Cohort, Entry, FileSource
from pipeline.cohort.protocol import Protocol, Stage
from pipeline.ecg.table import RR_ONLY, blank_beats
from pipeline.evaluation.plan import Plan
from pipeline.report.results import Results
from pipeline.study import paths
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_tables import make_tables
from pipeline.study.store import LeftOut, Store

STAGES = (
    Stage("baseline", 0, 600, "non-stress"),
    Stage("speech", 600, 800, "stress"),
    Stage("rest", 800, 1400, "non-stress"),
    Stage("sums", 1400, 1600, "stress"),
)
PROTOCOL = Protocol(STAGES, 1600)
SETTINGS = read_settings(
    StudySettings, "run",
    ["method=[hbm,heart_rate,hbm_context,whrv]", "method.hbm.smoothing=[1]", "engine.jobs=1",
     "method.heart_rate.smoothing=[1]",
     "split=[shuffled,blocked,subject]", "detection.thresholds=0", "detection.compared_rules=[]",
     "detection.compared_budgets=10", "statistics.resamples=100"],
)  # fmt: skip


def silent(time, label, random):
    return np.zeros(len(time))


def always_on(time, label, random):
    return np.ones(len(time))


def guessing(time, label, random):
    return random.random(len(time))


def seeing(strength, late_s=0):
    """Noise, lifted by `strength` standard deviations from `late_s` into each event."""

    def score(time, label, random):
        seen = label * (PROTOCOL.labels_at(time - late_s) == 1)
        return 1 / (1 + np.exp(2 - random.normal(size=len(time)) - strength * seen))

    return score


def heartbeats(rise_bpm=10.0, hole=(0, 0)):
    """60 bpm at rest."""
    rates = (60 + rise_bpm * (stage.label == "stress") for stage in STAGES)
    r = np.concatenate(
        [np.arange(s.start, s.end, 60 / b) for s, b in zip(STAGES, rates, strict=True)]
    )
    r = r[(r < hole[0]) | (r >= hole[1])]
    beats = blank_beats(len(r))
    beats["r"], beats["rr"], beats["status"] = r, np.diff(r, prepend=np.nan), RR_ONLY
    beats["normal"] = ~(beats["rr"] > 2)
    return beats


def study(scorers, count=10, splits=("blocked",), sham=None, control=None, beats=None, **plan):
    """`scorers` gives a function for each method, or one for each split. `beats` is by subject."""
    entries = [
        Entry(f"S{k}", "r", "all", FileSource(""), PROTOCOL, "", False) for k in range(count)
    ]
    store = Store(
        Cohort("planted", tuple(entries)), Plan([*scorers], [*splits], [], [], False, **plan)
    )
    random, left_out = np.random.default_rng(0), []
    folders = {f"{paths.SCORES}/{name}": own for name, own in scorers.items()}
    folders |= {f"{paths.SHAM}/{name}": own for name, own in (sham or {}).items()}
    folders |= {f"{paths.CONTROL_SCORES}/{name}": own for name, own in (control or {}).items()}
    for k, entry in enumerate(entries):
        if (own := (beats or {}).get(entry.subject, heartbeats(10 + k / 10))) is None:
            left_out.append(LeftOut(entry.subject, "no heartbeat", "r"))
            continue
        store.write_beats(entry.subject, {"r": own})
        for folder, scorer in folders.items():
            each = scorer if isinstance(scorer, dict) else dict.fromkeys(splits, scorer)
            store.write(
                folder, entry.subject, [_scores(own["r"], *i, random) for i in each.items()]
            )
    store.write_left_out(paths.BEATS, left_out)
    for top in (paths.SAMPLES, paths.SCORES, paths.SHAM):
        for name in scorers:
            store.write_left_out(f"{top}/{name}", [])
    settings = replace(SETTINGS, split={name: SETTINGS.split[name] for name in splits})
    make_tables(settings, store)
    return Results(settings, store.cohort, store.read_folder(paths.TABLES), store.plan)


def _scores(time, split, scorer, random):
    label = PROTOCOL.labels_at(time)
    facts = {"recording": "r", "split": split, "fold": 0, "classifier": "forest", "segment": 0}
    score = scorer(time, label, random)
    return pd.DataFrame({"time": time, "label": label, "score": score, "scored_from": 0.0, **facts})
