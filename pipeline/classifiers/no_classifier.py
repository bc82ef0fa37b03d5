"""No classifier, for a method that needs no labels: its level from 0 to 100 is the score."""

from dataclasses import dataclass

from pipeline.arrays import Floats
from pipeline.classifiers.family import Family
from pipeline.classifiers.labelled import Labelled


@dataclass(frozen=True)
class Level:
    def score(self, features: Floats) -> Floats:
        return features[:, 0] / 100

    def fits(self, width: int) -> bool:
        return width == 1


@dataclass(frozen=True)
class NoFamily(Family):
    kind = "none"
    title = "none"
    predictor = Level
    learns = False

    def fit(self, value: float, data: Labelled, seed: int) -> Level:
        return Level()

    def phrase(self, value: float) -> str:
        return "no classifier"
