import re
import shlex

import numpy as np
import pytest

from pipeline import InputError, train
from pipeline.classifiers.forest import Forest
from pipeline.device.c_code import forest_arrays
from pipeline.model.model_file import load_model


def follow(error, tmp_path):
    """Run the first command of a message on the same data, and return its model."""
    words = shlex.split(re.search(r"python -m pipeline.train (.*)", str(error.value))[1])
    more = "dataset=small dataset.minutes=20 subjects=FF01 tracking.enabled=false"
    words = [word for word in words if not word.startswith(("subjects=", "output="))]
    train.main([*more.split(), *words, f"output={tmp_path / 'again.model'}"])
    return tmp_path / "again.model"


@pytest.mark.parametrize("method", ["method.hbm.features=[rr,rt]", "method=reactivity"])
def test_waves_of_another_finder_are_refused_with_the_cure(model, exported, tmp_path, method):
    given = model(f"fiducials=robust {method}")
    with pytest.raises(InputError, match="as fiducials=robust measures them") as error:
        exported(given)
    assert not (tmp_path / "firmware").exists()
    again = exported(follow(error, tmp_path), "flash_kb=500") / "exported.model"
    assert load_model(again).recipe.method == load_model(given).recipe.method


def test_the_heart_rate_alone_may_come_from_any_finder(model, exported):
    given = model("fiducials=robust method=reactivity method.reactivity.breathing=false")
    assert load_model(exported(given) / "exported.model").recipe.beats.on_device


def test_general_keeps_its_part_for_rr_lists(exported):
    whole, part = load_model("general"), load_model(exported("general") / "exported.model")
    rates = np.array([[-0.1], [0.2]])
    without_ecg = whole.predictor.score(np.pad(rates, ((0, 0), (0, 3))))
    np.testing.assert_array_equal(part.predictor.score(rates), without_ecg)
    assert "honest_score" not in part.about


def test_a_forest_that_is_too_large_is_refused_with_a_size_that_fits(model, exported, tmp_path):
    with pytest.raises(InputError, match=r"flash_kb is 15\b") as error:
        exported(model("classifier.trees=30"), "flash_kb=15")
    assert exported(follow(error, tmp_path), "flash_kb=15").is_dir()


@pytest.mark.parametrize(
    ("training", "options", "cause"),
    [
        ("method=heart_rate", "", "only the methods hbm and reactivity"),
        ("classifier=knn classifier.grid.k=5", "", "classifier=linear_svm"),
        ("", "rule=majority rule.duration_s=600", "ram_kb is 8"),
        ("", "flash_kb=2", "code alone"),
        ("", "sampling_rate=50", "too low"),
    ],
)
def test_what_cannot_be_exported(model, exported, training, options, cause):
    with pytest.raises(InputError, match=cause):
        exported(model(training), options)


def test_only_an_earlier_export_is_replaced_and_not_what_the_user_edits(exported, tmp_path):
    (folder := tmp_path / "firmware").mkdir()
    (folder / "README.md").write_text("mine")
    with pytest.raises(InputError, match="no earlier export"):
        exported("general")
    (folder / "README.md").unlink()
    exported("general")
    for name in ("example.c", "board.c"):
        (folder / name).write_text("mine")
    exported("general", rate=500)
    assert {(folder / name).read_text() for name in ("example.c", "board.c")} == {"mine"}
    assert "500 Hz" in (folder / "README.md").read_text()


def test_a_threshold_rounds_down_and_a_lone_leaf_is_a_tree():
    links = np.array([1, -1, -1, -1]), np.array([2, -1, -1, -1])
    thresholds, values = np.array([0.1, 0, 0, 0]), np.array([0.5, 0, 1, 0.25])
    forest = Forest(np.array([0, 3]), np.zeros(4, int), thresholds, *links, values)
    nodes = re.findall(r"\{(.+)\},", forest_arrays(forest, [7])[1])
    assert nodes == ["9.9999994e-02f, 7, 8192, 12288", "0, 0, 9216, 9216"]
