"""What every measure is: frozen options that turn a subject's trial into columns of a table."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal

from pipeline.evaluation.trial import Row, Trial
from pipeline.parts import Part

Limits = tuple[float, float]
ANY, POSITIVE, SHARE, PERCENT = (-inf, inf), (0.0, inf), (0.0, 1.0), (0.0, 100.0)


@dataclass(frozen=True)
class Column:
    """The one declaration of a result column, for the files, the report, MLflow and the manual."""

    name: str
    title: str
    meaning: str
    digits: int = 1
    limits: Limits = POSITIVE
    """The values that it can take. Its interval stays within them."""
    compared: bool = False
    """Whether differences between methods are tested."""
    headline: bool = False
    """Whether DVC's metrics and MLflow's run of the whole study show it."""
    counted: bool = False
    """Whether it is summed over subjects, not averaged."""
    shown: Literal["with interval", "plain", "aside"] = "with interval"
    """How the report's Table II or III shows it; `aside` is in a table of its own."""


class Measure(Part, ABC):
    """Its options share the section `detection`."""

    kind: ClassVar[str]
    table: ClassVar[Literal["table2", "table3"]] = "table3"
    columns: ClassVar[tuple[Column, ...]]

    @abstractmethod
    def of(self, trial: Trial) -> Row:
        """One subject's value for each column. One that is undefined is NaN."""

    def note(self) -> str:
        """What a reader of its table must know."""
        return ""

    def sentence(self) -> str:
        """For the methods paragraph."""
        return ""
