"""Corrections files give the edits that they gave in release 1.1.0.

corrections-1.1.0.json holds seeded random files, whose rows crowd on seven beats of an RR list, and
what the code of that release made of each. Never remake it.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector

CASES = json.loads(Path(__file__).with_name("corrections-1.1.0.json").read_text())
RR_MS = [790, 810] * 20


@pytest.mark.parametrize("case", CASES)
def test_a_file_gives_the_same_edits(tmp_path, case):
    (tmp_path / "a.txt").write_bytes("\n".join(map(str, RR_MS)).encode())
    (tmp_path / "recordings.csv").write_text("subject,file\nA,a.txt\n")
    (tmp_path / "protocol.csv").write_text("subject,stage,start,end\nA,TSST,0,30\n")
    (tmp_path / "corrections.csv").write_text(case["file"])
    cohort = load_cohort(FolderDataset(str(tmp_path)))
    found = finder.beats_of_intervals(np.array(RR_MS, float))
    corrected = Corrector(found, None, BeatSettings()).apply(cohort.entries[0].corrections)

    r, status = corrected.beats["r"], corrected.beats["status"]
    times = {
        "removed": np.setdiff1d(found["r"], r),
        "added": r[corrected.added],
        "accepted": r[corrected.accepted],
        "rejected": r[status == table.REJECTED_IN_REVIEW],
        "excluded": r[status == table.EXCLUDED],
    }
    assert case["edits"] == {
        "digest": cohort.digest(),
        "not_applied": [k for k, problem in enumerate(corrected.problems) if problem],
        **{name: values.round(4).tolist() for name, values in times.items()},
    }
