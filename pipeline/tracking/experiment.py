"""The MLflow experiment that holds the runs: its description, and the columns of its list."""

import json
from pathlib import Path
from typing import Any

from pipeline.tracking.database import ARTIFACTS
from pipeline.tracking.record import LEAD_SPLIT, TrackingError

_VIEW_TAG, _NOTE_TAG = "mlflow.sharedViewState.main-metrics", "mlflow.note.content"
_STUDIES = "tags.mlflow.source.name = 'pipeline.run' AND attributes.status != 'FAILED'"
_RUNS_LOOKED_AT = 100
_MOST_OPTIONS = 3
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


def studies_of(client: Any, experiment: str) -> list[Any]:
    """Its latest studies, the newest first, without the runs inside them."""
    runs = client.search_runs([experiment], _STUDIES, max_results=_RUNS_LOOKED_AT)
    return [run for run in runs if "mlflow.parentRunId" not in run.data.tags]


def main_view(studies: list[Any]) -> dict[str, Any]:
    """The list's columns: the options in which the studies differ, and the newest one's AUROCs."""
    aurocs = [
        name
        for name in studies[0].data.metrics
        if name.startswith(("auroc/", "control_auroc/heart_rate"))
    ]
    lead = studies[0].data.tags.get(LEAD_SPLIT) or "".join(aurocs[:1]).rpartition("_")[2]
    shown = [name for name in aurocs if name.endswith(f"_{lead}")][:8]
    widths = {f"params.`{name}`": _width(name) for name in _differing(studies)}
    widths |= {f"metrics.`{name}`": _width(name) for name in (*shown, "auroc")}
    longest = max((study.info.run_name for study in studies), key=len)
    first = {
        "attributes.`Run Name`": min(max(60 + _width(longest), 320), 560),
        "runDateAndNestInfo": 150,
        "duration": 80,
    }
    columns = first | widths
    return {"selectedColumns": [*widths], "columnOrder": [*columns], "columnWidths": columns}


def _differing(studies: list[Any]) -> list[str]:
    """Options that take more than one value. Those that set the newest studies apart come first."""
    first_seen: dict[str, str] = {}
    differing: dict[str, None] = {}
    for study in studies:
        for name, value in sorted(study.data.params.items()):
            if first_seen.setdefault(name, value) != value:
                differing[name] = None
    return list(differing)[:_MOST_OPTIONS]


def _width(text: str) -> int:
    """In pixels."""
    return 40 + 7 * len(text)


def save_view(client: Any, experiment: str, now_ms: int) -> None:
    """In the form in which the UI saves one."""
    if studies := studies_of(client, experiment):
        state = json.dumps(main_view(studies))
        view = {"name": "Main metrics", "createdAt": now_ms, "state": state}
        client.set_experiment_tag(experiment, _VIEW_TAG, json.dumps(view))
