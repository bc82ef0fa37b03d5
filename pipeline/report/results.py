"""Everything that a report is made from."""

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

from pipeline.classifiers.all_classifiers import Classifier
from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims import fair
from pipeline.evaluation.claims.answers import QUESTIONS
from pipeline.evaluation.claims.contest import Variant
from pipeline.evaluation.claims.evidence import Answer
from pipeline.evaluation.claims.findings import Findings, records
from pipeline.evaluation.trial import Row
from pipeline.workflow.samples import preferred_classifier
from pipeline.workflow.settings import StudySettings

ALL_SUBJECTS = "All subjects"


def group_title(group: str) -> str:
    return ALL_SUBJECTS if group == EVERYONE else group


@dataclass(frozen=True)
class Results(Findings):
    settings: StudySettings

    @property
    def source(self) -> str:
        return self.cohort.source

    @cached_property
    def answers(self) -> dict[str, Answer]:
        """By their question, for the page, the terminal and MLflow alike."""
        rows = records(self.tables["claims"].query("question != 'caution'"))
        if "fair_claims" in self.tables:
            rows += records(self.tables["fair_claims"])
        titles = QUESTIONS | fair.QUESTIONS
        return {
            titles[row["question"]]: Answer(row["verdict"], row["summary"], row["details"])
            for row in rows
        }

    @property
    def caution_question(self) -> str:
        return QUESTIONS["caution"]

    @cached_property
    def cautions(self) -> list[str]:
        """The gravest first."""
        return list(self.rows("claims", question="caution")["sentence"])

    @cached_property
    def basis(self) -> str:
        """What the answers rest on."""
        count = self.contest.rows["subject"].nunique()
        return f"{self.source}, {self.split_title(self.lead_split)}, n = {count}"

    @cached_property
    def reference(self) -> Variant:
        """What the difference rows subtract."""
        return Variant(self.in_role("reference") or self.methods[-1], 1)

    def classifier(self, name: str, split: str) -> Classifier:
        """What scored this method under this split."""
        preferred = preferred_classifier(self.settings.method[name])
        as_published = self.settings.split[split].selects_on_test_folds
        return self.settings.classifier.resolve(preferred, as_published)

    def difference(
        self,
        first: Variant,
        second: Variant,
        metric: str,
        split: str,
        group: str = EVERYONE,
        basis: str = "samples",
    ) -> Row | None:
        """`first` minus `second`, whichever way round the table has them."""
        for sign, (one, other) in ((1, (first, second)), (-1, (second, first))):
            if row := self._differences.get((group, split, basis, metric, *one, *other)):
                low, high = sorted([sign * row["low"], sign * row["high"]])
                turned = {name: sign * row[name] for name in ("difference", "effect_size")}
                return row | turned | {"low": low, "high": high}
        return None

    @cached_property
    def _differences(self) -> dict[tuple[Any, ...], Row]:
        key = itemgetter(
            "group", "split", "basis", "metric", *Variant._fields, "versus", "versus_smoothing"
        )
        return {key(row): row for row in records(self.tables["differences"])}
