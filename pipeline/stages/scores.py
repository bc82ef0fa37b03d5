"""Stage `scores`: samples → real and sham scores, for one method or for all others."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import paths, scores


def run(stage: str) -> None:
    with writing(paths.SCORES, paths.SHAM, paths.SHAM_DRAWS, stage=stage) as store:
        scores.run(read_options(scores.Options), store)
