"""What is logged to MLflow, as plain values. It lies beside the results, to be logged any time."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pipeline.checking import Config, flatten
from pipeline.cohort.datasets import Text
from pipeline.provenance import git_commit, versions

LEAD_SPLIT = "lead_split"
"""A study's tag with the split that its answers rest on."""
_NOT_PARAMETERS = ("cache", "output", "tracking")


class TrackingError(Exception):
    """MLflow could not be reached or written. The results on disk are not affected."""


@dataclass(frozen=True)
class Tracking:
    enabled: bool = True
    """Whether to log to MLflow."""
    uri: Text | None = None
    """Where. By default `MLFLOW_TRACKING_URI`, or else `mlflow.db`."""
    experiment: Text = "stress"
    """MLflow's experiment."""
    run_name: Text | None = None
    """By default, the cohort and the options that were given."""


@dataclass(frozen=True)
class Run:
    name: str
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    description: list[str] = field(default_factory=list)
    """Blocks of Markdown, the most important first."""


@dataclass(frozen=True)
class StudyRecord:
    """reports/run.json stores the names of these fields, and of those inside them."""

    study: Run
    children: list[Run]
    """One for each method and split, which its parameters `method` and `split` name."""
    tracking: Tracking
    format: Literal[1] = 1


def parameters(config: Config) -> dict[str, str]:
    shown = {key: value for key, value in config.items() if key not in _NOT_PARAMETERS}
    return {key: _one_line(value) for key, value in flatten(shown)}


def origin_tags(command: str, digest: str, simulated: bool) -> dict[str, str]:
    commit, edited = git_commit()
    tags = {"mlflow.source.name": command, "data_digest": digest, "simulated": str(simulated)}
    if commit:
        tags |= {"mlflow.source.git.commit": commit, "mlflow.source.git.dirty": str(edited)}
    return tags | {"mlflow.versions": " ".join(f"{k}={v}" for k, v in versions().items())}


def _one_line(value: Any) -> str:
    """A list on one line. The UI would give each item of a JSON list its own."""
    if isinstance(value, list):
        nested = any(isinstance(item, list | dict) for item in value)
        return ("; " if nested else ", ").join(map(_one_line, value))
    return str(value)
