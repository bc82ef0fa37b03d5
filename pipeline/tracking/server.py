"""MLflow's own server, whose page starts in "Model training" and lists the main metrics.

The page keeps both choices in the browser alone, and no setting of the server reaches them. So a
script is put before it. If MLflow renames what that sets, the page merely has its own defaults.
"""

import json
import os
from importlib import resources
from typing import Any

VIEWS = "BEATSTRESS_UI_VIEWS"
"""The environment variable with the view of each experiment, as JSON."""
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


def create_app() -> Any:
    """For `mlflow ui --app-name beatstress`."""
    from mlflow.server.fastapi_app import app
    from starlette.responses import HTMLResponse

    page = (resources.files("mlflow.server") / "js/build/index.html").read_text("utf-8")
    views = json.dumps(json.loads(os.environ.get(VIEWS, "{}"))).replace("<", "\\u003c")
    page = page.replace("<script", _SCRIPT % views + "<script", 1)

    async def with_our_page(scope: Any, receive: Any, send: Any) -> None:
        is_page = scope["type"] == "http" and scope["path"] == "/"
        ours = HTMLResponse(page, headers={"X-Frame-Options": "SAMEORIGIN"})
        await (ours if is_page else app)(scope, receive, send)

    return with_our_page
