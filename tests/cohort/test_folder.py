import datetime as dt
import re
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort, open_recording
from tests.cohort.folders import PROTOCOL, STAGES, load, stages, write_list
from tests.readers.writers import ECG, lines, save, write_edf, write_wfdb

HEAD = "subject,stage,start,end"


def test_formats_groups_and_several_recordings(tmp_path):
    write_edf(tmp_path)
    write_wfdb(tmp_path)
    save(tmp_path / "Données brutes/João (1).csv", lines("c1,c2", lambda n, t, v: f"0,{v:g}"))
    recordings = (
        "subject,file,group,channel,sampling_rate\n007,a.edf,Police,,\n007,rec,,n/a,NA\n"
        "NA,.\\données brutes\\JOÃO (1).CSV,police,c2,250 Hz\n"
    )
    protocol = f"{HEAD},recording\n007,TSST,1,5,a\n007,TSST,2,6,rec\nNA,TSST,3,7\n"
    cohort = load(tmp_path, protocol, recordings)
    assert [(e.subject, e.recording, e.group) for e in cohort.entries] == [
        ("007", "a", "Police"),
        ("007", "rec", "Police"),
        ("NA", "JOÃO (1)", "Police"),
    ]
    assert [entry.protocol.spans("stress") for entry in cohort.entries] == [
        [(1, 5)],
        [(2, 6)],
        [(3, 7)],
    ]
    for entry in cohort.entries:
        np.testing.assert_array_equal(open_recording(entry).signal, ECG)


def test_a_label_goes_before_the_stress_stages(tmp_path):
    rows = 'A,TSST,0,100,Non Stress,2\nA,talk,100,200,STRESS,"7,5"\nA,x,200,300,ignore,\n'
    cohort = load(tmp_path, f"{HEAD},label,vas\n{rows}")
    found = [(stage.label, stage.vas) for stage in cohort.entries[0].protocol.stages]
    assert found == [("non-stress", 2), ("stress", 7.5), ("ignore", None)]
    assert not cohort.entries[0].has_ecg


def test_stress_stages_in_any_letter_case(tmp_path):
    assert [stage[3] for stage in stages(load(tmp_path, stress_stages=("REST",)))] == [
        "stress",
        "non-stress",
    ]
    with pytest.raises(InputError, match=r"No stage is stress.*the stages are: rest, TSST"):
        load(tmp_path, stress_stages=("Stroop",))


@pytest.mark.parametrize("name", ["007", "NA", "1e3", "null", "../x", "=1+1", "<b>", "#1", "Zoë"])
def test_names_stay_text(tmp_path, name):
    protocol = f"{HEAD}\n{name},{name},0,300\n"
    cohort = load(tmp_path, protocol, f"subject,file\n{name},a.txt\n", stress_stages=(name,))
    assert (cohort.entries[0].subject, stages(cohort)) == (name, [(name, 0, 300, "stress")])


def test_every_problem_is_listed_at_once(tmp_path):
    recordings = "subject,file,sampling_rate\nA,a.txt\nB,gone.edf\nC,a.txt,fast\nA,a.txt\n"
    protocol = (
        f"{HEAD},label\nA,rest,0,300\nA,TSST,200,400\nA,back,600,500\nA,late,900,1100\n"
        "AA,rest,0,1\nA,x,soon,700\nA,y,700,800,calm\nB,TSST,9,3\n"
    )
    with pytest.raises(InputError) as error:
        load(tmp_path, protocol, recordings)
    expected = [
        ("recordings.csv, row 3", "no such file"),
        ("recordings.csv, row 4", "sampling_rate is 'fast'"),
        ("recordings.csv, row 5", "is also in recordings.csv, row 2"),
        ("protocol.csv, row 3", "overlaps 'rest' (row 2)"),
        ("protocol.csv, row 4", "does not end after it starts"),
        ("protocol.csv, row 5", "past the recording's end at 1000 s"),
        ("protocol.csv, row 6", "no subject 'AA'"),
        ("protocol.csv, row 7", "start is 'soon'"),
        ("protocol.csv, row 8", "the label 'calm'"),
        ("protocol.csv, row 9", "does not end after it starts"),
    ]
    assert len(error.value.problems) == len(expected)
    for place, cause in expected:
        assert any(p.startswith(place) and cause in p for p in error.value.problems), cause


@pytest.mark.parametrize(
    ("recordings", "protocol", "cause"),
    [
        (None, PROTOCOL, "has no recordings.csv"),
        ("subject,file\n", PROTOCOL, "lists no recording"),
        ("subject,file\nA,a.txt\n", None, "no protocol.csv.*no markers"),
        ("subject,file\nA,a.txt\n", f"{HEAD}\n", "lists no stage"),
        ("subject,file\n007,a.txt\n", f"{HEAD}\n7,TSST,0,300\n", "Did you mean '007'"),
        ("subject,file,recording\nA,a.txt,1\nA,a.txt,2\n", PROTOCOL, "several recordings"),
        ("subject,file,recording,group\nA,a.txt,1,x\nA,a.txt,2,y\n", PROTOCOL, "one group"),
        ("subject,file\nA,C:\\Users\\me\\a.txt\n", PROTOCOL, "path on a Windows drive"),
    ],
)
def test_faulty_folders(tmp_path, recordings, protocol, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, protocol, recordings)


def test_only_the_chosen_subjects_are_checked(tmp_path):
    recordings = "subject,file\nA,a.txt\nBeta,gone.edf\n"
    assert list(load(tmp_path, recordings=recordings, subjects=["A"]).by_subject()) == ["A"]
    with pytest.raises(InputError, match=r"no subject 'beta'\. Did you mean 'Beta'"):
        load(tmp_path, recordings=recordings, subjects=["beta"])


def test_the_digest_follows_the_content_and_not_the_place(tmp_path):
    first = load(tmp_path / "one")
    assert stages(first) == STAGES
    moved = FolderDataset(str(shutil.copytree(tmp_path / "one", tmp_path / "two")))
    assert load_cohort(moved).digest() == first.digest()
    write_list(tmp_path / "two/a.txt", 1001)
    assert load_cohort(moved).digest() != first.digest()
    assert load(tmp_path / "one", PROTOCOL.replace("330", "331")).digest() != first.digest()


def test_stages_from_annotations_and_clock_times_from_the_header(tmp_path):
    notes = [edfio.EdfAnnotation(0, None, "rest"), edfio.EdfAnnotation(4, 5, "tsst")]
    write_edf(tmp_path, annotations=notes, start=dt.time(23, 59, 55))
    recordings = "subject,file\nA,a.edf\n"
    expected = [("rest", 0, 4, "non-stress"), ("tsst", 4, 9, "stress")]
    assert stages(load(tmp_path, None, recordings)) == expected
    protocol = f"{HEAD}\nA,rest,23:59:55,23:59:59\nA,tsst,23:59:59,00:00:04\n"
    assert stages(load(tmp_path, protocol, recordings)) == expected


def test_the_tables_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/cohorts.md").read_text(encoding="utf-8")
    recordings, protocol = re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)[:2]
    (tmp_path / "ecg").mkdir()
    for name in ("007.edf", "008.edf"):
        write_edf(tmp_path / "ecg", name, {"ECG": np.zeros(1800 * 100)}, rate=100)
    assert stages(load(tmp_path, protocol, recordings))[1] == ("TSST", 720, 1620, "stress")


def test_the_stress_lab(reference):
    cohort = load_cohort(FolderDataset(str(reference / "stress-lab")))
    assert (len(cohort.by_subject()), len(cohort.entries), cohort.notes) == (25, 26, ())
    assert round(sum(entry.protocol.duration for entry in cohort.entries) / 60) == 1068
    recording = open_recording(cohort.entries[0])
    assert (recording.sampling_rate, recording.acceleration_rate) == (250, 50)
