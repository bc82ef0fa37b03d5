"""Everything that a study's report is made from: its findings, its answers and all its options."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.classifiers.all_classifiers import Classifier
from pipeline.cohort.manifest import EVERYONE
from pipeline.evaluation.claims.answers import DIFFERENCE_KEY, QUESTIONS
from pipeline.evaluation.claims.contest import Variant
from pipeline.evaluation.claims.fair_answers import FAIR_QUESTIONS
from pipeline.evaluation.claims.findings import Answer, Findings, records
from pipeline.evaluation.measures.scored_subject import Row
from pipeline.study.settings import StudySettings
from pipeline.study.steps.make_samples import preferred_classifier

ALL_SUBJECTS = "All subjects"


@dataclass(frozen=True)
class Results(Findings):
    settings: StudySettings

    @property
    def source(self) -> str:
        """The cohort's name, as the title of every table and figure gives it."""
        return self.cohort.source

    @cached_property
    def basis(self) -> str:
        """The cohort, the split and the number of subjects that the answers rest on."""
        count = self.contest.rows["subject"].nunique()
        return f"{self.source}, {self.split_title(self.lead_split)}, n = {count}"

    @cached_property
    def answers(self) -> dict[str, Answer]:
        """Each question with its answer, for the page, the screen and MLflow alike."""
        rows = records(self.tables["claims"].query("question != 'caution'"))
        if "fair_claims" in self.tables:
            rows += records(self.tables["fair_claims"])
        questions = QUESTIONS | FAIR_QUESTIONS
        return {
            questions[row["question"]]: Answer(row["verdict"], row["summary"], row["details"])
            for row in rows
        }

    @property
    def caution_question(self) -> str:
        return QUESTIONS["caution"]

    @cached_property
    def cautions(self) -> list[str]:
        """The sentences of caution, the gravest first."""
        return list(self.rows("claims", question="caution")["sentence"])

    @cached_property
    def reference(self) -> Variant:
        """The variant that the tables' rows of differences subtract from each other one."""
        return Variant(self.in_role("reference") or self.methods[-1], 1)

    def section_heading(self, split: str) -> str:
        """Give a split's title as the heading above its rows in a table."""
        return self.split_title(split).capitalize()

    def classifier(self, method: str, split: str) -> Classifier:
        """Return the classifier that scored this method under this split."""
        preferred = preferred_classifier(self.settings.method[method])
        as_published = self.settings.split[split].selects_on_test_folds
        return self.settings.classifier.resolve(preferred, as_published)

    def classifiers(self, splits: list[str]) -> list[Classifier]:
        """Return the classifier of every method under each of these splits."""
        return [self.classifier(method, split) for method in self.methods for split in splits]

    def difference(
        self,
        first: Variant,
        second: Variant,
        metric: str,
        split: str,
        group: str = EVERYONE,
        basis: str = "samples",
    ) -> Row | None:
        """Return the row for `first` minus `second`, whichever way round differences.csv has it."""
        if row := self._differences.get((group, split, basis, metric, *first, *second)):
            return row
        if row := self._differences.get((group, split, basis, metric, *second, *first)):
            return row | {
                "difference": -row["difference"],
                "effect_size": -row["effect_size"],
                "low": -row["high"],
                "high": -row["low"],
            }
        return None

    @cached_property
    def _differences(self) -> dict[tuple[Any, ...], Row]:
        by_key = {}
        for row in records(self.tables["differences"]):
            key = tuple(row[column] for column in DIFFERENCE_KEY)
            by_key[key] = row
        return by_key


def group_title(group: str) -> str:
    return ALL_SUBJECTS if group == EVERYONE else group
