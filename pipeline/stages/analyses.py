"""Stage `analyses`: beats → data/analyses."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import analyses, paths


def run() -> None:
    with writing(paths.ANALYSES) as store:
        analyses.run(read_options(analyses.Options), store)
