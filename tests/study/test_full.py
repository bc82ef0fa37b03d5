"""One run of everything on a small, awkward cohort, then a look at all that it made."""

import html
import json
import subprocess
import sys
import urllib.request

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pipeline.config.composing import Groups
from pipeline.evaluation.claims.answers import QUESTIONS
from pipeline.evaluation.claims.fair_answers import FAIR_QUESTIONS

EVALUATED = ["007", "=1+1", "../<b>$x^$"]
COMPARED = "group == 'all' and split == 'shuffled' and smoothing == 1 and method in ('hbm', 'whrv')"
SPLITS = [split for split in Groups("run").choices("split") if split != "cohort"]
SMALL = [
    "classifier=forest", "classifier.trees=4", "statistics.resamples=100",
    "engine.jobs=1", "classifier.boosting.rounds=3", "sham_draws=2", "detection.chance_shifts=10",
    "detection.thresholds=[0,1]", "split.shuffled.folds=2", "split.blocked.folds=3",
]  # fmt: skip


@pytest.fixture(scope="module")
def home(tmp_path_factory, visit, write_cohort):
    folder = tmp_path_factory.mktemp("study")
    visits = [
        visit(name, 30.0, n) for name, n in (("FF01", 0), ("FF01", 1), ("FF02", 0), ("ATC01", 0))
    ]
    signals, stages = [recording.signal for recording, _ in visits], visits[0][1].stages
    rows = [
        ("007", "a", signals[0], stages),
        ("007", "a", signals[1], visits[1][1].stages),
        ("=1+1", "a", signals[2], visits[2][1].stages),
        ("../<b>$x^$", "b & <i>", signals[3], visits[3][1].stages),
        ("flat", "a", np.zeros(len(signals[0])), stages),
        ("NA", "a", signals[0], stages[:2]),
    ]
    write_cohort(folder / "João's study (2)", rows)
    return folder


@pytest.fixture(scope="module")
def dataset(home):
    return ["dataset=folder", f"dataset.path={home}/João's study (2)"]


@pytest.fixture(scope="module")
def printed(command, home, dataset):
    analyses = ["analyses.subsets=[[rt],[rt,rr]]", "analyses.windows_s=[40,80]"]
    analyses.append("analyses.memories_s=[10]")
    return command(
        "run", "experiment=full", *dataset, *SMALL, *analyses, "output=out", cwd=home
    ).stdout


@pytest.fixture(scope="module")
def table(home, printed):
    def read(name):
        file = home / f"out/reports/{name}.csv"
        return pd.read_csv(file, dtype={"subject": str}, keep_default_na=False, na_values=[""])

    return read


def test_the_run_ends_with_the_tables_and_where_to_look(printed):
    for text in ("Table II.", "Table III.", "Delay at budget", "report.html", "mlflow ui"):
        assert text in printed
    assert len(printed.splitlines()) <= 53
    assert max(len(line) for line in printed.splitlines() if "report.html" not in line) <= 100


def test_the_terminal_and_the_page_give_the_answers_of_claims_csv(home, printed, table):
    page = html.unescape((home / "out/reports/report.html").read_text(encoding="utf-8"))
    assert list(table("claims")["question"].unique()) == list(QUESTIONS)
    assert set(table("claims")["split"].dropna()) == {"subject"}
    texts = ["question", "verdict", "summary", "details"]
    claims = pd.concat(table(name)[texts].fillna("") for name in ("claims", "fair_claims"))
    answers = claims.query("question != 'caution'")
    assert len(answers) == 7
    for part in ("verdict", "summary"):
        assert all(text in " ".join(printed.split()) for text in answers[part])
    for part in ("verdict", "summary", "details"):
        assert all(text in page for text in claims[part])
    for step in (
        "4 recordings of 3 subjects",
        "Lomb-Scargle",
        "Holm",
        "Departures",
        "Time a verdict",
        "Sham AUROC",
        "HBM − W-HRV",
    ):
        assert step in page


def test_the_controls_stand_beside_every_split(table):
    found = table("controls").query("group == 'all'")
    assert sorted(zip(found["control"], found["split"], strict=True)) == [
        (control, split)
        for control in ("clock", "heart_rate_calibrated")  # These files have no accelerometer.
        for split in SPLITS
    ]
    assert set(table("subjects").query("split == 'shuffled'")["sham_draws"]) == {2}


def test_every_method_is_in_every_table(table):
    for name in ("subjects", "table2", "table3", "sham", "instants", "tradeoff", "roc", "sweep"):
        assert sorted(set(table(name)["method"])) == Groups("run").choices("method")
    assert sorted(set(table("table2")["split"])) == SPLITS
    assert set(table("table2")["group"]) == {"a", "b & <i>", "all"}
    assert set(table("sham")) > set(table("table2"))
    assert set(table("subsets")["features"]) == {"rt", "rt, rr"}
    assert (len(table("weights")), len(table("windows")), len(table("clouds"))) == (9, 4, 4)
    assert set(table("memory")["method"]) == {"hbm", "whrv", "heart_rate"}
    assert set(table("memory")["group"]) == set(table("waves")["group"]) == {"a", "b & <i>", "all"}
    assert set(table("memory")["split"]) == set(table("waves")["split"]) == {"subject"}


def test_the_share_of_wider_clouds_follows_from_the_samples(home, table):
    samples = pd.read_parquet(home / "out/data/samples/poincare").query("subject != 'NA'")
    each = samples.groupby("subject").apply(lambda s: roc_auc_score(s["label"], s["feature:sd1"]))
    stated = table("clouds").set_index("measure").loc["sd1", ["auroc", "wider_percent"]]
    assert list(stated) == pytest.approx([each.mean(), 100 * (each > 0.5).mean()])


def test_the_released_files_and_columns_are_there(home, printed, released):
    for name, columns in released["columns"].items():
        read = pd.read_csv if name.endswith(".csv") else pd.read_parquet
        assert set(columns) <= set(read(home / "out" / name)), name
    missing = {name for name in released["files"] if not (home / "out" / name).exists()}
    # Only a search among classifiers has winners, and this run has none.
    assert missing <= {"reports/tables/winners.tex"}


def test_table_2_follows_from_the_scores(home, table):
    scores = pd.read_parquet(home / "out/data/scores")
    assert set(scores["subject"]) == set(EVALUATED)
    for _, own in scores.groupby(["subject", "recording", "method", "split"]):
        assert (np.diff(own["time"]) > 0).all()
    each = scores.groupby(["method", "split", "subject"]).apply(
        lambda own: roc_auc_score(own["label"], own["score"])
    )
    stated = (
        table("table2").query("group == 'all' and smoothing == 1").set_index(["method", "split"])
    )
    np.testing.assert_allclose(
        stated["auroc"].sort_index(), each.groupby(["method", "split"]).mean()
    )
    assert stated.loc[("hbm", "shuffled"), "auroc"] > 0.7


def test_no_method_is_scored_on_the_calibration_span_of_unseen_subjects(home, printed):
    first = pd.read_parquet(home / "out/data/scores").groupby(["split", "method"])["time"].min()
    assert first["subject"].min() > 290
    assert first["shuffled"].max() < 200


def test_who_cannot_be_evaluated_is_left_out_with_the_reason(table):
    reasons = table("left_out").groupby("subject")["reason"].first()
    assert "no heartbeat" in reasons["flat"]
    assert reasons["NA"] == "no stress samples"
    assert "'=1+1" in set(table("subjects")["subject"])


def test_nothing_is_written_outside_the_output(home, printed):
    made = {path.name for path in home.iterdir() if not path.name.startswith("mlflow.db")}
    assert made == {"João's study (2)", "out", "mlartifacts"}
    assert {path.name for path in (home / "out").iterdir()} == {"data", "reports"}
    for figure in (home / "out/reports/figures").rglob("*.png"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_the_report_in_a_browser(home, printed, browser):
    browser.goto((home / "out/reports/report.html").as_uri())
    *questions, caution = QUESTIONS.values()
    asked = [*questions, *FAIR_QUESTIONS.values(), caution]
    assert browser.locator(".answer dt").all_text_contents() == asked
    assert "bpm [" not in browser.inner_text(".answer")
    browser.locator(".answer summary").first.click()
    assert "bpm [" in browser.inner_text(".answer")
    assert browser.locator(".table2").is_visible()
    assert not browser.locator(".table3_budget").is_visible()
    browser.locator(".notice summary").click()
    assert "Cannot tell them apart" in browser.inner_text(".answer")
    assert not browser.locator("h3").first.is_visible()
    browser.get_by_role("heading", name="Subjects", exact=True).click()
    browser.locator("h3").first.click()
    assert browser.locator(".subject img").first.is_visible()
    assert "no heartbeat" in browser.locator(".notice").first.inner_text()
    assert browser.locator("h3").all_text_contents() == [*EVALUATED, "flat", "NA"]
    assert browser.locator("b, i").count() == 0
    widths = browser.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list((home / "out/reports/figures").rglob("*.png")))
    assert min(widths) > 500
    assert not {"nan", "None", "inf"} & set(browser.text_content("body").split())
    assert browser.refused == browser.errors == []


def test_mlflow_holds_the_study_with_a_child_for_each_method_and_split(home, table):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{home}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("stress").experiment_id])
    assert {run.info.status for run in runs} == {"FINISHED"}
    (study,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    logged = {
        (run.data.params["method"], run.data.params["split"]): run.data.metrics["auroc"]
        for run in runs
        if run is not study
    }
    stated = (
        table("table2").query("group == 'all' and smoothing == 1").set_index(["method", "split"])
    )
    assert logged == pytest.approx(stated["auroc"].to_dict())
    assert {"budget_delay_s/hbm_blocked", "control_auroc/clock_subject"} <= set(study.data.metrics)
    assert {"memory_auroc/whrv_10s", "waves_gain/rhythm_and_waves"} <= set(study.data.metrics)
    assert FAIR_QUESTIONS["waves"] in study.data.tags["mlflow.note.content"]
    assert len(study.data.tags["data_digest"]) == 16
    tables = {entry["path"] for entry in json.loads(study.data.tags["mlflow.loggedArtifacts"])}
    assert {"table2.json", "table3.json", "sham.json", "memory.json", "waves.json"} <= tables
    files = {artifact.path for artifact in client.list_artifacts(study.info.run_id)}
    assert {"report.html", "config.yaml", "figures"} <= files


@pytest.fixture
def mlflow_ui(home, printed):
    """Its address, and the link that it prints first."""
    words = [sys.executable, "-m", "pipeline.ui", "port=0", "open=false"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(words, cwd=home, **pipes) as server:
        try:
            link = next(line for line in server.stdout if "Latest study" in line).split()[-1]
            yield link.partition("/#")[0], link
        finally:
            server.terminate()
            server.communicate(timeout=60)  # It ends once no server holds the pipe.


def test_the_mlflow_ui_in_a_browser(browser, mlflow_ui, command, home, table):
    from mlflow import MlflowClient

    mlflow_ui, latest = mlflow_ui
    browser.goto(mlflow_ui)
    browser.get_by_text('Choose "Model training"').wait_for()
    browser.get_by_role("link", name="stress", exact=True).click()
    browser.get_by_role("columnheader", name="auroc/hbm_subject").first.wait_for()
    browser.get_by_role("link", name="memories_s=[10]").click()
    browser.wait_for_url(lambda url: url.startswith(latest.partition("?")[0]))
    browser.get_by_text("Which method finds stress better?").wait_for()
    browser.get_by_role("tab", name="Artifacts").click()
    for name, column in (("table2.json", "auroc"), ("table3.json", "d_percent")):
        browser.get_by_text(name, exact=True).click()
        browser.get_by_role("columnheader").get_by_text(column, exact=True).wait_for()
        browser.get_by_role("cell").get_by_text("hbm, shuffled, a", exact=True).wait_for()
    browser.get_by_text("figures", exact=True).click()
    browser.get_by_text("overview.png", exact=True).click()
    browser.wait_for_function("[...document.images].some(image => image.naturalWidth > 900)")
    runs = MlflowClient(f"sqlite:///{home}/mlflow.db").search_runs(["1"])
    wanted = ("HBM, shuffled", "W-HRV, shuffled")
    children = [run.info.run_id for run in runs if run.info.run_name in wanted]
    browser.goto(f'{mlflow_ui}/#/compare-runs?runs={json.dumps(children)}&experiments=["1"]')
    browser.get_by_text("Comparing 2 Runs").wait_for()
    browser.get_by_role("link", name="auroc", exact=True).wait_for()
    for value in table("table2").query(COMPARED)["auroc"]:
        browser.get_by_text(f"{value:.3f}".rstrip("0").rstrip("."), exact=True).first.wait_for()
    # The same server takes results that were made while it was down.
    words = ("output=out", f"tracking.uri={mlflow_ui}", "tracking.experiment=later")
    assert mlflow_ui in command("log", *words, cwd=home).stdout
    with urllib.request.urlopen(
        f"{mlflow_ui}/api/2.0/mlflow/experiments/get-by-name?experiment_name=later"
    ) as answer:
        assert json.load(answer)["experiment"]["name"] == "later"
