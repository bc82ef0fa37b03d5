"""`init` on raw folders of RR lists, which load in no time, and the names that it reads."""

import datetime as dt
from pathlib import PurePath

import pandas as pd
import pytest

from pipeline import InputError
from pipeline.cli import init_command
from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.study.settings import DescribeSettings, StudySettings
from pipeline.study_folder.file_names import date_and_time_in, owner_of
from pipeline.study_folder.initialising import initialise
from pipeline.study_folder.raw_files import look_through

LOG = "VP;Ruhe;Rede;Fragebogen;End\n3;11:08;11:13;11:18;11:20\n4;14:01;14:06;14:11;14:13\n"


def write_rr(path, interval_ms, seconds=900):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("RR\n" + f"{interval_ms}\n" * (1000 * seconds // interval_ms))


@pytest.fixture
def raw(tmp_path):
    write_rr(tmp_path / "raw/day 1/VP_03_20250305_1107.txt", 800)
    write_rr(tmp_path / "raw/day 2/VP_04_20250306_1400.txt", 1000)
    (tmp_path / "raw/Zeiten.csv").write_text(LOG)
    (tmp_path / "raw/consent.pdf").write_bytes(b"%PDF")
    return tmp_path / "raw"


def stages_of(study):
    cohort = load_cohort(FolderDataset(str(study)))
    return {
        (e.subject, e.recording): [(s.name, s.start, s.end) for s in e.protocol.stages]
        for e in cohort.entries
    }


@pytest.mark.parametrize(
    ("name", "known", "subject"),
    [
        ("VP_03_20250305_1107_part2.EDF", [], "VP_03"),
        ("VP_03_20250305_1107_part2.EDF", ["2", "3", "1107"], "3"),
        ("VP_03.EDF", ["3.0", "4.0"], "3.0"),
        ("VP_03_part2.EDF", ["vp3", "vp2"], "vp3"),
        ("20250305_P07_ecg.csv", ["7"], "7"),
        ("sub-01/func/sub-01_task-rest_run-02_physio.tsv.gz", [], "sub-01"),
        ("VP12/11-07-33.EDF", ["11", "12"], "12"),
        ("VP12/ecg_1.csv", [], "VP12"),
        ("ATC01.edf", ["FF01", "ATC01"], "ATC01"),
        ("P10.edf", ["P1", "P10"], "P10"),
        ("ekg AB12CD t1.acq", ["AB12CD", "AB12"], "AB12CD"),
        ("007 (2).txt", ["7", "2"], "7"),
        ("polar-h10.xdf", ["10"], None),
        ("ecg_2025-03-05.csv", ["5"], None),
        ("VP03_and_VP04.edf", ["VP03", "VP04"], None),
    ],
)
def test_whose_a_file_is(name, known, subject):
    owner = owner_of(PurePath(name), known)
    assert (owner.subject if owner else None) == subject


def test_the_date_and_time_of_a_name():
    assert date_and_time_in(PurePath("2025-03-05/VP_3.txt")) == (dt.date(2025, 3, 5), None)
    assert date_and_time_in(PurePath("VP_3_20250305_1107.txt"))[1] == dt.time(11, 7)


def test_it_drafts_the_tables_says_each_guess_and_leaves_the_raw_files(raw, monkeypatch, capsys):
    before = {path: path.read_bytes() for path in raw.rglob("*") if path.is_file()}
    monkeypatch.chdir(raw.parent)
    init_command.main(["raw"])
    said = " ".join(capsys.readouterr().out.split())
    assert "3 1 15.0 75 bpm Ruhe, Rede, Fragebogen" in said
    assert "Rede as stress; Ruhe as non-stress" in said
    assert "row 4: the stage 'Fragebogen' has an empty label" in said
    assert "its start is taken from its name, 11:07" in said
    assert "'Ruhe' is taken as the baseline" in said
    assert stages_of(raw.parent / "study")["3", "visit1"] == [
        ("Ruhe", 60, 360),
        ("Rede", 360, 660),
        ("Fragebogen", 660, 780),
    ]
    assert before == {path: path.read_bytes() for path in raw.rglob("*") if path.is_file()}


def test_a_second_run_adds_what_is_new_and_keeps_the_edits(raw):
    study = raw.parent / "study"
    initialise(raw, None, study)
    # A spreadsheet saves it with semicolons. One subject is dropped, and one label is given.
    for name in ("recordings.csv", "protocol.csv"):
        table = pd.read_csv(study / name, dtype=str, keep_default_na=False).query("subject != '4'")
        if "label" in table:
            table.loc[table["stage"] == "Fragebogen", "label"] = "ignore"
        table.iloc[:, ::-1].to_csv(study / name, sep=";", index=False, lineterminator="\r\n")
    (study / "params.yaml").write_text("cohort: .\nseed: 5\n")
    edited = {
        path: path.read_bytes()
        for path in study.glob("*.*")
        if path.suffix != ".json" and path.is_file()
    }
    write_rr(raw / "VP_05_20250307_0900.txt", 600)
    (raw / "Zeiten.csv").write_text(LOG + "5;9:01;9:06;9:11;9:13\n")

    for new_files in (1, 0):
        done = initialise(None, None, study)
        assert (done.new_files, done.problems) == (new_files, [])
        assert list(stages_of(study)) == [("3", "visit1"), ("5", "visit1")]
    assert all(path.read_bytes().startswith(content) for path, content in edited.items())
    assert list(pd.read_csv(study / "protocol.csv", sep=";")["label"])[2::3] == ["ignore"] * 2


def test_a_name_that_shows_no_subject_leaves_a_cell_that_the_next_command_points_to(raw):
    write_rr(raw / "anna.txt", 700)
    done = initialise(raw, None, study := raw.parent / "study")
    assert any("show no subject: anna.txt" in doubt for doubt in done.doubts)
    with pytest.raises(InputError, match=r"recordings\.csv, row 2: 'subject' is empty"):
        stages_of(study)


def test_visits_are_told_apart_by_the_logs_date_or_else_asked_for(tmp_path):
    raw = tmp_path / "raw"
    write_rr(raw / "P1_20250305_1000.txt", 800)
    write_rr(raw / "P1_20250312_1000.txt", 900)
    log = "ID,date,baseline,TSST,End\nP1,12.03.2025,10:02,10:07,10:12\n"
    log += "P1,05.03.2025,10:01,10:06,10:11\n"
    (raw / "log.csv").write_text(log)
    initialise(raw, None, tmp_path / "dated")
    starts = {key[1]: own[0][1] for key, own in stages_of(tmp_path / "dated").items()}
    assert starts == {"visit1": 60, "visit2": 120}

    (raw / "log.csv").write_text(log.replace("12.03.2025", "").replace("05.03.2025", ""))
    done = initialise(raw, None, tmp_path / "undated")
    assert any("Fill in their recording" in doubt for doubt in done.doubts)
    assert "Name one in a 'recording' column" in done.problems[0]


def test_rows_of_the_log_that_reach_no_file_are_named(raw):
    (raw / "Zeiten.csv").write_text(LOG.replace("\n3;", "\n;").replace("\n4;", "\n5;"))
    doubts = " ".join(initialise(raw, None, raw.parent / "study").doubts)
    assert "Zeiten.csv, row 2 is not used: it has no subject" in doubts
    assert "subjects with no file: 5" in doubts
    assert "Subject VP_04 has no stages" in doubts


def test_the_files_of_an_earlier_review_are_neither_recordings_nor_logs(tmp_path):
    (tmp_path / "reviews.csv").write_text("subject,reviewer,date,start,end\nA,Ana,today,1:00,1:02")
    (tmp_path / "corrections.csv").write_text("subject,action,start,end\nA,exclude,5,9\n")
    found = look_through(tmp_path, tmp_path / "study", None, [])
    assert (found.recordings, found.unreadable, found.logs) == ({}, {}, [])


def test_of_two_logs_neither_is_guessed(raw):
    (raw / "Zeiten alt.csv").write_text(LOG.replace("11:08", "11:09"))
    done = initialise(raw, None, study := raw.parent / "study")
    assert any("Give log=FILE" in doubt for doubt in done.doubts)
    assert "lists no stage" in done.problems[0]
    done = initialise(raw, raw / "Zeiten alt.csv", study)
    assert any("are not used: Zeiten.csv" in doubt for doubt in done.doubts)
    assert stages_of(study)["VP_03", "visit1"][0] == ("Ruhe", 120, 360)


def test_a_unit_in_the_logs_title_and_a_name_like_a_formula_survive(tmp_path):
    write_rr(tmp_path / "raw/P1.txt", 800)
    log = "code,phase,start (min),duration (min)\nP1,=rest,1,5\nP1,TSST,6.5,5\n"
    (tmp_path / "raw/log.csv").write_text(log)
    initialise(tmp_path / "raw", None, tmp_path / "study")
    assert stages_of(tmp_path / "study")["P1", "visit1"] == [("=rest", 60, 360), ("TSST", 390, 690)]
    assert ",=" not in (tmp_path / "study/protocol.csv").read_text()


def test_what_is_no_raw_folder_or_is_another_project_is_refused(raw, tmp_path):
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no recording"):
        initialise(tmp_path / "empty", None, tmp_path / "study")
    assert not (tmp_path / "study").exists()
    (tmp_path / "dvc.yaml").touch()
    with pytest.raises(InputError, match="of another project"):
        initialise(raw, None, tmp_path)


def test_the_commands_read_params_inside_the_study_and_say_so_outside(raw, monkeypatch, capsys):
    initialise(raw, None, study := raw.parent / "study")
    lines = "cohort: .\nseed: 5\nmethod: whrv\nmethod.whrv.window_s: 60\ncalibration.stage: Ruhe\n"
    (study / "params.yaml").write_text(lines)
    monkeypatch.chdir(study)
    run = read_settings(StudySettings, "run", [])
    assert (run.dataset.path, run.seed, run.method["whrv"].window_s) == (".", 5, 60)
    run = read_settings(StudySettings, "run", ["seed=1", "method=heart_rate"])
    assert (run.seed, list(run.method)) == (1, ["heart_rate"])
    assert read_settings(DescribeSettings, "describe", []).calibration.stage == "Ruhe"
    assert read_settings(StudySettings, "run", ["dataset=small"]).dataset.name == "simulated"
    (study / "params.yaml").write_text(lines + "sead: 1\n")
    with pytest.raises(InputError, match=r"params\.yaml: There is no option 'sead'"):
        read_settings(DescribeSettings, "describe", [])

    monkeypatch.chdir(raw.parent)
    assert read_settings(StudySettings, "run", ["study"]).seed == 0
    assert "counts only inside that folder" in capsys.readouterr().err
    (raw.parent / "params.yaml").write_text("cohort: study\n")
    read_settings(StudySettings, "run", [])
    assert "params.yaml names the cohort study" in capsys.readouterr().err


def test_files_of_another_raw_folder_are_added_with_a_warning(raw, tmp_path):
    study = tmp_path / "study"
    initialise(raw, None, study)
    write_rr(raw / "VP_05.txt", 900)
    assert "came from" not in " ".join(initialise(raw, None, study).doubts)
    write_rr(tmp_path / "other/VP_06.txt", 700)
    doubts = " ".join(initialise(tmp_path / "other", None, study).doubts)
    assert f"This study came from {raw}, and now has the files of {tmp_path / 'other'}" in doubts


def test_the_next_steps_work_from_where_the_user_stands(raw, monkeypatch, capsys):
    monkeypatch.chdir(raw.parent)
    init_command.main(["raw"])
    assert "\n  beatstress describe study    # HRV" in capsys.readouterr().out
    monkeypatch.chdir("study")
    init_command.main([])
    assert "\n  beatstress describe    # HRV" in capsys.readouterr().out
