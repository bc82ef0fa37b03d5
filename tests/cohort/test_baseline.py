"""The three places where a baseline is sought, in the order that docs/cohorts.md gives."""

import pytest

from pipeline import InputError
from pipeline.cohort.baseline import Calibration, baseline_of, check_stage
from pipeline.cohort.manifest import Cohort, Entry, FileSource
from pipeline.cohort.protocol import Protocol, Stage

BASELINE = Stage("Baseline", 100.0, 500.0, "non-stress")
EARLY_STRESS = Stage("TSST", 299.0, 600.0, "stress")
LATE_STRESS = Stage("TSST", 300.0, 600.0, "stress")


def visits(*stages, subject="A"):
    """One recording of 1,000 s for each stage. They are named 0, 1 and so on."""
    return [
        Entry(subject, str(number), "all", FileSource("a.txt"), Protocol((stage,), 1000.0), "")
        for number, stage in enumerate(stages)
    ]


@pytest.mark.parametrize(
    ("stages", "recording", "span"),
    [
        ((BASELINE, BASELINE, BASELINE, BASELINE), "2", (100, 500)),
        ((BASELINE, BASELINE, LATE_STRESS, BASELINE), "1", (100, 500)),
        ((BASELINE, LATE_STRESS, LATE_STRESS, BASELINE), "0", (100, 500)),
        ((LATE_STRESS, LATE_STRESS, LATE_STRESS, BASELINE), "3", (100, 500)),
        ((LATE_STRESS, LATE_STRESS, LATE_STRESS), "2", (0, 300)),
        ((LATE_STRESS, EARLY_STRESS, EARLY_STRESS), "0", (0, 300)),
        ((EARLY_STRESS, EARLY_STRESS, EARLY_STRESS), "2", (0, 300)),
    ],
)
def test_the_baseline_of_a_third_visit(stages, recording, span):
    entries = visits(*stages)
    baseline = baseline_of(entries[2], entries, Calibration())
    assert (baseline.entry.recording, baseline.span) == (recording, span)
    assert baseline.hides_until(entries[2]) == (span[1] if recording == "2" else 0)


def test_a_share_is_taken_from_the_start_and_the_fallback_ends_with_the_recording():
    entries = visits(BASELINE)
    assert baseline_of(entries[0], entries, Calibration(share=0.25)).span == (100, 200)
    assert baseline_of(entries[0], entries, Calibration("other", 5000.0)).span == (0, 1000)


def test_who_lacks_the_stage_is_named_and_a_stage_that_nobody_has_is_refused(capsys):
    cohort = Cohort("study", (*visits(BASELINE), *visits(LATE_STRESS, subject="B")))
    check_stage(cohort, Calibration(), is_used=False)
    assert capsys.readouterr().err == ""
    check_stage(cohort, Calibration(), is_used=True)
    assert "no stage 'baseline' for B, so the first 300 s" in capsys.readouterr().err
    with pytest.raises(InputError, match="Did you mean 'Baseline'"):
        check_stage(cohort, Calibration("basline"), is_used=False)
