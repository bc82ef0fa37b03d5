"""Stage `beats`: recordings → data/beats and data/shapes."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import beats, paths


def run() -> None:
    with writing(paths.BEATS, paths.SHAPES) as store:
        beats.run(read_options(beats.Options), store)
