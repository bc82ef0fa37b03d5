"""Samples that are pooled on disk give what they would in memory."""

import tracemalloc
from dataclasses import fields

import numpy as np
import pandas as pd

from pipeline.evaluation import validation
from pipeline.evaluation.splits.by_cohort import ByCohort
from pipeline.study.steps.make_samples import as_labelled, join_samples
from pipeline.study.steps.score_samples import pooled


def subjects(count, rows, width):
    random = np.random.default_rng(0)
    for k in range(count):
        features = pd.DataFrame(random.random((rows, width)), columns=random.permutation(width))
        yield features.add_prefix("feature:").assign(
            subject=f"S{k}",
            recording=np.repeat(["a", "b"], rows // 2),
            cohort=f"C{k * 2 // count}",
            time=np.arange(rows, dtype=float),
            label=random.integers(0, 2, rows),
            reach_s=float(k),
        )


def test_any_rows_are_those_of_the_joined_table():
    whole = as_labelled(join_samples(list(subjects(5, 40, 3))))
    with pooled(subjects(5, 40, 3)) as data:
        for rows in (np.arange(200), np.array([199, 3, 3, 80, 79]), np.arange(0)):
            for name in (field.name for field in fields(whole)):
                own, expected = (getattr(d.select(rows), name) for d in (data, whole))
                np.testing.assert_array_equal(own, expected)


def test_a_large_fold_is_tested_in_pieces_to_the_same_scores(classifier, monkeypatch):
    forest = classifier("forest", trees=2).resolve("forest", False)
    with pooled(subjects(20, 2000, 100)) as data:
        whole = validation.cross_validate(data, split := ByCohort(max_training=200), forest, 0)
    monkeypatch.setattr(validation, "_MOST_TESTED", 2000)
    tracemalloc.start()
    with pooled(subjects(20, 2000, 100)) as data:
        pieces = validation.cross_validate(data, split, forest, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(pieces.score, whole.score)
    assert peak < 0.5 * (20 * 2000 * 100 * 8)
