import pytest

from pipeline import InputError
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from tests.cohort.logs import LOGS, write_log


def load(folder, log, subjects="AB", **options):
    return load_cohort(FolderDataset(str(write_log(folder, log, subjects)), **options))


@pytest.mark.parametrize("layout", LOGS)
def test_every_layout_gives_the_same_stages(tmp_path, layout):
    cohort = load(tmp_path, LOGS[layout])
    assert [
        [(s.name, s.start, s.end, s.label) for s in e.protocol.stages] for e in cohort.entries
    ] == [
        [("rest", 0, 300, "non-stress"), ("TSST", 300, 900, "stress")],
        [("TSST", 0, 600, "stress"), ("rest", 600, 900, "non-stress")],
    ]
    assert [e.group for e in cohort.entries] == (["x", "y"] if "clock" in layout else ["all"] * 2)
    if layout == "onsets by the clock":  # Only this log has conditions.
        (warning,) = cohort.warnings
        assert warning.startswith("The stage 'TSST' is stress by its name, under every condition.")
    else:
        assert cohort.warnings == ()


@pytest.mark.parametrize(
    ("layout", "old", "new", "cause"),
    [
        ("wide", ",300,900\n", ",300,\n", r"row 2 \(TSST\): end is empty"),
        ("wide", "age", "rest_end", "two columns are titled 'rest_end'"),
        ("onsets", "0,900", "0,", "row 2: nothing ends 'TSST'"),
        ("onsets", "600,0", "6OO,0", "'6OO', which is not a time"),
        ("onsets", "600,0", "950,0", "past the recording's end|does not end after"),
        ("events", "A,rest,end,300\n", "", "row 2: .* 1 rows for its start and 0 for its end"),
        ("events", "stop", "stpo", "row 6: it does not say which stage starts or ends"),
    ],
)
def test_a_faulty_log_names_its_row(tmp_path, layout, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, LOGS[layout].replace(old, new))


def test_a_condition_is_still_the_stage_in_a_table_with_a_row_for_each(tmp_path):
    log = (
        "subject,condition,start,end,began,ended\nA,rest,0,300,9:00,9:05\nA,TSST,300,900,9:05,9:15"
    )
    assert [s.name for s in load(tmp_path, log, "A").entries[0].protocol.stages] == ["rest", "TSST"]


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        ("speach", "The stage 'speach' of C does not count as stress, but is nearly 'speech'"),
        ("after speech", "The stress stage 'speech', which others have, is missing for C."),
        ("Speech", None),
    ],
)
def test_a_stressor_that_is_mistyped_or_missing_is_named(tmp_path, last, warning):
    rows = [
        f"{s},stroop,0,300\n{s},{name},300,600"
        for s, name in zip("ABC", ["speech", "speech", last], strict=True)
    ]
    log = "\n".join(["subject,stage,start,end", *rows])
    cohort = load(tmp_path, log, "ABC", stress_stages=("stroop", "speech", "cold"))
    assert [text[: len(warning)] for text in cohort.warnings[:-1]] == [warning] * bool(warning)
    assert cohort.warnings[-1] == "No subject has the stage cold of dataset.stress_stages."


@pytest.mark.parametrize(("subjects", "is_warned"), [("AB", True), ("ABC", False)])
def test_a_stressor_is_missed_only_if_half_of_the_group_have_it(tmp_path, subjects, is_warned):
    rows = [f"{subject},TSST,0,300," for subject in subjects]
    log = "\n".join(["subject,stage,start,end,label", *rows, "A,cold,300,600,stress"])
    assert bool(load(tmp_path, log, subjects).warnings) == is_warned


def test_a_rating_may_stand_on_the_row_of_either_event(tmp_path):
    log = (
        "subject,event,time,vas\nA,rest start,0,2\nA,rest end,300,NA\n"
        "A,TSST start,300,NA\nA,TSST end,900,7"
    )
    assert [stage.vas for stage in load(tmp_path, log, "A").entries[0].protocol.stages] == [2, 7]
