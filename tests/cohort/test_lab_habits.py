"""Tables as labs keep them: their titles, their slips, and recordings in several files."""

import numpy as np
import pytest

import pipeline
from pipeline import InputError
from pipeline.cli import train_command
from pipeline.cohort.loading import open_recording
from pipeline.cohort.manifest import FileSource
from pipeline.model.model_file import load_model
from pipeline.model.model_notes import explain_overlap
from tests.cohort.folders import STAGES, load, stages, write_list

AT_TEN = "subject,file,start_time\nA,a.txt,10:00:00\n"
WIDE = [("baseline", 0, 400, "non-stress"), ("TSST", 400, 650, "stress")]


@pytest.mark.parametrize("title", ["ID", "code", "VP", "Proband", "VP-Nr.", "Subject No"])
def test_a_subject_has_many_titles(tmp_path, title):
    protocol = f"{title},stage,start,end\nA,rest,0,300\nA,TSST,330,900\n"
    assert stages(load(tmp_path, protocol, f"{title},file\nA,a.txt\n")) == STAGES


@pytest.mark.parametrize("titles", ["ID,participant", "code,VP", "VP,subject"])
def test_of_two_titles_the_surer_one_names_the_subject(tmp_path, titles):
    protocol = f"{titles},stage,start,end\n1,A,rest,0,300\n2,A,TSST,330,900\n"
    assert stages(load(tmp_path, protocol)) == STAGES


@pytest.mark.parametrize(
    "protocol",
    [
        "subject,baseline,TSST,recovery,End\nA,0:00,6:40,10.50,14:50\n",
        "subject,baseline,TSST,later,End\nA,0:00,6:40,1050,14:50\nA,0:00,6:40,10:50,14:50\n",
        "subject,stage,start,end\nA,rest,1.30,5:00\nA,TSST,6:40,10:50\n",
    ],
)
def test_a_time_without_its_colon_is_refused(tmp_path, protocol):
    with pytest.raises(
        InputError, match=r"row 2: .* is '1[\d.]+', but the other times have colons"
    ):
        load(tmp_path, protocol)


def test_a_score_among_seconds_is_passed_over_or_asked_about(tmp_path):
    for title in ("STAI", "STAI_T1", "Angst score"):
        assert (
            stages(load(tmp_path, f"subject,{title},baseline,TSST,End\nA,42,0,400,650\n")) == WIDE
        )
    for header, row in [
        ("Angst,baseline,TSST,End", "42,0,400,650"),
        ("baseline,TSST,End,Angst", "0,400,650,42"),
    ]:
        with pytest.raises(InputError, match="is the column 'Angst' the start of a stage"):
            load(tmp_path, f"subject,{header}\nA,{row}\n")
    timed = load(tmp_path, "subject,Angst (s),baseline,TSST,End\nA,42,0,400,650\n")
    assert stages(timed)[1][:3] == ("Angst", 42, 400)


def test_times_of_the_afternoon_without_pm_are_asked_about(tmp_path):
    tables = (
        "subject,stage,start,end\nA,baseline,1:50,1:55\nA,TSST,1:56,1:59\n",
        AT_TEN.replace("10:00", "13:49"),
    )
    with pytest.raises(InputError, match="110 to 115 s, or 60 to 360 s"):
        load(tmp_path, *tables)
    assert stages(load(tmp_path, *tables, times="clock"))[0][1:3] == (60, 360)


def test_stages_of_a_few_seconds_in_a_long_recording_get_a_warning(tmp_path):
    protocol = "subject,stage,start,end\nA,baseline,1:50,1:55\nA,TSST,1:56,1:59\n"
    assert "no stage lasts more than 5 s" in load(tmp_path, protocol, AT_TEN).warnings[0]


def test_a_correction_that_may_be_a_time_of_day_is_asked_about_if_the_protocol_has_those(tmp_path):
    (tmp_path / "corrections.csv").write_text("subject,action,start,end\nA,exclude,10:01,10:03\n")
    by_clock = "subject,stage,start,end\nA,baseline,10:00:00,10:06:00\nA,TSST,10:06:40,10:10:50\n"
    with pytest.raises(InputError, match=r"corrections\.csv, row 2: .*would be 60 s"):
        load(tmp_path, by_clock, AT_TEN)
    assert load(tmp_path, recordings=AT_TEN).entries[0].corrections[0].start == 601


def test_a_log_that_is_not_used_is_mentioned(tmp_path):
    (tmp_path / "times.csv").write_text("VP,baseline,TSST,End\nA,0:00,6:40,10:50\n")
    (tmp_path / "ages.csv").write_text("VP,age,sex\nA,31,f\n")
    with pytest.raises(InputError, match=r"no protocol.*times\.csv looks like a log"):
        load(tmp_path, protocol=None)
    assert [note[:9] for note in load(tmp_path).notes if "like a log" in note] == ["times.csv"]


@pytest.mark.parametrize("hour", ["10", "23"])
def test_a_stage_may_span_two_files_with_the_pause_as_a_gap(tmp_path, hour):
    write_list(tmp_path / "b.txt", 500)
    later = f"{(int(hour) + 1) % 24:02}"
    recordings = f"subject,file,start_time\nA,b.txt,{later}:02:00\nA,a.txt,{hour}:55:00\n"
    protocol = f"subject,stage,start,end\nA,TSST,{hour}:58:00,{later}:05:00\n"
    (entry,) = load(tmp_path, protocol, recordings, seconds=400).entries
    assert [(s.start, s.end) for s in entry.protocol.stages] == [(180, 600)]
    joined = open_recording(entry)
    assert joined.duration == 920
    assert list(joined.rr_ms[list(joined.gaps)]) == [20_000]


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("", "does not say when it began"),
        ("10:10:00", "overlap by 400 s"),
        ("14:00:00", "hours apart"),
    ],
)
def test_files_that_are_not_one_visit_are_refused(tmp_path, start, reason):
    write_list(tmp_path / "b.txt", 500)
    with pytest.raises(InputError, match=f"cannot be placed on one clock: .*{reason}"):
        load(tmp_path, recordings=AT_TEN + f"A,b.txt,{start}\n")


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """B has A's intervals, in a file of another name and layout."""
    folder = tmp_path_factory.mktemp("twins")
    protocol = "subject,stage,start,end\n"
    for seed, name in enumerate("AC"):
        rr = np.random.default_rng(seed).integers(0, 50, 1300) + np.repeat([900, 700], 650)
        (folder / f"{name}.txt").write_text("RR\n" + "\n".join(map(str, rr)))
    (folder / "B.txt").write_text((folder / "A.txt").read_text().replace("RR", "IBI (ms)"))
    for name in "ABC":
        protocol += f"{name},baseline,0,590\n{name},TSST,610,1000\n"
    (folder / "protocol.csv").write_text(protocol)
    (folder / "recordings.csv").write_text("subject,file\nA,A.txt\nB,B.txt\nC,C.txt\n")
    return folder


SMALL = {"engine.jobs": 1, "classifier.trees": 3, "controls": []}
TRAIN = ["method=heart_rate", "classifier.trees=3", "tracking.enabled=false", "engine.jobs=1"]


def test_one_recording_for_two_subjects_is_warned_of_and_gives_no_honest_score(
    twins, tmp_path, capsys
):
    said = "hold the same data: A (A), B (B)"
    pipeline.describe_cohort(twins, engine={"jobs": 1})
    assert said in capsys.readouterr().err
    claims = pipeline.run_study(twins, ["heart_rate", "whrv"], "subject", **SMALL).tables["claims"]
    assert said in capsys.readouterr().err
    assert (
        "the very same recording, so no winner"
        in claims.set_index("question")["sentence"]["localises"]
    )
    train_command.main([str(twins), f"output={tmp_path / 'm.model'}", *TRAIN])
    printed = capsys.readouterr()
    assert said in printed.err
    assert "No honest score could be measured" in printed.out
    assert "auroc" not in load_model(tmp_path / "m.model").about["honest_score"]


def test_a_model_knows_its_recordings_however_they_are_named(twins, tmp_path):
    train_command.main([str(twins), "subjects=A", f"output={tmp_path / 'm.model'}", *TRAIN])
    model = load_model(tmp_path / "m.model")
    recordings = f"subject,file,channel\nA,{twins}/B.txt,\nC,{twins}/C.txt,RR\n"
    cohort = load(tmp_path, "subject,stage,start,end\nA,TSST,0,300\n", recordings)
    assert "1 of 2 subjects (A)" in explain_overlap(model, cohort)
    # Release 1.1.0 stored only the digest of the file, and of how it was asked for.
    model.about["recording_digests"] = [FileSource("").digest([twins / "C.txt"])]
    assert "1 of 2 subjects (C)" in explain_overlap(model, cohort)
