"""From EDF files and an Excel log of clock times to Table II, and to a copy that reproduces it."""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import edfio
import openpyxl
import pandas as pd
import pytest
import yaml

from pipeline import InputError
from pipeline.cli import describe_command, init_command, reproduce_command

pytestmark = pytest.mark.usefixtures("blank_figures")

ROOT = Path(__file__).parents[2]
START = dt.datetime(2025, 3, 5, 11, 7)
PAUSE_S = 20


def write_edf(path, signal, rate, start):
    ecg = edfio.EdfSignal(signal[: int(len(signal) // rate * rate)], rate, label="ECG")
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf([ecg], recording=recording, starttime=start.time()).write(path)


@pytest.fixture(scope="module")
def lab(tmp_path_factory, visit):
    """The second subject's recorder was stopped in the middle of the TSST."""
    raw = tmp_path_factory.mktemp("lab") / "raw"
    raw.mkdir()
    log = openpyxl.Workbook()
    log.active.append(["VP", "baseline", "TSST", "recovery", "End"])
    for number in (3, 4):
        recording, protocol = visit(f"FF0{number}", minutes=15.0)
        signal, rate = recording.signal, int(recording.sampling_rate)
        (onset, end), name = protocol.spans("stress")[0], f"VP_0{number}_20250305_1107"
        times_s = (0, round(onset), round(end), 890)
        log.active.append([number, *((START + dt.timedelta(seconds=s)).time() for s in times_s)])
        cut_s = round((onset + end) / 2) if number == 4 else 900
        write_edf(raw / f"{name}.EDF", signal[: cut_s * rate], rate, START)
        if number == 4:
            later = START + dt.timedelta(seconds=cut_s + PAUSE_S)
            write_edf(raw / f"{name}_part2.EDF", signal[(cut_s + PAUSE_S) * rate :], rate, later)
    log.save(raw / "Protokoll.xlsx")
    init_command.main([str(raw), f"output={raw.parent / 'study'}"])
    return raw.parent


def call(folder, *words):
    changes = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "DVC_SITE_CACHE_DIR": str(folder.parent / "dvc-site"),
    }
    done = subprocess.run(
        words, cwd=folder, env=os.environ | changes, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def ran(output):
    return {line.split("'")[1] for line in output.splitlines() if line.startswith("Running stage")}


@pytest.fixture(scope="module")
def study(lab):
    folder = lab / "study"
    small = "classifier.trees: 3\nsham: false\ncontrols: []\nengine.jobs: 1\n"
    params = (folder / "params.yaml").read_text().replace("sham: null\n", small)
    params = params.replace("method: null", "method: [mine]").replace(
        "split: null", "split: subject"
    )
    (folder / "params.yaml").write_text(params)
    (folder / "conf/method").mkdir(parents=True)
    (folder / "conf/method/mine.yaml").write_text("mine: {function: ourlab.rr}")
    (folder / "conf/ourlab.py").write_text(
        "def rr(beats):\n    return beats.assign(time=beats.r, rr=beats.r.diff())[['time', 'rr']]\n"
    )
    call(folder, "git", "add", ".")
    who = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    call(folder, "git", *who, "commit", "-m", "Start")
    call(folder, "dvc", "repro")
    return folder


def reproduce(capsys, *words):
    try:
        reproduce_command.main([*map(str, words), "engine.jobs=1"])
    except SystemExit as exit:
        return exit.code, capsys.readouterr().out
    return 0, capsys.readouterr().out


def test_two_commands_give_hrv_and_a_stage_in_two_files_is_one(lab, tmp_path, capsys):
    describe_command.main([str(lab / "study"), f"output={tmp_path}", "engine.jobs=1"])
    hrv = pd.read_csv(tmp_path / "reports/hrv.csv").set_index(["subject", "stage"])
    assert list(hrv.index) == [
        (s, stage) for s in (3, 4) for stage in ("baseline", "TSST", "recovery")
    ]
    task = hrv.loc[4, "TSST"]
    lost_s = (task["end"] - task["start"]) * (1 - task["usable_percent"] / 100)
    assert PAUSE_S <= lost_s < PAUSE_S + 15
    assert (hrv.xs("TSST", level="stage")["heart_rate_bpm_change"] > 3).all()
    assert reproduce(capsys, tmp_path)[0] == 0


def test_dvc_gives_table_two_and_git_takes_no_health_data(study):
    assert list(pd.read_csv(study / "reports/table2.csv")["subjects"].unique()) == [2]
    tags = json.loads((study / "reports/run.json").read_text())["study"]["tags"]
    assert tags["study_commit"] == call(study, "git", "rev-parse", "HEAD").strip()
    assert tags["study_had_changes"] == "False"
    untracked = call(study, "git", "status", "--porcelain").split()[1::2]
    assert set(untracked) <= {"dvc.lock", ".dvcignore"}


def test_a_copy_elsewhere_reproduces_it_and_says_what_differs(study, tmp_path, capsys):
    copy = shutil.copytree(study.parent, tmp_path / "moved") / "study"
    own_code = ["--config-dir", copy / "conf"]
    with pytest.raises(InputError, match=r"ourlab\.rr.*--config-dir"):
        reproduce(capsys, copy)
    before = {file: file.read_bytes() for file in (copy / "reports").rglob("*.csv")}
    status, said = reproduce(capsys, copy, *own_code)
    assert (status, said.count("the same")) == (0, 3)

    (copy / "corrections.csv").write_text("subject,action,start,end\n4,exclude,10,50\n")
    (copy / "reviews.csv").write_text("subject,reviewer,date\n3,Ana,2026-03-02\n")
    config = copy / "reports/config.yaml"
    config.write_text(config.read_text().replace("\nseed: 0", "\nseed: 1"))
    status, said = reproduce(capsys, copy, *own_code)
    assert status == 1
    assert "4 (visit1): its corrections changed" in said
    assert "its reviews changed" in said
    assert "inspections.csv: it had 0 rows, and has 1" in said
    assert "seed was 0, and is 1" in said
    assert "table2.csv: " in said
    assert before == {file: file.read_bytes() for file in (copy / "reports").rglob("*.csv")}


def test_a_results_folder_cannot_name_code_of_its_own_choosing(study, tmp_path, capsys):
    reports = shutil.copytree(study / "reports", tmp_path / "reports")
    config = yaml.safe_load((reports / "config.yaml").read_text())
    config["classifier"] |= {"_target_": "pathlib.Path.touch", "self": str(tmp_path / "ran")}
    (reports / "config.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(InputError, match=r"pathlib\.Path\.touch"):
        reproduce(capsys, tmp_path, f"dataset.path={study}", "--config-dir", study / "conf")
    assert not (tmp_path / "ran").exists()


def test_dvc_reruns_what_a_change_affects(study):
    with (study / "conf/ourlab.py").open("a") as file:
        file.write("# An edit.\n")
    stages = ran(call(study, "dvc", "repro", "samples@others"))
    assert stages == {"config", "cohort", "samples@others"}
    (study / "corrections.csv").write_text("subject,action,start,end\n3,exclude,10,20\n")
    assert ran(call(study, "dvc", "repro", "beats")) == {"config", "cohort", "beats"}


def test_a_studys_stages_are_ours_and_each_follows_the_version(study):
    def stages(file):
        found = yaml.safe_load(file.read_text())["stages"]
        return {name: stage.get("do", stage) for name, stage in found.items()}

    ours, theirs = stages(ROOT / "dvc.yaml"), stages(study / "dvc.yaml")
    by_stage = yaml.safe_load((study / "data/stages.yaml").read_text())
    assert list(ours) == list(theirs)
    for name in list(ours)[2:-1]:
        assert theirs[name]["deps"] == [dep for dep in ours[name]["deps"] if dep[:5] == "data/"]
        assert theirs[name]["outs"] == ours[name]["outs"]
        assert {"data/stages.yaml": [name]} in theirs[name]["params"]
        assert by_stage[name]["code"]
    assert "gate" in by_stage["beats"]
