"""Random sequences of edits: each can be undone to the byte, and their rows may be sorted."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.inspections import digest_of_beats
from pipeline.cohort.manifest import Sighting
from pipeline.cohort.protocol import Stage
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.finder import beats_of_signal
from pipeline.ecg.table import MOVES, Correction
from pipeline.editor.cohort_review import Review, ReviewSettings
from pipeline.editor.edits import plan_correction, plan_withdrawal
from pipeline.editor.table_file import Change
from pipeline.readers.recording import Track
from tests.ecg.drawn import draw, rhythm

OWN_FILES = [
    None,
    b"",
    b"subject,action,start\nA,reject,5\nA,accept,5\nA,remove,6\nA,add,6.05\nA,remove,4.5",
    "\ufeffGeprüft\r\n\r\nStart;Wer;Action;Subject;Note\r\n# erste\r\n5,0;Jörg;reject;A;\r\n"
    '5,0;Ute;reject;A;\r\n7,5;Ute;accept;A;"zwei\r\nZeilen"\r\n6;Jörg;remove;A;\r\n\r\n'.encode(),
]
ACTIONS = ["add", "remove", "reject", "accept", "exclude", "drop_marks", *MOVES, "withdraw"]
# The edits crowd on four beats, so that they meet.
EDITS = st.tuples(
    st.sampled_from(["add", "remove", *ACTIONS]),
    st.integers(4, 7),
    st.sampled_from([0, 0, 0.03, -0.06, 0.09, 0.5]),
)


def asked(action, time, offset_s):
    if action == "exclude":
        return Correction(action, time + offset_s, time + 1.2)
    if action in MOVES:
        shift_s = offset_s if action == "move_r" else 0.3 + offset_s / 3
        return Correction(action, time, note="=moved", moved_to=time + shift_s)
    return Correction(action, time + offset_s)


def files(study):
    return {path.name: path.read_bytes() for path in study.iterdir()}


def rows_of(editor, name="corrections", kind=Correction):
    return TypeAdapter(list[kind]).validate_python(editor.whole(0)[name])


def change_of(saved):
    return TypeAdapter(Change).validate_python(saved["change"])


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(OWN_FILES),
    st.lists(
        EDITS | st.tuples(st.sampled_from(["withdraw", "undo"]), st.integers(0, 9), st.just(0)),
        min_size=4,
        max_size=10,
    ),
)
def test_undo_restores_the_file_to_the_byte(study, review, own_file, edits):
    (study / "corrections.csv").unlink(missing_ok=True)
    if own_file is not None:
        (study / "corrections.csv").write_bytes(own_file)
    editor, history = review(), []
    for action, number, offset_s in edits:
        before, rows = files(study), rows_of(editor)
        if action == "undo":
            if history:
                change, earlier = history.pop()
                editor.undo(change)
                assert files(study) == earlier
        elif action == "withdraw":
            if rows:
                history.append((change_of(editor.withdraw(0, rows[number % len(rows)])), before))
        else:
            try:
                saved = editor.correct(0, asked(action, number, offset_s))
            except InputError:
                assert files(study) == before
            else:
                history.append((change_of(saved), before))
    restarted = review()
    for change, earlier in reversed(history):
        restarted.undo(change)
        assert files(study) == earlier


def test_undo_keeps_what_another_tab_has_saved_since(study, review):
    (file := study / "corrections.csv").write_text(
        "subject,action,start,who\nA,reject,9,x\nA,remove,5,y\nA,add,5.05,z\n"
    )
    editor, other = review(), review()
    withdrawal = change_of(editor.withdraw(0, rows_of(editor)[1]))
    addition = change_of(editor.correct(0, Correction("reject", 20)))
    other.withdraw(0, rows_of(other)[0])
    other.correct(0, Correction("exclude", 30, 31))
    editor.undo(addition)
    editor.undo(withdrawal)
    assert file.read_text().splitlines()[1:] == [
        "A,remove,5,y",
        "A,add,5.05,z",
        "A,exclude,30.0000,,31.0000",
    ]
    with pytest.raises(InputError, match="no longer in"):
        editor.undo(addition)


def test_checks_and_settled_doubts_are_undone_too(write_cohort, tmp_path):
    signal = draw(rhythm(20)[6:], 250.0)[0]
    study = write_cohort(tmp_path, [("A", "g", signal, [Stage("rest", 0, 19, "non-stress")])])
    editor, history = Review(ReviewSettings(dataset=FolderDataset(str(study)))), []
    for edit in (
        lambda: editor.settle(0, 0.0, "Ana", ""),
        lambda: editor.check(0, "Ana", "", editor.whole(0)["seen"]),
        lambda: editor.retract(0, rows_of(editor, "sightings", Sighting)[0]),
    ):
        before = files(study)
        history.append((change_of(edit()), before))
    for change, earlier in reversed(history):
        editor.undo(change)
        assert files(study) == earlier


@pytest.fixture(scope="module", params=["ecg", "rr list"])
def corrector(request):
    signal = draw(rhythm(12), 250.0, noise_mv=0.03)[0]
    found = beats_of_signal([signal], 250.0)
    ecg = Track.of(signal, 250.0) if request.param == "ecg" else None
    return Corrector(found, ecg, BeatSettings())


@settings(max_examples=60)
@given(st.lists(EDITS, min_size=8, max_size=25), st.randoms())
def test_the_rows_that_the_page_writes_mean_the_same_in_any_order(corrector, edits, random):
    r, rows = corrector.apply([]).beats["r"], []
    for action, number, offset_s in edits:
        now = corrector.apply(rows)
        if action == "withdraw":
            if not rows:
                continue
            edit = plan_withdrawal(rows[number % len(rows)], now)
        else:
            try:
                edit = plan_correction(asked(action, float(r[number]), offset_s), corrector, now)
            except InputError:
                continue
        rows = [row for row in rows if row not in edit.withdrawn]
        if edit.added:
            rows.append(edit.added)

    by_time = sorted(rows, key=lambda row: row.start)
    written = corrector.apply(rows)
    for order in (by_time, by_time[::-1], random.sample(rows, len(rows))):
        reordered = corrector.apply(order)
        assert digest_of_beats(reordered.beats) == digest_of_beats(written.beats)
        assert sorted(reordered.problems) == sorted(written.problems)
