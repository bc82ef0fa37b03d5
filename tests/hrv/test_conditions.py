"""Studies with conditions, on RR lists whose heart rate in each stage is known."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline
from pipeline import InputError
from pipeline.api.whole_studies import compose_values, place
from pipeline.cli import describe_command
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.hrv.group_tables import titles_in_order
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.hrv_figures import _onsets_to_draw
from pipeline.study import paths, workflow
from pipeline.study.settings import DescribeSettings
from pipeline.study_folder.initialising import initialise

pytestmark = pytest.mark.usefixtures("blank_figures")

TIMES = "0:00,5:00,10:00,15:00"


def write_visit(path, rise_bpm, seed):
    """The speech raises the heart rate, which stays up for two minutes of the recovery."""
    random = np.random.default_rng(seed)
    resting_bpm = 60 + seed % 7
    intervals_ms = [1000.0]
    while (time_s := sum(intervals_ms) / 1000) < 905:
        up = np.interp(time_s, [290, 300, 715, 725], [0, 1, 1, 0])
        intervals_ms.append(round(60_000 / (resting_bpm + up * rise_bpm) + random.normal(0, 12)))
    path.write_text("RR\n" + "\n".join(f"{ms:.0f}" for ms in intervals_ms))


def write_study(folder, visits):
    """`visits` are pairs of a subject's number and a condition. The log is a wide one."""
    folder.mkdir(exist_ok=True)
    recordings = ["subject,recording,file"]
    log = ["subject,recording,condition,age,baseline,speech,recovery,End"]
    for at, (number, condition) in enumerate(visits):
        is_stress = condition.casefold() == "tsst"
        write_visit(folder / f"{at}.txt", 14 + number % 4 if is_stress else number % 3, at)
        recordings.append(f"P{number},v{at},{at}.txt")
        log.append(f"P{number},v{at},{condition},{20 + number * 7 % 11},{TIMES}")
    (folder / "recordings.csv").write_text("\n".join(recordings))
    (folder / "protocol.csv").write_text("\n".join(log))
    return folder


DATASET = {"dataset.stress_stages": ["speech"], "dataset.placebo": "placebo"}


def describe(folder, **options):
    values = place(folder) | DATASET | {"engine.jobs": 1, "statistics.resamples": 100} | options
    settings = compose_values(DescribeSettings, "describe", values).settings()
    store = workflow.describe(settings)
    return Description(settings, store.cohort, store.read_folder(paths.TABLES), "")


@pytest.fixture(scope="module")
def two_arms(tmp_path_factory):
    visits = [(k, "placebo" if k < 5 else ["TSST", "tsst"][k % 2 == 0]) for k in range(11)]
    return write_study(tmp_path_factory.mktemp("arms"), visits)


@pytest.fixture(scope="module")
def cross_over(tmp_path_factory):
    visits = [(k, name) for k in range(5) for name in ("TSST", "placebo")] + [(5, "placebo")]
    return describe(write_study(tmp_path_factory.mktemp("cross"), visits))


def changes(hrv, condition):
    rows = hrv[(hrv["stage"] == "speech") & (hrv["condition"] == condition)]
    return rows.set_index("subject")["heart_rate_bpm_change"]


def speech(contrasts):
    return contrasts.query("measure == 'heart_rate_bpm' and stage == 'speech'").iloc[0]


def test_arms_are_compared_by_welch_and_a_wide_log_still_gives_the_group(two_arms):
    tables = describe(two_arms).tables
    hrv, row = tables["hrv"], speech(tables["contrasts"])
    assert list(hrv["condition"].unique()) == list(hrv["group"].unique()) == ["placebo", "TSST"]
    expected = stats.ttest_ind(changes(hrv, "TSST"), changes(hrv, "placebo"), equal_var=False)
    assert (row["condition"], row["versus"], row["n"]) == ("TSST", "placebo", 11)
    assert [row["t"], row["p"]] == pytest.approx([expected.statistic, expected.pvalue])
    both_stages = tables["contrasts"].query("measure == 'ln_rmssd'")
    assert both_stages["p_holm"].min() == pytest.approx(2 * both_stages["p"].min())
    assert list(tables["anova"]["effect"][:3]) == ["condition", "stage", "condition:stage"]
    np.testing.assert_allclose(hrv["ln_rmssd"], np.log(hrv["rmssd"]))
    assert list(tables["hrv_wide"]["age"][:3]) == [20, 27, 23]


def test_a_cross_over_is_paired_and_is_never_pooled(cross_over):
    tables = cross_over.tables
    hrv, row = tables["hrv"], speech(tables["contrasts"])
    assert set(hrv.query("subject != 'P5'")["group"]) == {"all"}
    assert (hrv["baseline_recording"] == hrv["recording"]).all()
    expected = stats.ttest_rel(changes(hrv, "TSST"), changes(hrv, "placebo").drop("P5"))
    assert (row["n"], row["p"]) == (5, pytest.approx(expected.pvalue))
    means = cross_over.means.set_index(["stage", "condition"])["heart_rate_bpm_change"]
    assert means["speech", "TSST"] > 13 > 3 > means["speech", "placebo"]
    assert {"rmssd_speech_placebo", "rmssd_speech_1", "rmssd_speech_2"} <= set(tables["hrv_wide"])
    cautions = " ".join(cross_over.cautions())
    assert "lack one of them: P5" in cautions
    assert "the first is TSST for 5, placebo for 0" in cautions
    assert "both factors within subjects" in cross_over.methods_paragraph()


def test_minutes_peak_and_recovery(cross_over):
    epochs = cross_over.tables["hrv_epochs"].query("recording == 'v0' and stage == 'recovery'")
    assert list(epochs["start"]) == [600, 660, 720, 780, 840]
    np.testing.assert_allclose(epochs["heart_rate_bpm_change"], [14, 14, 0, 0, 0], atol=1.2)
    events = cross_over.tables["hrv_recovery"]
    assert list(events["half_recovery_s"]) == [150] * 5
    np.testing.assert_allclose(events["peak_change_bpm"], [14, 15, 16, 17, 14], atol=1)


def test_a_step_that_few_have_is_not_drawn_and_repeats_keep_their_order(cross_over):
    course = cross_over.tables["hrv_course_by_condition"].copy()
    few = (course["stage"] == "recovery") | (course["time_s"] > 100)
    course["rmssd_missing"] = np.where(few, course["subjects"] - 1, 0)
    tables = cross_over.tables | {"hrv_course_by_condition": course}
    sparse = Description(cross_over.settings, cross_over.cohort, tables, "")
    drawn = [(o.steps["time_s"].max(), o.length_s) for o in _onsets_to_draw(sparse, "rmssd")]
    assert drawn == [(90, 300)] * 2
    rows = pd.DataFrame({"subject": list("AABBB"), "title": ["x #1", "x #2", "a", "b", "x #1"]})
    assert [
        t
        for t in titles_in_order(rows.iloc[[0, 1, 2, 3, 3, 3, 4]].assign(condition=""))
        if t[0] == "x"
    ] == ["x #1", "x #2"]


def test_covariates_and_the_users_own_cells(two_arms, tmp_path):
    folder = shutil.copytree(two_arms, tmp_path / "study")
    rows = [
        f"P{k};{'fm'[k % 2]};{'' if k == 0 else f'{k * k % 7},5'};{k or 'unknown'};007"
        for k in range(12)
    ]
    (folder / "participants.csv").write_text("\n".join(["VP;sex;=STAI;cups;code name", *rows]))
    found = describe(folder, covariates=["Sex", "=stai"])
    row = speech(found.tables["contrasts"])
    assert (row["test"], row["n"], row["df"]) == ("linear model", 10, 6)
    cautions = " ".join(found.cautions())
    for note in ("no recording, who are left out: P11", "lack a covariate: P0", "categories: f, m"):
        assert note in cautions
    assert list(found.tables["hrv_wide"].loc[1, ["=STAI", "code name"]]) == [1.5, "007"]
    with pytest.raises(InputError, match="'cups' holds text, such as 'unknown'"):
        describe(folder, covariates=["cups"])
    with pytest.raises(InputError, match=r"no column 'agee'\. Did you mean 'age'"):
        describe(folder, covariates=["agee"])


def test_an_arm_of_two_gets_no_p(two_arms):
    found = describe(two_arms, subjects=["P0", "P1", "P5", "P6", "P7"])
    assert found.tables["contrasts"]["p"].isna().all()
    assert "an arm has only 2" in speech(found.tables["contrasts"])["missing_reason"]
    assert "There is no ANOVA of heart rate: an arm has only 2" in " ".join(found.cautions())


def test_without_arms_each_stage_is_held_against_the_baseline(two_arms):
    found = describe(two_arms, subjects=["P0", "P1", "P2", "P4"])
    row = speech(found.tables["contrasts"])
    expected = stats.ttest_1samp(changes(found.rows, "placebo"), 0)
    assert (row["versus"], row["p"]) == ("baseline", pytest.approx(expected.pvalue))
    assert set(found.tables["anova"]["effect"]) == {"stage"}


def test_a_placebo_that_is_stress_by_its_name_is_warned_of(two_arms):
    cohort = load_cohort(FolderDataset(str(two_arms), stress_stages=("speech",)))
    assert "'speech' is stress by its name, under every condition" in " ".join(cohort.warnings)
    with pytest.raises(InputError, match="no recording has the condition 'placbo'"):
        load_cohort(FolderDataset(str(two_arms), stress_stages=("speech",), placebo="placbo"))


def test_the_page_has_sentences_to_paste_and_names_stay_text(two_arms, tmp_path):
    folder = shutil.copytree(two_arms, tmp_path / "study")
    log = (
        (folder / "protocol.csv").read_text().replace("placebo", "<b>&_").replace(",age,", ",=age,")
    )
    (folder / "protocol.csv").write_text(log)
    words = ["dataset.stress_stages=speech", "dataset.placebo=<b>&_", "engine.jobs=1"]
    describe_command.main([str(folder), *words, f"output={tmp_path / 'out'}"])
    reports = tmp_path / "out/reports"
    page = (reports / "hrv.html").read_text(encoding="utf-8")
    assert "heart rate from baseline was higher in TSST (M = 1" in page
    assert ") than in &lt;b&gt;&amp;_ (M = " in page
    assert "a significant condition × stage interaction, F(" in page
    assert "<b>&_" not in page
    assert r"$<$b$>$\&\_" in (reports / "tables/hrv_contrasts.tex").read_text(encoding="utf-8")
    assert ",'=age," in (reports / "hrv_wide.csv").read_text(encoding="utf-8")
    assert (reports / "figures/hrv_visit.pdf").is_file()


def test_a_placebo_arm_is_scored_but_not_trained_on(two_arms):
    options = DATASET | {"engine.jobs": 1, "classifier.trees": 5, "controls": ["clock"]}
    result = pipeline.run_study(two_arms, "heart_rate", "subject", **options)
    stress_only = [f"P{k}" for k in range(5, 11)]
    alone = pipeline.run_study(
        two_arms,
        "heart_rate",
        "subject",
        subjects=stress_only,
        **options | {"dataset.placebo": None},
    )
    pd.testing.assert_frame_equal(result.scores, alone.scores)
    rows = result.tables["placebo"].set_index("method")
    assert list(rows.loc["heart_rate", ["stress_subjects", "placebo_subjects", "auroc"]]) == [
        6,
        5,
        1,
    ]
    assert rows.loc["heart_rate", "placebo_in_alarm_percent"] < 20
    assert rows.loc["clock", "auroc"] == 0.5
    claims = result.tables["claims"].set_index("question")
    assert claims.loc["timetable", "verdict"] == "Yes, Heart rate."
    assert "more in TSST than in placebo" in claims.loc["stressor", "summary"]


def test_init_carries_the_conditions_and_the_logs_further_columns(tmp_path):
    raw = tmp_path / "raw"
    raw.mkdir()
    log = ["VP,date,condition,STAI (state),baseline,speech,recovery,End"]
    for number in (1, 2):
        for day, condition in (("05", "TSST"), ("12", "placebo")):
            write_visit(raw / f"VP{number}_202503{day}.txt", 10, number + int(day))
            log.append(f"{number},2025-03-{day},{condition},{day}.5,{TIMES}".replace(",05.", ",5."))
        (raw / "log.csv").write_text("\n".join(log))
        assert initialise(raw, None, tmp_path / "study").problems == []
    found = describe(tmp_path / "study")
    assert (
        list(found.rows.drop_duplicates(["subject", "recording"])["condition"])
        == ["TSST", "placebo"] * 2
    )
    assert list(found.tables["hrv_wide"]["STAI (state)_placebo"]) == [12.5, 12.5]
