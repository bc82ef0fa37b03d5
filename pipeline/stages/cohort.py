"""Stage `cohort`: the recordings and the protocol → data/cohort.json and data/plan.json."""

from pathlib import Path

from pipeline.stages.project import read_options
from pipeline.workflow import plan
from pipeline.workflow.folder import start_store


def run() -> None:
    start_store(Path(), *plan.prepare(read_options(plan.Options)))
