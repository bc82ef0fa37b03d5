import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.cli.options import read_settings
from pipeline.config.composing import Groups
from pipeline.config.overrides import expand_sweep, overrides_of_params, parse_overrides
from pipeline.config.study_options import compose_study, study_settings
from pipeline.study.settings import StudySettings


def study(*words):
    return read_settings(StudySettings, "run", list(words))


def test_the_defaults_show_both_methods_under_both_splits():
    settings = study()
    assert (list(settings.method), list(settings.split)) == (
        ["hbm", "whrv"],
        ["shuffled", "blocked"],
    )
    assert settings.sham


@pytest.mark.parametrize("name", Groups("run").choices("experiment"))
def test_every_experiment_changes_the_study_and_yields_to_the_command_line(name):
    assert study(f"experiment={name}") != study()
    settings = study(f"experiment={name}", "method=whrv", "classifier=knn")
    assert (list(settings.method), settings.classifier.name) == (["whrv"], "knn")


def test_the_full_experiment_has_every_method_and_split():
    settings = study("experiment=full")
    assert (sorted(settings.method), sorted(settings.split)) == (
        Groups("run").choices("method"),
        Groups("run").choices("split"),
    )


@given(st.text("aã /\\(2),[]${}=:#*?", min_size=1, max_size=12))
def test_a_path_arrives_as_it_was_typed(path):
    assume(path[0] + path[-1] != "[]")
    (override,) = parse_overrides([f"dataset.path={path}"])
    assert override.text() == path


def test_a_path_in_brackets_is_a_list_unless_a_folder_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[a,b]").mkdir()
    assert study("dataset=folder", "dataset.path=[a,b]").dataset.paths == ("[a,b]",)
    listed = study("dataset=folder", f"dataset.path=[My Study, 'b, c', 007,{'x' * 300}]")
    assert listed.dataset.paths == ("My Study", "b, c", "007", "x" * 300)


def test_names_stay_text():
    settings = study(
        "subjects=[007,NA,1e3,'a, b']", "dataset=folder", "dataset.path=João (2), ${x}"
    )
    assert settings.subjects == ("007", "NA", "1e3", "a, b")
    assert settings.dataset.path == "João (2), ${x}"


def test_all_problems_are_listed_at_once():
    words = ["methd=hbm", "split=blokced", "seed=-1", "classifier.trees=many", "subjects=FF1"]
    with pytest.raises(InputError) as error:
        study_settings(compose_study(parse_overrides(words)), [])
    for part in ("5 problems", "'method'", "'blocked'", "seed", "classifier.trees", "'FF1'"):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("dataset=folder", "'dataset.path' is needed"),
        ("dataset.path=x", "belongs to dataset=folder"),
        ("method.hbm.features=[rt,qs]", "method.hbm.features"),
        ("rule.k=3", "raise n"),
        ("seed=1,2", "-m"),
        ("max_gap_s=nan", "finite"),
        ("seed=1 hbm", "key=value"),
    ],
)
def test_a_mistake_names_its_cure(word, message):
    with pytest.raises(InputError, match=message):
        study(*word.split())


def test_a_sweep_has_every_combination():
    runs = expand_sweep(parse_overrides(["seed=0,1", "method=hbm,[hbm,whrv]", "output=a,b"]))
    assert [" ".join(map(str, run)) for run in runs] == [
        f"seed={seed} method={method} output=a,b"
        for seed in "01"
        for method in ("hbm", "[hbm,whrv]")
    ]


@pytest.mark.parametrize(
    ("word", "texts"),
    [
        ("calibration.stage=rest, 007", ["rest", "007"]),
        ("calibration.stage='eyes open, seated',rest", ["eyes open, seated", "rest"]),
        ("model=general,my.model", ["general", "my.model"]),
        ("dataset.path=lab 1,lab 2", ["lab 1", "lab 2"]),
        ("dataset.path=Smith, 2020", ["Smith, 2020"]),
        ("dataset.path=[a,b]", [["a", "b"]]),
        ("subjects=A,B", [["A", "B"]]),
    ],
)
def test_a_sweep_of_names(word, texts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Smith, 2020").mkdir()
    assert [own.text() for (own,) in expand_sweep(parse_overrides([word]))] == texts


def test_params_yaml_is_a_command_line(tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("cohort: my data\nseed: null\nsubjects: [007]\nclassifier: {trees: 3}\n")
    words = [str(override) for override in overrides_of_params(file)]
    assert words == [
        "dataset=folder",
        "dataset.path=my data",
        "subjects=[007]",
        "classifier.trees=3",
    ]


def test_a_value_may_refer_to_a_default():
    assert study("dataset.seed=${statistics.resamples}").dataset.seed == 2000


def test_a_study_composes_inside_another_hydra_application(tmp_path):
    from hydra import compose, initialize_config_dir

    (tmp_path / "theirs.yaml").write_text("answer: 42")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert study("seed=3").seed == 3
        assert compose("theirs").answer == 42


def test_params_list_several_cohorts_inside_the_folder_that_dvc_watches(tmp_path):
    (params := tmp_path / "params.yaml").write_text(
        "cohort: labs\ndataset.path: [labs/a, 'labs/b, c']"
    )
    settings = compose_study(overrides_of_params(params)).settings()
    assert settings.dataset.paths == ("labs/a", "labs/b, c")
    params.write_text("cohort: labs\ndataset.path: [labs/a, elsewhere]")
    with pytest.raises(InputError, match="give the folder that holds them"):
        overrides_of_params(params)
