import openpyxl
import pytest

from pipeline import InputError
from pipeline.execution.cache import fingerprint
from tests.cohort.folders import RECORDINGS, load

HEADER = "subject,action,start,end\n"
EXPECTED = [("remove", 12.345, None), ("exclude", 200, 260.5)]


def corrections(folder, content, **options):
    (folder / "corrections.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return [(c.action, c.start, c.end) for c in load(folder, **options).entries[0].corrections]


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "A,remove,12.345\nA,exclude,200,260.5",
        "Checked\r\n\r\nParticipant;Time (s);End;Action\r\n"
        "a;12,345;;Remove \r\nA;200;260,5;EXCLUDE\r\n",
        (HEADER + "A,remove,0:12.345,NA\nA,exclude,3:20,4:20.5\n")
        .replace(",", "\t")
        .encode("utf-16"),
        "subject,action,start (ms),end (ms)\nA,remove,12345,12345\nA,exclude,200000,260500\n",
    ],
)
def test_a_table_as_people_and_spreadsheets_write_it(tmp_path, content):
    assert corrections(tmp_path, content) == EXPECTED


def test_a_workbook_is_read_and_someones_notes_are_not(tmp_path):
    (tmp_path / "corrections.txt").write_text("Ask about the electrodes.")
    assert load(tmp_path).entries[0].corrections == ()
    book = openpyxl.Workbook()
    for row in (HEADER.strip().split(","), ("A", "remove", 12.345)):
        book.active.append(row)
    book.save(tmp_path / "corrections.xlsx")
    assert load(tmp_path).entries[0].corrections[0].start == 12.345


def test_the_digest_follows_what_is_corrected_and_not_the_notes(tmp_path):
    digests = [load(tmp_path).digest()]
    for content in ("", HEADER, HEADER + "A,add,5", "subject,action,start,note\n\nA,add,5,x"):
        corrections(tmp_path, content)
        digests.append(load(tmp_path).digest())
    assert digests[0] == digests[1] == digests[2] != digests[3] == digests[4]


def test_a_moved_mark_is_part_of_the_digest_and_of_a_tasks_key(tmp_path):
    keys = set()
    for time in (5.01, 5.02):
        corrections(tmp_path, f"subject,action,start,moved_to\nA,move_r,5,{time}")
        keys |= {load(tmp_path).digest(), fingerprint(load(tmp_path).entries[0])}
    assert len(keys - {None}) == 4


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,add,5", "no subject 'B'"),
        ("A,add,2001", "outside the recording, which lasts 2000 s"),
        ("A,add,-1", "outside the recording"),
        ("A,exclude,5,2500", "end is 2500 s, outside"),
        ("A,exclude,5", "needs an end"),
        ("A,exclude,5,4", "needs an end"),
        ("A,exclude,5,5", "needs an end"),
        ("A,remove,5,9", "for one beat"),
        ("A,remvoe,5", "Did you mean 'remove'"),
        ("A,move_r,5", "needs the mark's new time"),
        ("A,drop_marks,5,4", "needs an end"),
        ("A,add,soon", "not a time"),
        ("A,add,nan", "not a time"),
        ("A,add", "start is empty"),
        ('A,add,"1,200"', "may be 1.2 or 1200 s"),
        ("A,add,12,5,", "for one beat"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=f"corrections.csv, row 4: .*{message}"):
        corrections(tmp_path, f"{HEADER}A,add,5\n\n{row}\n", seconds=2000, subjects=["A"])


def test_a_subject_with_several_recordings_needs_their_names(tmp_path):
    options = {
        "recordings": "subject,recording,file\nA,one,a.txt\nA,two,a.txt\n",
        "protocol": "subject,recording,stage,start,end\nA,one,TSST,0,300\n",
    }
    assert corrections(tmp_path, "subject,recording,action,start\nA,two,add,5\n", **options) == []
    with pytest.raises(InputError, match=r"row 2: .*several recordings"):
        corrections(tmp_path, HEADER + "A,add,5\n", **options)


def test_the_rows_of_subjects_that_are_not_chosen_are_passed_over(tmp_path):
    options = {"recordings": RECORDINGS + "B,a.txt\n", "subjects": ["A"]}
    assert corrections(tmp_path, HEADER + "B,add,5\n", **options) == []
