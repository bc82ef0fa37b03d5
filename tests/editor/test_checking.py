"""The record of who checked what, and how the review follows the cohort's files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.inspections import count_inspections
from pipeline.cohort.loading import load_cohort
from pipeline.cohort.protocol import Stage
from pipeline.ecg.table import Correction
from pipeline.editor.cohort_review import Review, ReviewSettings
from pipeline.execution.cache import Cache
from pipeline.execution.parallel import LocalEngine
from pipeline.study import paths, workflow
from pipeline.study.settings import DescribeSettings
from tests.ecg.drawn import draw, rhythm


def check(editor, number=0, reviewer="Ana"):
    return editor.check(number, reviewer, "", editor.whole(number)["seen"])


def changed(editor, number=0):
    return editor.whole(number)["summary"]["check"]["changed"]


def described(*folders):
    dataset = FolderDataset(tuple(map(str, folders)))
    settings = DescribeSettings(dataset=dataset, engine=LocalEngine(jobs=1), cache=Cache(None))
    return workflow.describe(settings).read_folder(paths.TABLES)


def test_a_check_holds_while_the_beats_and_the_stages_are_the_same(study, review):
    editor = review()
    check(editor)
    check(editor, 1)
    with pytest.raises(InputError, match="checked it already"):
        check(editor)
    seen = editor.whole(0)["seen"]
    editor.correct(0, Correction("move_r", 5, moved_to=5.004))
    assert changed(editor) == "beats"
    with pytest.raises(InputError, match="have just changed"):
        editor.check(0, "Ben", "", seen)
    (study / "protocol.csv").write_text("subject,stage,start,end\nA,baseline,0,100\n")
    assert (changed(editor), changed(editor, 1)) == ("beats and stages", "")

    inspections = described(study)["inspections"]
    assert list(inspections["changed_since"]) == ["beats and stages", ""]
    assert count_inspections(inspections, 2) == (
        "The beats of 1 of 2 recordings were inspected by eye (1 reviewer), not counting 1 whose "
        "beats or stages changed afterwards."
    )
    (study / "protocol.csv").unlink()
    (study / "corrections.csv").unlink()
    assert changed(editor) == ""


def test_a_settled_doubt_is_no_correction_and_no_check(study, review):
    editor = review()
    before = load_cohort(FolderDataset(str(study)), needs_stress=False)
    editor.settle(1, 31.0, "Ana", "")
    summary = review().whole(1)["summary"]
    assert (summary["doubts"], summary["corrections"], summary["check"]) == (0, 0, None)
    assert load_cohort(FolderDataset(str(study)), needs_stress=False) == before


def test_the_page_and_a_study_agree_on_an_ecg_with_mended_marks_and_on_a_flat_line(
    write_cohort, tmp_path
):
    r, stages = rhythm(40), [Stage("baseline", 0, 39, "non-stress")]
    signals = {"A": draw(r, 250.0)[0], "B": np.zeros(10_000)}
    study = write_cohort(tmp_path, [(name, "g", signals[name], stages) for name in signals])
    editor = Review(ReviewSettings(dataset=FolderDataset(str(study))))
    editor.correct(0, Correction("move_t_end", r[5], moved_to=r[5] + 0.41))
    editor.correct(0, Correction("drop_marks", r[9], r[12]))
    check(editor, 0)
    check(editor, 1)
    tables = described(study)
    assert list(tables["inspections"]["changed_since"]) == ["", ""]
    assert list(tables["corrections_applied"]["took_effect"]) == [True, True]


def test_a_changed_channel_shows_at_once(tmp_path):
    leads = {"ECG I": draw(rhythm(70, 60), 250.0)[0], "ECG II": draw(rhythm(70, 90), 250.0)[0]}
    table = pd.DataFrame({name: signal[:17_000] for name, signal in leads.items()})
    table.to_csv(tmp_path / "a.csv", index=False, float_format="%.4f")
    listing = "subject,file,sampling_rate,channel\nA,a.csv,250,{}\n"
    (tmp_path / "recordings.csv").write_text(listing.format("ECG I"))
    editor = Review(ReviewSettings(dataset=FolderDataset(str(tmp_path))))

    def shown():
        whole = editor.whole(0)
        return whole["channel"], round(float(whole["stages"][0]["cells"][3]))

    check(editor)
    key, stamp = editor.key, editor.stamp()
    assert shown() == ("ECG I", 60)
    (tmp_path / "recordings.csv").write_text(listing.format("ECG II"))
    assert editor.stamp() != stamp
    assert (shown(), changed(editor)) == (("ECG II", 90), "beats")
    assert editor.key != key
    table[["ECG II", "ECG I"]].to_csv(tmp_path / "a.csv", index=False, header=list(leads))
    assert shown() == ("ECG II", 60)


def test_changed_options_of_a_study_show_at_once(study):
    settings = [ReviewSettings(dataset=FolderDataset(str(study)))]
    editor = Review(settings[0], lambda: settings[-1])
    settings.append(replace(settings[0], subjects=("A",)))
    (study / "params.yaml").write_text("subjects: [A]\n")
    assert [row["subject"] for row in editor.cohort()["recordings"]] == ["A"]


def test_the_list_keeps_its_order_through_edits_and_a_restart(study, review):
    editor = review()
    editor.correct(1, Correction("add", 30))
    editor.correct(0, Correction("exclude", 0, 100))
    for reviewing in (editor, review()):
        rows = reviewing.cohort()["recordings"]
        assert [(row["number"], round(row["usable_percent"], -1)) for row in rows] == [
            (1, 100),
            (0, 50),
        ]


def test_a_recording_without_marks_is_listed_before_a_sound_one(write_cohort, tmp_path):
    stages = [Stage("baseline", 0, 29, "non-stress")]
    rows = [("A", "g", draw(rate=250.0)[0], stages)]
    rows += [("B", "g", draw(rate=250.0, t_mv=0.0, st_mv=0.0)[0], stages)]
    editor = Review(ReviewSettings(dataset=FolderDataset(str(write_cohort(tmp_path, rows)))))
    listed = [(row["subject"], row["unmarked_percent"]) for row in editor.cohort()["recordings"]]
    assert listed == [("B", 100), ("A", 0)]


@pytest.mark.parametrize(
    ("text", "reviewers", "warning"),
    [
        ("Participant;Reviewer;Date\r\na;Jörg;3.2.2026\r\n", ["Jörg"], None),
        ("subject,reviewer,date\nA,,\nZ,Ana,today\nA,Ben,today\n", ["Ben"], "is not counted"),
        ("paper,stars\nours,5\n", [], "No recording counts as checked"),
    ],
)
def test_a_table_by_hand_counts_and_a_faulty_one_stops_nothing(
    study, review, text, reviewers, warning
):
    (study / "reviews.csv").write_text(text, encoding="utf-8")
    cohort = load_cohort(FolderDataset(str(study)), needs_stress=False)
    assert [row.reviewer for row in cohort.checks] == reviewers
    assert (warning in cohort.warnings[0]) if warning else not cohort.warnings
    assert (review().whole(0)["summary"]["check"] is not None) == bool(reviewers)


def test_each_of_several_cohorts_keeps_its_checks(study, review, tmp_path):
    (other := tmp_path / "other").mkdir()
    np.savetxt(other / "a.txt", [900] * 200, "%d")
    (other / "recordings.csv").write_text("subject,file\nA,a.txt\n")
    check(review())
    rows = described(study, other)["inspections"]
    assert rows[["subject", "changed_since"]].to_numpy().tolist() == [["study/A", ""]]
