"""Stage `controls`: beats → data/controls."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import controls, paths


def run() -> None:
    with writing(paths.CONTROLS) as store:
        controls.run(read_options(controls.Options), store)
