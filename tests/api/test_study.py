"""`run_study`, with a researcher's own method and classifier."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import Birch
from sklearn.compose import make_column_transformer
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import pipeline
from pipeline import FeatureMethod, InputError

pytestmark = pytest.mark.usefixtures("blank_figures")

SPLITS = ("shuffled", "blocked", "subject", "recording")
LIGHT = {
    "engine": {"jobs": 1},
    "detection": {"thresholds": 0},
    "statistics": {"resamples": 100},
    "classifier.boosting.rounds": 2,
    "sham_draws": 1,
}


def mean_rr(beats):
    nn = beats.r.diff().where(beats.normal & beats.normal.shift(fill_value=False))
    mean = nn.set_axis(pd.to_timedelta(beats.r, unit="s")).rolling("30s").mean()
    return pd.DataFrame({"time": beats.r, "mean_rr": mean.to_numpy()}).dropna()


MINE = FeatureMethod("mine", mean_rr, window_s=30)


@pytest.fixture(scope="module")
def result(rr_cohort, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home := tmp_path_factory.mktemp("home"))
        # On W-HRV's unscaled features the default solver stops short, wherever rounding takes it.
        estimator = LogisticRegression(C=100, solver="newton-cholesky")
        found = pipeline.run_study(rr_cohort, [MINE, "whrv"], list(SPLITS), estimator, **LIGHT)
    assert list(home.iterdir()) == []
    return found


def test_own_parts_work_under_every_split_and_with_the_sham(result):
    pairs = [(method, split) for split in SPLITS for method in ("mine", "whrv")]
    assert list(zip(result.table2["method"], result.table2["split"], strict=True)) == pairs
    assert (result.table2["auroc"] > 0.99).all()
    assert set(result.scores["classifier"]) == {"LogisticRegression"}
    assert set(result.tables["sham"]["method"]) == {"mine", "whrv"}
    assert result.table3.query("method == 'mine'")["window_s"].eq(30).all()


def test_the_saved_files_are_the_tables_and_name_the_estimator(result, tmp_path):
    page = result.save(tmp_path).read_text(encoding="utf-8")
    for name in ("subjects", "table2", "table3"):
        saved = pd.read_csv(tmp_path / f"reports/{name}.csv")
        pd.testing.assert_frame_equal(getattr(result, name), saved, check_dtype=False)
    pd.testing.assert_frame_equal(result.scores, pd.read_parquet(tmp_path / "data/scores"))
    assert "the estimator LogisticRegression(C=100, solver=" in page
    assert "mean_rr gave of the last 30 s" in page
    assert "forest" not in page.partition('id="methods"')[2]
    record = json.loads((tmp_path / "reports/run.json").read_text())
    assert record["children"][0]["params"]["classifier.name"] == "LogisticRegression"
    assert {path.name for path in tmp_path.iterdir()} == {"data", "reports"}
    with pytest.raises(InputError, match="no figure 'overveiw'") as refusal:
        result.plot("overveiw")
    names = str(refusal.value).removesuffix(".").partition("Choose from: ")[2].split(", ")
    saved = [file.stem for file in (tmp_path / "reports/figures").glob("*.png")]
    assert sorted(names) == sorted([*saved, "subjects/A", "subjects/B", "subjects/C"])


def scores(cohort, classifier, method=MINE, **options):
    options = LIGHT | {"sham": False, "controls": []} | options
    return pipeline.run_study(cohort, method, "blocked", classifier, **options).scores


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::(distributed|dask|tornado).*")
def test_a_closure_and_a_random_estimator_give_the_same_on_every_engine(rr_cohort):
    from distributed import LocalCluster

    power = 2
    method = FeatureMethod("closure", lambda b: mean_rr(b).eval(f"square = mean_rr**{power}"), 30)
    trees = ExtraTreesClassifier(3, max_depth=1)
    alone = scores(rr_cohort, trees, method)
    pd.testing.assert_frame_equal(scores(rr_cohort, trees, method, engine={"jobs": 2}), alone)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, scheduler_port=0, **options) as cluster:
        engine = {"name": "dask", "address": cluster.scheduler_address}
        pd.testing.assert_frame_equal(scores(rr_cohort, trees, method, engine=engine), alone)
    assert trees.random_state is None and not hasattr(trees, "estimators_")


def test_a_pipeline_may_pick_features_by_name_and_give_margins(rr_cohort):
    picking = make_pipeline(make_column_transformer((StandardScaler(), ["avnn"])), LinearSVC())
    found = scores(rr_cohort, picking, "whrv", subjects="A")
    assert np.mean((found["score"] > 0.5) == found["label"]) > 0.9


def test_options_by_keyword_are_those_of_the_command_line(rr_cohort):
    options = {"method.whrv.window_s": 40, "rule": {"name": "consecutive", "n": 2}, "sham": False}
    found = pipeline.run_study(
        [rr_cohort], "whrv", "shuffled", subjects=["A"], experiment="quick", **LIGHT, **options
    )
    assert found.table3["window_s"].tolist() == [40]
    assert found.tables["tradeoff"]["rule"][0] == "consecutive 2"
    assert found.subjects["classifier"].tolist() == ["forest"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda b: b[["r", "normal"]], "'bad' returned no column 'time'"),
        (lambda b: mean_rr(b)[::-1], "'bad' gave rows out of time order"),
        (lambda b: mean_rr(b).assign(x=np.inf), "'bad' gave an infinite 'x'"),
        (lambda b: mean_rr(b).assign(x="a"), "'bad' returned 'x' as str"),
        (lambda b: mean_rr(b).eval("time = 1000 * time"), "'bad' gave times .* in seconds"),
        (lambda b: None, "'bad' returned NoneType"),
        (lambda b: b.qt, r"'bad' failed: AttributeError.*test_study.py, line"),
    ],
)
def test_a_faulty_function_is_named(rr_cohort, function, message):
    with pytest.raises(InputError, match=message):
        scores(rr_cohort, "forest", FeatureMethod("bad", function))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classifier": Birch()}, "Birch gives no score"),
        ({"classifier": LogisticRegression}, "Give an instance"),
        ({"classifier": LogisticRegression(C=-1)}, "LogisticRegression failed"),
        ({"classifier": "forrest"}, "Did you mean 'forest'"),
        ({"methods": [mean_rr]}, "Wrap a function"),
        ({"methods": [MINE, MINE]}, "Two methods are named 'mine'"),
        ({"methods": []}, "at least one"),
        ({"sead": 1}, "Did you mean 'seed'"),
        ({"output": "out"}, "save"),
    ],
)
def test_a_mistaken_argument_names_its_cure(rr_cohort, options, message):
    with pytest.raises(InputError, match=message):
        pipeline.run_study(rr_cohort, **{"methods": "whrv", **LIGHT, **options})
