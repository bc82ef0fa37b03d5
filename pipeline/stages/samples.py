"""Stage `samples`: beats → data/samples, for one method or for all others."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import paths, samples


def run(stage: str) -> None:
    with writing(paths.SAMPLES, stage=stage) as store:
        samples.run(read_options(samples.Options), store)
