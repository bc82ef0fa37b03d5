"""What is logged to MLflow, as plain values, and the options that say where.

A study's runs are saved beside its results as reports/run.json. So they can be logged at any later
time, and nothing here needs MLflow itself.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from pipeline.checking import Config, flatten
from pipeline.cohort.datasets import Text
from pipeline.provenance import git_commit, study_commit, versions

LEAD_SPLIT = "lead_split"
"""This tag of a study's run names the split that its answers rest on."""
_NOT_PARAMETERS = ("cache", "output", "tracking")


class TrackingError(Exception):
    """MLflow could not be reached or written. The results on disk are not affected."""


@dataclass(frozen=True)
class Tracking:
    enabled: bool = True
    """Set this to false to log nothing to MLflow."""
    uri: Text | None = None
    """Runs are logged to this database or server. The default is `MLFLOW_TRACKING_URI`, or else
    the file `mlflow.db`."""
    experiment: Text = "stress"
    """Runs are logged to the MLflow experiment of this name."""
    run_name: Text | None = None
    """The run gets this name in MLflow. The default is made of the cohort's name and the options
    that were given."""


@dataclass(frozen=True)
class Run:
    name: str
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    description: list[str] = field(default_factory=list)
    """These blocks of Markdown have the most important first, since MLflow may not take all."""


@dataclass(frozen=True)
class StudyRecord:
    """All runs of one study. The names of the fields here and in `Run` are run.json's format."""

    study: Run
    children: list[Run]
    """There is one run for each method and split. Its parameters `method` and `split` name them."""
    tracking: Tracking
    format: Literal[1] = 1


def parameters(config: Config) -> dict[str, str]:
    """Turn the options into MLflow's parameters, such as `method.whrv.window_s`."""
    shown = {key: value for key, value in config.items() if key not in _NOT_PARAMETERS}
    return {key: _one_line(value) for key, value in flatten(shown)}


def origin_tags(
    command: str, digest: str, simulated: bool, cohort_folder: str = ""
) -> dict[str, str]:
    """Make the tags that say which command, data, code and libraries a run came from."""
    tags = {"mlflow.source.name": command, "data_digest": digest, "simulated": str(simulated)}
    commit, edited = git_commit()
    if commit:
        tags["mlflow.source.git.commit"] = commit
        tags["mlflow.source.git.dirty"] = str(edited)
    commit, edited = study_commit(cohort_folder)
    if commit:
        tags["study_commit"] = commit
        tags["study_had_changes"] = str(edited)
    tags["mlflow.versions"] = " ".join(f"{name}={version}" for name, version in versions().items())
    return tags


def _one_line(value: Any) -> str:
    """Write a list on one line. MLflow's page would give each item of a JSON list its own."""
    if not isinstance(value, list):
        return str(value)
    is_nested = any(isinstance(item, list | dict) for item in value)
    separator = "; " if is_nested else ", "
    return separator.join(_one_line(item) for item in value)
