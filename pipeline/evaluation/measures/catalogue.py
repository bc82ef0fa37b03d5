"""All measures, their columns, and the section of options that they share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeVar

from annotated_types import Ge, Le, MinLen

from pipeline.evaluation.alarms import AnyRule, ConsecutiveRule, MajorityRule, Rule
from pipeline.evaluation.measures.budget import Percent
from pipeline.evaluation.measures.contract import Column, Measure
from pipeline.evaluation.trial import Row, Trial
from pipeline.parts import find_parts, shared_section

MEASURES: dict[str, type[Measure]] = find_parts("pipeline.evaluation.measures", Measure)
COLUMNS = {column.name: column for measure in MEASURES.values() for column in measure.columns}
SomeMeasure = TypeVar("SomeMeasure", bound=Measure)


def columns_of(table: str) -> list[Column]:
    return [c for measure in MEASURES.values() if measure.table == table for c in measure.columns]


@dataclass(frozen=True)
class Detection:
    thresholds: Annotated[tuple[float, ...], MinLen(1)] = tuple(k / 2 for k in range(-4, 9))
    """The thresholds, as log-odds, at which triggers and alarms are also given."""
    compared_rules: tuple[Rule, ...] = (AnyRule(), ConsecutiveRule(), MajorityRule())
    """The alarm rules in the figure of delay against false alarms."""
    compared_budgets: Annotated[tuple[Percent, ...], MinLen(1)] = (0.0, 5.0, 10.0, 20.0, 30.0, 50.0)
    """The budgets of false alarms in the trade-off figure, in percent."""
    min_usable_percent: Annotated[float, Ge(0), Le(100)] = 10.0
    """An event that normal intervals fill less of has no usable signal, and is left out."""
    parts: tuple[Measure, ...] = tuple(measure() for measure in MEASURES.values())

    def measure(self, kind: type[SomeMeasure]) -> SomeMeasure:
        return next(part for part in self.parts if isinstance(part, kind))

    def of(self, trial: Trial, *tables: str) -> Row:
        """One subject's columns of these tables."""
        rows = (measure.of(trial) for measure in self.parts if measure.table in tables)
        return {name: value for row in rows for name, value in row.items()}


if TYPE_CHECKING:
    DetectionSection = Detection
else:
    DetectionSection = shared_section(Detection, MEASURES.values())
