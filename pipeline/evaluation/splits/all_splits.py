"""The splits on offer, and the type that options are checked against."""

from typing import TYPE_CHECKING

from pipeline.evaluation.splits.split import Split
from pipeline.parts import any_kind, find_parts

SPLITS: dict[str, type[Split]] = find_parts("pipeline.evaluation.splits", Split)

if TYPE_CHECKING:
    AnySplit = Split
else:
    AnySplit = any_kind(SPLITS.values())
