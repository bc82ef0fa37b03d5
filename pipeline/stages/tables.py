"""Stage `tables`: scores and beats → data/tables."""

from pipeline.stages.project import read_options, writing
from pipeline.workflow import hrv, paths, tables


def run() -> None:
    with writing(paths.TABLES) as store:
        hrv.run(options := read_options(tables.Options), store)
        tables.run(options, store)
