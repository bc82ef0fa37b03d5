"""What MLflow's list and comparison show of a study."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from pipeline.report.mlflow_record import record_study
from pipeline.tracking.server import main_view
from tests.evaluation.planted import seeing, study


@pytest.fixture(scope="module")
def results():
    return study({"hbm": seeing(1), "whrv": seeing(2)}, 3, ("shuffled", "blocked"))


def logged(results, *overrides):
    asked = replace(results, settings=replace(results.settings, overrides=overrides))
    return record_study(asked, [], []).study


def test_a_runs_name_starts_with_its_last_single_option(results):
    run = logged(results, "dataset=folder", "classifier=forest", "method.whrv.window_s=120")
    assert run.name == "whrv.window_s=120 classifier=forest: planted"


@pytest.mark.parametrize(
    ("option", "metric"),
    [
        ("method.whrv.window_s=120", "auroc/whrv_blocked"),
        ("split.shuffled.folds=3", "auroc/hbm_shuffled"),
        ("detection.budget_percent=5", "budget_delay_s/hbm_blocked"),
        ("rule=majority", "false_alarms_per_hour/hbm_blocked"),
        ("seed=1", "mean_auroc/all_methods_and_splits"),
    ],
)
def test_a_comparison_opens_on_what_the_option_can_change(results, option, metric):
    assert next(iter(logged(results, option).metrics)) == metric


def test_the_lists_columns_are_the_options_that_differ(results):
    run = logged(results, "split.shuffled.folds=3")

    def stored(window_s):
        params = run.params | {"method.whrv.window_s": window_s}
        data = SimpleNamespace(params=params, metrics=run.metrics, tags=run.tags)
        return SimpleNamespace(data=data, info=SimpleNamespace(run_name=run.name))

    assert main_view([stored("120"), stored("80")])["selectedColumns"] == [
        "params.`method.whrv.window_s`",
        "metrics.`auroc/hbm_blocked`",
        "metrics.`auroc/whrv_blocked`",
        "metrics.`auroc`",
    ]
