"""From a cohort folder to the tables and the page."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pipeline
from pipeline import describe
from pipeline.cohort.protocol import Stage
from pipeline.hrv import hrv_columns
from pipeline.hrv.group_tables import widen
from pipeline.study import paths
from tests.ecg.drawn import draw

ODD = "=<b>Ünï & 語</b>"
RECORDINGS = "subject,recording,file\nA,rest,60.txt\nA,task,75.txt\nB,b,both.txt\nC,c,60.txt\n"
PROTOCOL = f"""subject,recording,stage,start,end
A,rest,Baseline,0,150
A,rest,rest,150,300
A,task,{ODD},0,150
A,task,rest,150,190
B,b,baseline,0,150
B,b,{ODD},300,450
C,c,rest,0,150
"""


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "study").mkdir()
    slow, fast = np.tile([990, 1010], 150), np.tile([780, 820], 190)
    for name, rr in (("60", slow), ("75", fast), ("both", np.r_[slow, fast])):
        np.savetxt(folder / f"{name}.txt", rr, "%d")
    (folder / "recordings.csv").write_text(RECORDINGS)
    (folder / "protocol.csv").write_text(PROTOCOL, encoding="utf-8")
    return folder


def run(study, output):
    describe.main(["dataset=folder", f"dataset.path={study}", f"output={output}", "engine.jobs=1"])
    return lambda name: pd.read_csv(output / f"reports/{name}.csv")


def test_changes_are_from_the_baseline_in_whichever_recording_it_lies(study):
    hrv = pipeline.describe_cohort(study, engine={"jobs": 1})
    expected = [0, 0, 15, 15, 0, 15, np.nan]
    assert list(hrv["heart_rate_bpm_change"]) == pytest.approx(expected, abs=0.05, nan_ok=True)
    assert list(hrv["rmssd_change"][:3]) == pytest.approx([0, 0, 20], abs=1e-6)
    assert "no stage 'baseline' (calibration.stage)" in hrv["missing_reason"].iloc[-1]
    assert "qt, qtc, qtc_fridericia, rt, t_amplitude: an RR list has no" in hrv["missing_reason"][0]
    other = pipeline.describe_cohort(study, "A", calibration={"stage": "rest"})
    assert list(other["baseline_recording"]) == ["rest", "rest", "task", "task"]


def test_a_list_of_recordings_is_enough(study):
    (study / "protocol.csv").unlink()
    hrv = pipeline.describe_cohort(study, subjects=["C"])
    assert hrv[["stage", "end", "avnn"]].values.tolist() == [["whole recording", 300, 1000]]


def test_the_tables_and_the_page(study, tmp_path, browser, capsys):
    (study / "corrections.csv").write_text(
        "subject,action,start,end\nB,reject,50\nB,exclude,10.5,20.5\nB,exclude,15,25.5\nB,add,30\n"
    )
    table = run(study, tmp_path / "out")
    assert "row 5 (B: add at 30.00 s) was not applied" in capsys.readouterr().err
    counts = table("hrv").iloc[4][["rejected", "rejected_in_review", "rejected_excluded"]]
    assert list(counts) == [16, 1, 15]
    assert table("hrv")["usable_s"][4] == pytest.approx(150 - 2 - 16, abs=0.1)
    wide = table("hrv_wide").set_index("subject")
    assert list(wide.loc["A", ["avnn_baseline", "avnn_rest_1", "avnn_rest_2"]].round(-1)) == [
        1000,
        1000,
        800,
    ]
    assert list(wide["rmssd_change_b_uni_b"].dropna()) == pytest.approx([20, 20])
    assert f"'{ODD}" in set(table("hrv_wide_columns")["stage"])
    means = table("hrv_means").set_index("stage")
    assert means.loc["Baseline", ["subjects", "avnn"]].tolist() == pytest.approx([2, 1000], abs=0.5)
    course = table("hrv_course").set_index(["stage", "time_s"])["heart_rate_bpm_change"][f"'{ODD}"]
    assert [course[-10], course[10]] == pytest.approx([0, 15], abs=0.3)
    browser.goto((tmp_path / "out/reports/hrv.html").as_uri())
    text = browser.text_content("body")
    assert "3 manual corrections in 1 recording (1 beat rejected, 2 spans of 15 s in all ex" in text
    assert "1 correction did not match" in text
    assert "SDNN and SD2 grow" in browser.inner_text(".notice")
    assert ODD in text
    assert not {"nan", "None", "inf"} & set(text.split())
    assert browser.locator("b").count() == 0
    assert (
        browser.evaluate("[...document.images].map(image => image.naturalWidth > 500)")
        == [True] * 4
    )
    assert browser.refused == browser.errors == []


def test_an_ecg_with_slow_breathing_beside_one_with_no_heartbeat(write_cohort, tmp_path):
    r = np.arange(0.5, 130, 0.8)
    signal = draw(r, 250.0, r_mv=1.2 + 0.1 * np.sin(2 * np.pi * 0.1 * r))[0]
    stages = [Stage("baseline", 0, 125, "non-stress"), Stage("end", 125, 130, "ignore")]
    study = write_cohort(
        tmp_path / "c", [("slow", "a", signal, stages), ("flat", "b", 0 * signal, stages)]
    )
    hrv = run(study, tmp_path / "out")("hrv")
    assert hrv["breaths_per_minute"][0] == pytest.approx(6, abs=0.2)
    assert "outside the hf band" in hrv["caution"][0]
    assert hrv[hrv_columns.NAMES][1:].isna().all(axis=None)
    assert hrv["missing_reason"][2] == "all: the recording has no usable heartbeat"
    assert (tmp_path / "out/reports/tables/hrv_waves.tex").is_file()
    write_cohort(study, [("flat", "b", 0 * signal, stages)])
    (notes := tmp_path / "out/reports/figures/hrv_mine.png").write_text("mine")
    assert run(study, tmp_path / "out")("hrv_course").empty
    assert not (tmp_path / "out/reports/tables/hrv_waves.tex").exists()
    assert notes.read_text() == "mine"


def test_a_studys_results_are_not_mixed_with_these(study, tmp_path):
    (record := tmp_path / "out" / paths.RECORD).parent.mkdir(parents=True)
    record.touch()
    with pytest.raises(pipeline.InputError, match="choose another output"):
        run(study, tmp_path / "out")


NAMES = st.sampled_from(["rest", "Rest", "rest_1", "rest 1", "x", "hf_x", "change_x", "rest #1"])


@settings(max_examples=25)
@example(["rest #1", "rest"])
@example(["rest #1", "rest", "rest"])
@given(st.lists(NAMES | st.text(min_size=1, max_size=80), min_size=1, max_size=6))
def test_any_stage_names_give_distinct_names_for_spss_and_r(stages):
    rows = pd.DataFrame({"subject": "A", "group": "all", "stage": stages})
    rows["occurrence"] = rows.groupby(rows["stage"].str.casefold()).cumcount() + 1
    rows[["usable_percent", *hrv_columns.NAMES, *hrv_columns.CHANGES]] = 0.0
    rows["rmssd"] = range(len(stages))
    rows[["ln_rmssd", "ln_hf", "ln_rmssd_change", "ln_hf_change", "vas"]] = np.nan
    rows["condition"] = ""
    wide, key = widen(rows, pd.DataFrame())
    assert all(re.fullmatch(r"[a-z][a-z0-9_]{0,62}[a-z0-9]", name) for name in wide)
    assert wide.columns.is_unique
    assert list(wide[key.query("measure == 'rmssd'")["column"]].iloc[0]) == list(rows["rmssd"])
