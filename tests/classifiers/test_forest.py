import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier

from pipeline.classifiers.forest import grow_trees


@settings(max_examples=150)
@given(
    st.integers(0, 2**32 - 1),
    st.integers(2, 400),
    st.integers(1, 20),
    st.sampled_from([1, 2, 5, 1000]),
    st.sampled_from([1e-3, 1, 1e9]),
)
def test_a_seed_gives_the_trees_of_scikit_learn(seed, count, width, levels, scale):
    """With few levels there are ties, flat features, and equal rows of both classes."""
    random = np.random.default_rng(seed)
    features = scale * random.integers(0, random.integers(1, levels + 1, width), (count, width))
    label = np.r_[0, 1, features[2:, 0] / scale + random.normal(0, levels, count - 2) > levels / 4]
    reference = RandomForestClassifier(4, random_state=seed).fit(features, label)
    grown = grow_trees(features.astype(float), label.astype(int), 4, seed)
    for ours, estimator in zip(grown, reference.estimators_, strict=True):
        t = estimator.tree_
        theirs = t.feature, t.threshold, t.children_left, t.children_right, t.value[:, 0, 1]
        np.testing.assert_array_equal(ours, theirs)
