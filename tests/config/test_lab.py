"""A lab's own --config-dir."""

import sys

import pytest

from pipeline import InputError
from pipeline.cli.options import read_settings
from pipeline.study.settings import StudySettings, TrainSettings

FILES = {
    "method/mine.yaml": "mine: {function: labcode.rr, window_s: 30}",
    "method/short.yaml": "short: {kind: whrv, window_s: 20}",
    "classifier/logistic.yaml": "{_target_: sklearn.linear_model.LogisticRegression, C: 0.1}",
    "classifier/scaled.yaml": """
        _target_: sklearn.pipeline.make_pipeline
        _args_:
          - _target_: sklearn.preprocessing.StandardScaler
          - {_target_: sklearn.svm.SVC, random_state: "${seed}"}""",
    "experiment/ours.yaml": """# @package _global_
        defaults: [{override /method: [mine, hbm]}, {override /classifier: logistic}]
        method: {hbm: {smoothing: [8]}, mine: {window_s: 10}}
        seed: 4""",
    "labcode.py": "def rr(beats): ...",
    "broken.py": "import a_missing_package",
}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "labcode", raising=False)

    def read(*words, files=None, kind=StudySettings, command="run"):
        for name, text in (FILES | (files or {})).items():
            (file := tmp_path / "João's lab (2), b" / name).parent.mkdir(
                parents=True, exist_ok=True
            )
            file.write_text(text)
        folder = str(tmp_path / "João's lab (2), b")
        return read_settings(kind, command, ["--config-dir", folder, *words])

    return read


def test_own_parts_mix_with_the_built_in_ones_and_take_overrides(lab):
    words = "method=[whrv,mine,short]", "method.mine.window_s=5", "classifier.max_iter=7"
    settings = lab("classifier=logistic", *words)
    assert {name: m.reach_s for name, m in settings.method.items()} == {
        "whrv": 80, "mine": 5, "short": 20,
    }  # fmt: skip
    assert repr(settings.classifier.estimator) == "LogisticRegression(C=0.1, max_iter=7)"
    assert settings.recorded["classifier"]["name"] == "LogisticRegression"
    assert lab("classifier=scaled", "seed=3").classifier.estimator[-1].random_state == 3


def test_an_experiment_sets_own_parts_and_yields_to_the_command_line(lab):
    settings = lab("experiment=ours")
    assert (settings.method["mine"].window_s, settings.method["hbm"].smoothing) == (10, (8,))
    assert (settings.seed, settings.classifier.estimator.C) == (4, 0.1)
    settings = lab("experiment=ours", "method=whrv", "classifier=knn")
    assert (list(settings.method), settings.classifier.estimator) == (["whrv"], None)
    assert lab("experiment=quick", "classifier=logistic").classifier.estimator.C == 0.1


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("method/x", "x: {function: labcode.r}", "method 'x' cannot import labcode.r"),
        ("method/x", "x: {function: broken.rr}", r"a_missing_package' \(broken.py, line 1"),
        ("method/x", "x: {function: 3}", "method.x.function"),
        ("method/x", "x: {window_s: 3}", "'x' names no function"),
        ("method/x", "{function: labcode.rr, window_s: 3}", "no name above them"),
        ("method/x", "x: {function: labcode.rr, window: 3}", "no option 'method.x.window'"),
        ("method/x", "x: [", "cannot be composed"),
        ("method/hbm", "hbm: {kind: hbm}", "Rename it"),
        ("classifier/x", "_target_: sklearn.nothing.Here", "sklearn.nothing.Here cannot be made"),
        ("classifier/x", "{_target_: sklearn.svm.SVC, c: 1}", "unexpected keyword argument 'c'"),
        ("classifier/x", "_target_: sklearn.linear_model.Ridge", "Ridge gives no score"),
        ("experiment/x", "seed: 1", "@package _global_"),
    ],
)
def test_a_faulty_file_gets_one_message(lab, file, text, message):
    with pytest.raises(InputError, match=message) as error:
        lab(file.replace("/", "="), files={f"{file}.yaml": text})
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("word", ["method=mine", "classifier=logistic"])
def test_training_says_that_a_model_file_holds_no_foreign_code(lab, word):
    with pytest.raises(InputError, match="model file cannot hold foreign code"):
        lab(word, "output=x.model", kind=TrainSettings, command="train")
