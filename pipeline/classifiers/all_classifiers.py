"""The families of classifiers, as found in this folder, and a study's choice among them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pipeline.classifiers.family import Candidate, Family
from pipeline.classifiers.forest import ForestFamily
from pipeline.classifiers.no_classifier import NoFamily
from pipeline.classifiers.own_estimator import Estimator
from pipeline.errors import suggest
from pipeline.parts import NO_OPTION, find_parts, shared_section

FAMILIES: dict[str, type[Family]] = find_parts("pipeline.classifiers", Family)
AUTO, SEARCH = "auto", "search"
NAMES = (AUTO, SEARCH, *(kind for kind, family in FAMILIES.items() if family.learns))
SomeFamily = TypeVar("SomeFamily", bound=Family)


@dataclass(frozen=True)
class Classifier:
    """The section `classifier` of the options: which one is chosen, and every family's options."""

    name: str = AUTO
    estimator: Annotated[Any, NO_OPTION] = None
    """A user's own estimator replaces every built-in classifier that learns."""
    parts: tuple[Family, ...] = tuple(family() for family in FAMILIES.values())

    def __post_init__(self) -> None:
        if self.name not in (*NAMES, NoFamily.kind):
            raise ValueError(f"there is no classifier '{self.name}'. {suggest(self.name, NAMES)}")
        if self.estimator is not None:
            Estimator(self.estimator)  # This raises if it is no usable estimator.

    @property
    def learns(self) -> bool:
        return self.name != NoFamily.kind

    def family(self, kind: type[SomeFamily]) -> SomeFamily:
        """The family of this class, with the study's options."""
        return next(part for part in self.parts if isinstance(part, kind))

    def resolve(self, preferred: str, as_published: bool) -> "Classifier":
        """Replace `auto` by the classifier that it means for one method under one split.

        That is the one which the method prefers. A method with no preference gets the search under
        the published split, and the forest under the others. A method that needs no classifier
        gets none, whatever the study has chosen.
        """
        name = self.name
        if name == AUTO or preferred == NoFamily.kind:
            name = preferred
        if name == AUTO:
            name = SEARCH if as_published else ForestFamily.kind
        return replace(self, name=name)

    def plain_forest(self) -> "Classifier":
        return replace(self, name=ForestFamily.kind, estimator=None)

    def for_sham(self) -> "Classifier":
        """The sham takes the forest for any built-in one, as a search would double the time."""
        if self.learns and self.estimator is None:
            return self.plain_forest()
        return self

    def candidates(self) -> list[Candidate]:
        """The candidates to try, in the order that settles a tie."""
        if self.learns and self.estimator is not None:
            return [Candidate(Estimator(self.estimator), 0)]
        searching = self.name == SEARCH
        if searching:
            families = [family for family in self.parts if family.published]
        else:
            kind = self.resolve(AUTO, as_published=False).name
            families = [family for family in self.parts if family.kind == kind]
        candidates = []
        for family in families:
            candidates += [Candidate(family, value) for value in family.values(searching)]
        return candidates


if TYPE_CHECKING:
    ClassifierSection = Classifier
else:
    ClassifierSection = shared_section(Classifier, FAMILIES.values())
