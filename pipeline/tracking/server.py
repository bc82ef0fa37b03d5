"""MLflow's web page as `beatstress ui` serves it: its addresses, and the columns of its list.

Left alone, the page opens on "GenAI" and lists no metrics. It keeps both choices in the browser,
where no setting of the server reaches them. So we serve MLflow's own page with a short script put
before it. That script, the saved view and the addresses use names that MLflow does not document.
If it changes them, the page merely has its own defaults, and tests/tracking/test_server.py fails.
"""

import json
import os
from importlib import resources
from typing import Any

from pipeline.tracking.logged_runs import LEAD_SPLIT

VIEWS = "BEATSTRESS_UI_VIEWS"
"""This environment variable hands the server the view of each experiment, as JSON."""
_MODEL_TRAINING = "workflowType=machine_learning"
"""Without this in its address, the page shows MLflow's views of traces."""
_VIEW_TAG = "mlflow.sharedViewState.main-metrics"
_IS_A_STUDY = "tags.mlflow.source.name = 'pipeline.run' AND attributes.status != 'FAILED'"
_RUNS_LOOKED_AT = 100
_MOST_OPTIONS = 3
_MOST_AUROCS = 8
_SCRIPT = """<script>try {
  localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
  localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
  for (const [id, ours] of Object.entries(%s)) {
    const key = `MLflowLocalStorage-1.1-ExperimentPage-["${id}"]-ReactComponentState`;
    const view = JSON.parse(localStorage[key] ?? "{}");
    if (!view.selectedColumns?.some(name => name.startsWith("metrics."))
        || String(view.selectedColumns) === localStorage["beatstress.columns." + id]) {
      localStorage[key] = JSON.stringify({...view, ...ours});
      localStorage["beatstress.columns." + id] = ours.selectedColumns;
    }
  }
} catch {}</script>"""
"""The script sets the list's columns, unless the user has chosen metrics of their own."""


def create_app() -> Any:
    """Make the web application that `mlflow ui --app-name beatstress` runs."""
    from mlflow.server.fastapi_app import app as mlflows_app
    from starlette.responses import HTMLResponse

    try:
        page = (resources.files("mlflow.server") / "js/build/index.html").read_text("utf-8")
    except FileNotFoundError:
        return mlflows_app
    views = json.loads(os.environ.get(VIEWS, "{}"))
    # Escaping "<" keeps a name in a view from ending the script.
    script = _SCRIPT % json.dumps(views).replace("<", "\\u003c")
    page = page.replace("<script", script + "<script", 1)

    async def app(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "http" and scope["path"] == "/":
            response = HTMLResponse(page, headers={"X-Frame-Options": "SAMEORIGIN"})
            await response(scope, receive, send)
        else:
            await mlflows_app(scope, receive, send)

    return app


def run_page(experiment: str, run: str) -> str:
    return f"/#/experiments/{experiment}/runs/{run}?{_MODEL_TRAINING}"


def list_page(experiment: str) -> str:
    return f"/#/experiments/{experiment}/runs?{_MODEL_TRAINING}"


def studies_of(client: Any, experiment: str) -> list[Any]:
    """List an experiment's latest studies, the newest first, without the runs inside them."""
    runs = client.search_runs([experiment], _IS_A_STUDY, max_results=_RUNS_LOOKED_AT)
    return [run for run in runs if "mlflow.parentRunId" not in run.data.tags]


def save_view(client: Any, experiment: str, now_ms: int) -> None:
    """Save the main view as the page itself would, so that a plain `mlflow ui` offers it too."""
    if studies := studies_of(client, experiment):
        state = json.dumps(main_view(studies))
        view = {"name": "Main metrics", "createdAt": now_ms, "state": state}
        client.set_experiment_tag(experiment, _VIEW_TAG, json.dumps(view))


def main_view(studies: list[Any]) -> dict[str, Any]:
    """Choose the list's columns: the options in which the studies differ, and the main AUROCs."""
    chosen = {}
    for name in _differing_options(studies):
        chosen[f"params.`{name}`"] = _width_px(name)
    for name in (*_main_aurocs(studies[0]), "auroc"):
        chosen[f"metrics.`{name}`"] = _width_px(name)

    name_px = 60 + max(_width_px(study.info.run_name) for study in studies)
    widths_px = {
        "attributes.`Run Name`": min(max(name_px, 320), 560),
        "runDateAndNestInfo": 150,
        "duration": 80,
        **chosen,
    }
    return {
        "selectedColumns": list(chosen),
        "columnOrder": list(widths_px),
        "columnWidths": widths_px,
    }


def _differing_options(studies: list[Any]) -> list[str]:
    """List options that take more than one value, first those that set the newest studies apart."""
    newest_values: dict[str, str] = {}
    differing = []
    for study in studies:
        for name, value in sorted(study.data.params.items()):
            newest_values.setdefault(name, value)
            if value != newest_values[name] and name not in differing:
                differing.append(name)
    return differing[:_MOST_OPTIONS]


def _main_aurocs(study: Any) -> list[str]:
    """Name the AUROCs of the methods and of heart rate, under the split that the answers use."""
    kinds = ("auroc/", "control_auroc/heart_rate")
    names = [name for name in study.data.metrics if name.startswith(kinds)]
    if not names:
        return []
    split = study.data.tags.get(LEAD_SPLIT)
    if not split:  # Earlier releases logged no such tag.
        split = names[0].rpartition("_")[2]
    return [name for name in names if name.endswith(f"_{split}")][:_MOST_AUROCS]


def _width_px(text: str) -> int:
    return 40 + 7 * len(text)
