"""Studies across labs: several cohorts, saved models, and cohorts of awkward shapes."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError, train
from pipeline.model.model_file import GENERAL, load_model
from pipeline.model.model_notes import describe_honest_score

pytestmark = pytest.mark.usefixtures("blank_figures")

LIGHT = {
    "engine": {"jobs": 1},
    "detection": {"thresholds": 0, "chance_shifts": 10},
    "statistics": {"resamples": 100},
    "classifier.boosting.rounds": 2,
}
SAVED = {key: value for key, value in LIGHT.items() if not key.startswith("classifier")}
VISIT = [("baseline", 200, 1000), ("rest", 300, 1000), ("TSST", 300, 850), ("rest", 300, 1000)]


def lab(folder, *files, subjects="AB", seed=0):
    """Each subject has these RR lists, of stages given as name, seconds and RR in ms."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(seed)
    recordings, protocol = ["subject,recording,file"], ["subject,recording,stage,start,end"]
    for subject in subjects:
        for number, stages in enumerate(files or [VISIT]):
            name, start, rr = f"{subject}{number}", 0, []
            for stage, seconds, mean in stages:
                rr += list(mean + random.integers(0, 30, 1000 * seconds // (mean + 14) + 1))
                protocol.append(f"{subject},{name},{stage},{start},{start + seconds}")
                start += seconds
            np.savetxt(folder / f"{name}.txt", [*rr, 1000], "%d")
            recordings.append(f"{subject},{name},{name}.txt")
    (folder / "recordings.csv").write_text("\n".join(recordings))
    (folder / "protocol.csv").write_text("\n".join(protocol))
    return folder


def cautions(result):
    return " ".join(result.tables["claims"].query("question == 'caution'")["sentence"])


def fit(folders, output, *words):
    paths = ",".join(map(str, folders))
    quiet = "tracking.enabled=false", "engine.jobs=1", f"output={output}"
    train.main(["dataset=folder", f"dataset.path=[{paths}]", "method=reactivity", *quiet, *words])
    return output


@pytest.fixture(scope="module")
def labs(tmp_path_factory):
    home = tmp_path_factory.mktemp("labs")
    names = {"north/data": "AB", "south/data": "BC", "all": "D"}
    return [lab(home / n, subjects=s, seed=k) for k, (n, s) in enumerate(names.items())]


@pytest.fixture(scope="module")
def across(labs):
    return pipeline.run_study(labs, ["reactivity", "whrv"], "cohort", **LIGHT)


def test_results_stand_by_cohort_and_namesakes_stay_apart(across, labs, tmp_path):
    last = f"{labs[2].parent.name}/all"
    assert dict(across.subjects[["subject", "group"]].to_numpy()) == {
        "A": "north/data", "north/data/B": "north/data", "south/data/B": "south/data",
        "C": "south/data", "D": last,
    }  # fmt: skip
    for name in ("table2", "table3", "controls"):
        assert set(across.tables[name]["group"]) == {"north/data", "south/data", last, "all"}
    assert across.scores.groupby("subject")["fold"].first().to_dict() == {
        "A": 0, "north/data/B": 0, "south/data/B": 1, "C": 1, "D": 2,
    }  # fmt: skip
    assert set(across.tables["claims"]["split"]) == {"cohort", ""}
    assert "AUROC by cohort" in across.save(tmp_path).read_text(encoding="utf-8")


def test_subjects_are_chosen_by_either_name(labs):
    result = pipeline.run_study(
        labs, "reactivity", "cohort", subjects=["A", "south/data/B"], **LIGHT
    )
    assert list(result.subjects["subject"]) == ["A", "south/data/B"]


def test_nothing_of_a_test_cohort_reaches_its_model(across, labs, tmp_path):
    """Its other subject, its labels and its size change; the scores of subject A do not."""
    odd = [("baseline", 200, 600), ("TSST", 900, 700), ("rest", 300, 600)]
    north = lab(tmp_path / "north/data", odd, subjects="ABEF")
    shutil.copy(labs[0] / "A0.txt", north)
    rows = [row for row in (north / "protocol.csv").read_text().split() if row[:2] != "A,"]
    rows += ["A,A0,baseline,0,200", "A,A0,TSST,200,500", "A,A0,rest,500,1100"]
    (north / "protocol.csv").write_text("\n".join(rows))
    other = pipeline.run_study([north, *labs[1:]], ["reactivity", "whrv"], "cohort", **LIGHT)
    for subject, is_same in (("A", True), ("C", False)):
        before, after = (r.scores[r.scores["subject"] == subject] for r in (across, other))
        assert np.array_equal(before["score"], after["score"]) == is_same


def test_a_saved_model_scores_as_the_fold_that_left_the_cohort_out(across, labs, tmp_path, capsys):
    model = fit(labs[1:], tmp_path / "m.model")
    assert "on unseen cohorts (n = 3)" in capsys.readouterr().out
    result = pipeline.run_study(labs[0], model=model, **SAVED)
    expected = across.scores.query("method == 'reactivity' and fold == 0")
    np.testing.assert_allclose(result.scores["score"], expected["score"], atol=1e-6)
    assert set(map(tuple, result.table2[["method", "split"]].to_numpy())) == {
        ("reactivity", "external")
    }
    assert result.scores["time"].min() > 200
    assert "very recordings" not in cautions(result) + capsys.readouterr().err
    assert "the saved model &#39;m.model&#39;" in result.save(tmp_path / "out").read_text("utf-8")


def test_a_model_that_has_seen_the_recordings_is_warned_of_and_cannot_win(labs, tmp_path, capsys):
    model = fit(labs[:1], tmp_path / "m.model", "subjects=A")
    result = pipeline.run_study(shutil.copytree(labs[0], tmp_path / "copy"), model=model, **SAVED)
    said = "trained on these very recordings, of 1 of 2 subjects (A)"
    assert said in capsys.readouterr().err
    assert said in cautions(result)
    assert "no method is free of leaks" in " ".join(result.tables["claims"]["sentence"])


def test_a_cohort_that_shares_recordings_with_another_is_pointed_out(labs, tmp_path):
    copy = shutil.copytree(labs[2], tmp_path / "copy")
    result = pipeline.run_study([labs[2], copy], "reactivity", "cohort", **LIGHT)
    assert "The cohorts are not independent" in cautions(result)


def test_a_method_that_fails_in_one_lab_is_named(labs, tmp_path):
    slow = lab(tmp_path / "slow", [(name, s, rr + 400) for name, s, rr in VISIT], subjects="E")
    result = pipeline.run_study([*labs[:2], slow], "heart_rate", "cohort", **LIGHT)
    assert "heart rate alone, on the same seconds: Heart rate in slow (" in cautions(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"splits": "cohort"}, r"needs several, as in dataset.path=\[DIR,DIR\]"),
        ({"methods": ["hbm", "whrv"]}, "method=hbm cannot be used.*RR list has none"),
        ({"model": "general", "methods": "whrv"}, r"as reactivity. Drop method=\[whrv\]"),
        ({"model": "general", "gate": "paper"}, "Drop gate=paper"),
        ({"model": "missing"}, "There is no model file missing"),
    ],
)
def test_what_cannot_be_is_refused(labs, options, message):
    with pytest.raises(InputError, match=message):
        pipeline.run_study(labs[0], **options)


def test_the_problems_of_all_cohorts_come_at_once(labs, tmp_path):
    with pytest.raises(InputError, match="twice"):
        pipeline.run_study([labs[0], labs[0]])
    broken = [lab(tmp_path / name) for name in "xy"]
    for folder in broken:
        (folder / "A0.txt").unlink()
    with pytest.raises(InputError, match=r"(?s)2 problems.* x: .*A0.txt.* y: .*A0.txt"):
        pipeline.run_study(broken)


def test_the_default_methods_run_as_far_as_rr_lists_allow_with_one_note(labs, capsys):
    result = pipeline.run_study(labs[0], classifier="forest", sham=False, **LIGHT)
    assert set(result.table2["method"]) == {"whrv"}
    assert capsys.readouterr().err.startswith("Skipped method=hbm: it times the waves")
    assert "Skipped method=hbm" in cautions(result)
    assert cautions(result).endswith("All 2 recordings: The values are read as RR intervals in ms.")


@pytest.mark.parametrize("stage", ["baseline", "sitting"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_baseline_may_be_in_another_file(tmp_path, stage, order):
    files = [[(stage, 290, 1000)], [("TSST", 200, 800), ("rest", 200, 1000)]]
    folder = lab(tmp_path / "x", *files[::order])
    result = pipeline.run_study(folder, ["reactivity", "whrv_calibrated"], "subject", **LIGHT)
    assert result.tables["left_out"].empty
    scores = result.scores.groupby("method")
    assert scores["recording"].nunique().to_dict() == {"reactivity": 2, "whrv_calibrated": 2}
    assert scores["time"].min().to_list() == pytest.approx([0.8, 80], abs=0.05)
    result.save(tmp_path / "out")
    rates = pd.read_parquet(tmp_path / "out/data/samples/reactivity").query("label == 1")
    assert rates["feature:heart_rate"].mean() == pytest.approx(np.log(1014.5 / 814.5), abs=0.005)
    levels = pd.read_parquet(tmp_path / "out/data/controls/scores/heart_rate_calibrated")
    assert levels.query("time < 190")["score"].between(0.547, 0.563).all()


def test_calibration_that_takes_all_rest_is_refused_before_the_work_with_a_cure(tmp_path, capsys):
    folder = lab(tmp_path / "x", [("baseline", 300, 1000), ("TSST", 300, 850)])
    for attempt in (
        lambda: pipeline.run_study(folder, "reactivity", "subject"),
        lambda: pipeline.run_study(folder, model="general"),
        lambda: fit([folder], tmp_path / "m.model"),
    ):
        with pytest.raises(InputError, match=r"uses up all the rest.*calibration\.share=0\.5"):
            attempt()
    assert "Beats" not in capsys.readouterr().err
    cured = pipeline.run_study(folder, model="general", calibration={"share": 0.5}, **SAVED)
    assert cured.scores["time"].min() == pytest.approx(150.5, abs=0.6)
    assert (cured.table2["auroc"] > 0.95).all()


def test_short_stages_are_refused_or_skipped_before_the_work_with_a_cure(tmp_path, capsys):
    folder = lab(tmp_path / "x", [("baseline", 70, 1000), ("TSST", 60, 850)])
    with pytest.raises(InputError, match=r"stages are short.*split\.blocked\.gap_s=20"):
        pipeline.run_study(folder, "heart_rate", "blocked")
    with pytest.raises(InputError, match=r"too short for windows of 80 s.*method\.whrv\.window_s"):
        pipeline.run_study(folder, "whrv", "shuffled")
    assert "Beats" not in capsys.readouterr().err
    options = LIGHT | {"classifier": "forest", "sham": False}
    assert set(pipeline.run_study(folder, "heart_rate", **options).table2["split"]) == {"shuffled"}
    assert capsys.readouterr().err.startswith("Skipped split=blocked for heart_rate")
    options["split.blocked.gap_s"] = 20
    assert len(pipeline.run_study(folder, "heart_rate", "blocked", **options).table2)


def test_general_holds_a_few_coefficients_and_gives_way_to_a_users_file(
    labs, tmp_path, monkeypatch
):
    general = load_model("general")
    assert GENERAL.stat().st_size < 4000
    assert (general.predictor.weights > 0).sum(axis=1).tolist() == [1, 3]
    assert re.match(
        r"Honest score, on unseen cohorts: AUROC 0.\d\d in stress-lab",
        describe_honest_score(general),
    )
    monkeypatch.chdir(tmp_path)
    assert load_model(str(fit(labs[:1], "general"))).about["subjects"] == 2


def test_general_is_what_its_command_makes_and_carries_over(reference, tmp_path):
    folders = [reference / name for name in ("stress-lab", "arithmetic", "vitastress")]
    made, shipped = load_model(fit(folders, tmp_path / "m.model")), load_model("general")
    assert made.recipe == shipped.recipe
    # The shipped model keeps its released weights, though a few beats are now judged otherwise.
    np.testing.assert_allclose(made.predictor.weights, shipped.predictor.weights, rtol=0.025)
    np.testing.assert_allclose(made.predictor.intercepts, shipped.predictor.intercepts, rtol=0.025)
    aurocs = made.about["auroc_by_cohort"]
    assert aurocs == pytest.approx(shipped.about["auroc_by_cohort"], abs=0.006)
    assert all(np.array(list(aurocs.values())) >= [0.75, 0.95, 0.83])
