"""The MLflow experiment that holds the runs: its description, and the columns of its list."""

import json
from pathlib import Path
from typing import Any

from pipeline.tracking.database import ARTIFACTS
from pipeline.tracking.record import TrackingError

_VIEW_TAG, _NOTE_TAG = "mlflow.sharedViewState.main-metrics", "mlflow.note.content"
_DESCRIPTION = (
    'Choose "Model training" at the top left, and then this experiment. Each run is a beatstress '
    "study, with the answers and Tables II and III on its Overview, and a run inside it for each "
    'method and split. The saved view "Main metrics" lists their scores.'
)


def open_experiment(client: Any, name: str, database: Path | None) -> str:
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        artifacts = (database.parent / ARTIFACTS).as_uri() if database else None
        try:
            kind = {"mlflow.experimentKind": "custom_model_development"}
            client.create_experiment(name, artifacts, kind)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another run was a moment faster.
                raise
    experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage == "deleted":
        raise TrackingError(f"the experiment '{name}' was deleted; set tracking.experiment")
    if _NOTE_TAG not in experiment.tags:
        client.set_experiment_tag(experiment.experiment_id, _NOTE_TAG, _DESCRIPTION)
    return str(experiment.experiment_id)


def main_view(metrics: list[str]) -> dict[str, Any]:
    """A study's AUROCs under the split of its first one, and `auroc` for the runs inside it."""
    aurocs = [n for n in metrics if n.startswith(("auroc/", "control_auroc/heart_rate"))]
    split = "".join(aurocs[:1]).rpartition("_")[2]
    shown = [name for name in aurocs if name.endswith(f"_{split}")][:8]
    widths = {f"metrics.`{name}`": 40 + 7 * len(name) for name in ("auroc", *shown)}
    first = {"attributes.`Run Name`": 320, "runDateAndNestInfo": 150, "duration": 80}
    columns = first | widths
    return {"selectedColumns": [*widths], "columnOrder": [*columns], "columnWidths": columns}


def save_view(client: Any, experiment: str, metrics: list[str], now_ms: int) -> None:
    """In the form in which the UI saves one."""
    state = json.dumps(main_view(metrics))
    view = {"name": "Main metrics", "createdAt": now_ms, "state": state}
    client.set_experiment_tag(experiment, _VIEW_TAG, json.dumps(view))
