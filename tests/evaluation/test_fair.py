"""The fair contest: its features on paper, and its answers where the truth was planted."""

import numpy as np
import pandas as pd
import pytest

from pipeline.cli.options import read_settings
from pipeline.cohort.manifest import Cohort, Entry, FileSource
from pipeline.ecg.table import OK, blank_beats
from pipeline.evaluation import fair_features
from pipeline.evaluation.claims.fair_answers import fair_answers
from pipeline.evaluation.claims.findings import Findings
from pipeline.evaluation.plan import Plan
from pipeline.methods.hbm import Hbm
from pipeline.methods.whrv import Whrv
from pipeline.study.settings import StudySettings
from pipeline.study.steps.run_analyses import run_analyses
from pipeline.study.store import Store
from tests.evaluation.planted import PROTOCOL

SETTINGS = read_settings(
    StudySettings, "run",
    ["experiment=fair", "engine.jobs=1", "cache.path=null", "analyses.memories_s=[5,20]",
     "classifier.trees=10", "sham_draws=3", "statistics.resamples=100", "split.blocked.folds=3"],
)  # fmt: skip


def heart(seed, faster=0.0, shorter_qt=0.0):
    """Under stress, RR falls by `faster` and QT by `shorter_qt`. QT also follows RR, with a lag."""
    random = np.random.default_rng(seed)
    times = [0.5]
    while times[-1] < PROTOCOL.duration - 2:
        stressed = PROTOCOL.labels_at(np.array(times[-1:]))[0]
        times.append(times[-1] + 1 - faster * stressed + random.normal(0, 0.08))
    beats = blank_beats(len(times))
    beats["r"] = times
    beats["rr"] = np.diff(times, prepend=-0.5)
    beats["status"], beats["normal"] = OK, True
    lagged = fair_features.running_mean(beats["r"], beats["rr"][:, None], 60)[:, 0]
    qt = 0.25 + 0.15 * lagged - shorter_qt * PROTOCOL.labels_at(beats["r"])
    offsets = {"qt_start": -0.04, "q": -0.02, "s": 0.03, "t_peak": qt - 0.12, "t_end": qt - 0.04}
    for point, offset in offsets.items():
        beats[point] = beats["r"] + offset + random.normal(0, 0.003, len(times))
    beats["t_amplitude"] = random.normal(0.3, 0.02, len(times))
    return beats


def contest(names, hearts, split="blocked"):
    entries = [
        Entry(f"S{k}", "r", "all", FileSource(""), PROTOCOL, "", True) for k in range(len(hearts))
    ]
    store = Store(Cohort("planted", tuple(entries)), Plan(["hbm"], [split], names, [], False))
    for entry, beats in zip(entries, hearts, strict=True):
        store.write_beats(entry.subject, {"r": beats})
    run_analyses(SETTINGS, store)
    return {name: store.tables.get(f"data/analyses/{name}") for name in names}


def answer(name, rows, split="blocked"):
    means = rows.groupby(["method", "memory_s"] if name == "memory" else "features")
    tables = {
        "subjects": pd.DataFrame({"split": [split]}),
        name: means.mean(numeric_only=True).reset_index(),
        f"{name}_subjects": rows,
    }
    plan = Plan(["hbm"], [split], [name], [], False)
    return dict(fair_answers(Findings(SETTINGS, Cohort("planted", ()), tables, plan)))[name]


def test_a_running_mean_goes_by_time_and_looks_only_back():
    time, values = np.array([1.0, 2, 3, 10, 11]), np.array([[1.0], [3], [5], [7], [9]])
    assert list(fair_features.running_mean(time, values, 2)[:, 0]) == [1, 2, 4, 7, 8]


def test_the_entrants_have_equal_memory_and_whrv_a_verdict_every_four_seconds():
    entrants = fair_features.at_equal_memory(Hbm(), Whrv(), (80, 5, 10))
    assert [memory_s for name, memory_s in entrants if name == "hbm"] == [0, 5, 10, 80]
    assert {key: m.step_s for key, m in entrants.items() if m.step_s} == {
        ("whrv", 10): 2,
        ("whrv", 80): 4,
    }
    assert all(method.reach_s == memory_s for (_, memory_s), method in entrants.items())


@pytest.mark.parametrize(
    "method",
    [
        fair_features.MeanHbm(hbm=Hbm(), window_s=20),
        fair_features.MeanHeartRate(window_s=20),
        fair_features.RhythmAndWaves(),
    ],
)
def test_no_sample_depends_on_a_later_beat(method):
    beats = heart(0)
    beats["normal"][::17] = False
    whole, stream = method.samples(beats, PROTOCOL.duration), method.start((0, 0))
    parts = [stream.push(beats[k : k + 37]).features for k in range(0, len(beats), 37)]
    np.testing.assert_allclose(np.vstack(parts), whole.features, atol=1e-9)


def test_a_change_in_the_waves_alone_is_credited_to_them():
    rows = contest(["memory", "waves"], [heart(k, shorter_qt=0.02) for k in range(8)])
    auroc = rows["memory"].groupby("method")["auroc"].mean()
    assert auroc["hbm"] > 0.9
    assert max(auroc["whrv"], auroc["heart_rate"]) < 0.6
    assert answer("memory", rows["memory"]).verdict.startswith(
        "HBM scores higher than W-HRV and heart rate"
    )
    gain = rows["waves"].groupby("features")["gain"].mean()
    assert gain["rhythm"] == 0
    assert gain["rhythm_and_qt"] > 0.3 > 0.05 > abs(gain["rhythm_and_qr"])
    assert answer("waves", rows["waves"]).verdict == "Yes."
    assert answer("waves", rows["waves"], "shuffled").verdict == "Cannot tell."
    drifting = rows["waves"].assign(sham_gain=rows["waves"]["gain"] + 0.01)
    assert answer("waves", drifting).verdict == "No more than for a made-up event."


def test_waves_that_only_remember_the_heart_rate_add_nothing():
    rows = contest(["waves"], [heart(k, faster=0.04) for k in range(6)])["waves"]
    auroc = rows.groupby("features")["auroc"].mean()
    assert auroc["rhythm"] > auroc["rr"] + 0.2
    assert auroc["rhythm_and_waves"] == pytest.approx(auroc["rhythm"], abs=0.02)
    assert answer("waves", rows).verdict == "No."


def test_every_mean_at_equal_memory_is_of_the_same_people():
    hearts = [heart(k, faster=0.2) for k in range(3)]
    hearts[1]["t_end"] = np.nan
    rows = contest(["memory"], hearts)["memory"]
    assert set(rows.groupby(["method", "memory_s"])["subject"].sum()) == {"S0S2"}
    assert rows.query("method == 'heart_rate'")["untrained_auroc"].min() > 0.9


def test_it_says_so_if_nobody_could_be_scored():
    plan = Plan([], [], ["waves"], [], False)
    ((question, said),) = fair_answers(Findings(SETTINGS, None, {}, plan))
    assert (question, said.verdict) == ("waves", "Cannot tell.")
