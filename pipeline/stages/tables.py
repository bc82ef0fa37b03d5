"""Stage `tables`: scores and beats → data/tables."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import paths, tables


def run() -> None:
    with writing(paths.TABLES) as store:
        tables.run(read_options(tables.Options), store)
