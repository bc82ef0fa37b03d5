import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.ecg.table import Correction

SPAN = Correction("exclude", 10.25, 12.345, '=1+1; "é",\nx')


def saved(study):
    entries = load_cohort(FolderDataset(str(study)), needs_stress=False).entries
    return [row for entry in entries for row in entry.corrections]


@pytest.mark.parametrize(
    ("before", "encoding", "added"),
    [
        ("", "utf-8", """'=<b>B</b>,b,exclude,10.2500,12.3450,"'=1+1; ""é"", x"\n"""),
        (
            "Geprüft\r\n\r\nStart;Wer;Action;Subject\r\n# erste\r\n5,0;Jörg;reject;A",
            "cp1252",
            """10,2500;;exclude;'=<b>B</b>;12,3450;"'=1+1; ""é"", x"\r\n""",
        ),
        (
            'subject\taction\tstart (min)\tend\tnote\nA\treject\t1\t\t"two\nlines"\n',
            "utf-16",
            """'=<b>B</b>\texclude\t10.2500 s\t12.3450\t"'=1+1; ""é"", x"\n""",
        ),
    ],
)
def test_an_edit_keeps_a_persons_own_table_as_it_is(study, review, before, encoding, added):
    (file := study / "corrections.csv").write_bytes(before.encode(encoding))
    old, editor = saved(study), review()
    editor.correct(1, SPAN)
    text = file.read_bytes().decode("utf-8-sig")
    assert text.endswith(added)
    assert all(line in text for line in before.splitlines())
    *kept, new = saved(study)
    assert (kept, new.start, new.end, new.note) == (old, 10.25, 12.345, '=1+1; "é", x')
    editor.withdraw(1, new)
    assert saved(study) == old
    for own in old:
        editor.withdraw(0, own)
    assert saved(study) == []
    assert {path.stem for path in study.iterdir()} == {"a", "b", "corrections", "recordings"}


def test_two_servers_with_two_tabs_each_lose_nothing(study, review):
    editors = [review(), review()]
    with ThreadPoolExecutor(4) as tabs:
        list(tabs.map(lambda k: editors[k % 2].correct(0, Correction("reject", k)), range(40)))
    assert sorted(row.start for row in saved(study)) == list(range(40))
    assert [len(editor.whole(0)["corrections"]) for editor in editors] == [40, 40]


def test_a_kill_at_any_moment_loses_no_saved_edit(study):
    (study / "a.txt").write_text("1000\n" * 2000)
    script = f"""
import itertools
from pipeline.editor.cohort_review import *
review = Review(ReviewSettings(dataset=FolderDataset({str(study)!r})))
first = len(review.whole(0)["corrections"])
for k in itertools.count():
    print(review.correct(0, Correction("exclude", first + k, first + k + 0.5)), flush=True)
"""
    count = 0
    for delay_s in (0.011, 0.03, 0.047):
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
            assert process.stdout.readline()
            time.sleep(delay_s)
            process.kill()
            confirmed = 1 + len(process.stdout.readlines())
        assert len(saved(study)) - count in (confirmed, confirmed + 1)
        count = len(saved(study))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (Correction("add", 5.05), "a beat is there already"),
        (Correction("remove", 5.5), "no beat lies within"),
        (Correction("add", 201), "outside the recording"),
        (Correction("add", float("nan")), "outside the recording"),
        (Correction("exclude", 5), "needs an end"),
        (Correction("accept", 5), "would change nothing"),
        (Correction("move_r", 5, moved_to=5.0001), "would change nothing"),
        (Correction("move_r", 5, moved_to=5.2), "at most 0.1 s"),
        (Correction("move_t_end", 5, moved_to=5.4), "an RR list has no waves"),
    ],
)
def test_an_edit_that_would_not_apply_is_not_saved(study, review, row, message):
    with pytest.raises(InputError, match=message):
        review().correct(0, row)
    assert not (study / "corrections.csv").exists()


def test_an_edit_that_is_made_twice_is_saved_once(study, review):
    editor = review()
    for row in (Correction("reject", 5), Correction("exclude", 20, 30), Correction("add", 8.5)):
        editor.correct(0, row)
        with pytest.raises(InputError):
            editor.correct(0, row)
    for row in (Correction("exclude", 19.5, 30.5), Correction("reject", 25)):
        with pytest.raises(InputError, match="would change nothing"):
            editor.correct(0, row)
    assert len(saved(study)) == 3


def test_a_span_that_is_marked_on_two_beats_includes_both(study, review):
    rr_ms = np.random.default_rng(0).uniform(790, 810, 200)
    np.savetxt(study / "a.txt", rr_ms, "%.6f")
    editor = review()
    r = [beat["r"] for beat in editor.window(0, 0, 100)["beats"]]
    for first in range(0, 100, 5):
        editor.correct(0, Correction("exclude", r[first], r[first + 2]))
    excluded = [beat["status"] == "excluded" for beat in editor.window(0, 0, 100)["beats"]]
    assert excluded[:100] == [True, True, True, False, False] * 20


@pytest.mark.parametrize(
    ("rows", "written"),
    [
        ("subject;action;start\nA;reject;12,005\n", "A;reject;50,0000"),
        ("subject;action;start\nA;reject;12\n", "A;reject;50,0000"),
        ("subject;action;start\nA;reject;12.0\n", "A;reject;50.0000"),
        ("subject\taction\tstart\nA\treject\t12,0\n", "A\treject\t50,0000"),
        ('subject,action,start\nA,reject,"12,0"\n', 'A,reject,"50,0000"'),
    ],
)
@pytest.mark.parametrize("is_emptied", [False, True])
def test_a_file_keeps_its_decimal_mark(study, review, rows, written, is_emptied):
    (file := study / "corrections.csv").write_text(rows)
    editor = review()
    if is_emptied:
        editor.withdraw(0, *saved(study))
    editor.correct(0, Correction("reject", 50))
    assert file.read_text().splitlines()[-1] == written


@pytest.mark.parametrize("text", ["A,add,never,\n", 'A,reject,5,"open\n'])
def test_a_table_that_was_spoilt_meanwhile_is_left_alone(study, review, text):
    editor, text = review(), f"subject,action,start,note\n{text}"
    (file := study / "corrections.csv").write_text(text)
    with pytest.raises(InputError, match=r"corrections\.csv"):
        editor.correct(0, SPAN)
    assert file.read_text() == text


@pytest.mark.skipif(os.name != "posix", reason="needs the permissions of POSIX")
def test_a_read_only_folder_is_said_at_the_start(study, review):
    study.chmod(0o555)
    try:
        editor = review()
        assert "read-only" in editor.read_only
        assert editor.whole(0)["stages"]
        with pytest.raises(InputError, match="is read-only"):
            editor.correct(0, SPAN)
    finally:
        study.chmod(0o755)
