"""The classifiers on offer, and what a study's choice among them means."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pipeline.classifiers.contract import Candidate, Family
from pipeline.classifiers.foreign import Estimator
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.level import NoFamily
from pipeline.errors import suggest
from pipeline.parts import NO_OPTION, find_parts, shared_section

FAMILIES: dict[str, type[Family]] = find_parts("pipeline.classifiers", Family)
AUTO, SEARCH = "auto", "search"
NAMES = (AUTO, SEARCH, *(kind for kind, family in FAMILIES.items() if family.learns))
SomeFamily = TypeVar("SomeFamily", bound=Family)


@dataclass(frozen=True)
class Classifier:
    name: str = AUTO
    estimator: Annotated[Any, NO_OPTION] = None
    """The user's own, which then stands in for every built-in one that learns."""
    parts: tuple[Family, ...] = tuple(family() for family in FAMILIES.values())

    def __post_init__(self) -> None:
        if self.name not in (*NAMES, NoFamily.kind):
            raise ValueError(f"there is no classifier '{self.name}'. {suggest(self.name, NAMES)}")
        if self.estimator is not None:
            Estimator(self.estimator)

    @property
    def learns(self) -> bool:
        return self.name != NoFamily.kind

    def family(self, kind: type[SomeFamily]) -> SomeFamily:
        return next(part for part in self.parts if isinstance(part, kind))

    def resolve(self, preferred: str, as_published: bool) -> "Classifier":
        """`auto` is the method's `preferred` one, else the search if published, else the forest."""
        name = preferred if self.name == AUTO or preferred == NoFamily.kind else self.name
        if name == AUTO:
            name = SEARCH if as_published else ForestFamily.kind
        return replace(self, name=name)

    def plain_forest(self) -> "Classifier":
        return replace(self, name=ForestFamily.kind, estimator=None)

    def for_sham(self) -> "Classifier":
        """The forest stands in for the built-in ones, whose search would double a study's time."""
        return self.plain_forest() if self.learns and self.estimator is None else self

    def candidates(self) -> list[Candidate]:
        """What is tried, in the order that settles a tie."""
        if self.learns and self.estimator is not None:
            return [Candidate(Estimator(self.estimator), 0)]
        searching, name = self.name == SEARCH, self.resolve(AUTO, as_published=False).name
        return [
            Candidate(family, value)
            for family in self.parts
            if (family.published if searching else family.kind == name)
            for value in family.values(searching)
        ]


if TYPE_CHECKING:
    ClassifierSection = Classifier
else:
    ClassifierSection = shared_section(Classifier, FAMILIES.values())
