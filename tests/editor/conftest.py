import numpy as np
import pytest

from pipeline.cohort.datasets import FolderDataset
from pipeline.editor.cohort_review import Review, ReviewSettings


@pytest.fixture
def study(tmp_path):
    """Two RR lists with a beat every second. The second lacks the beat at 30 s."""
    (folder := tmp_path / "study").mkdir()
    np.savetxt(folder / "a.txt", [1000] * 200, "%d")
    np.savetxt(folder / "b.txt", [1000] * 29 + [2000] + [1000] * 169, "%d")
    (folder / "recordings.csv").write_text("subject,file\nA,a.txt\n=<b>B</b>,b.txt\n")
    return folder


@pytest.fixture
def review(study):
    return lambda: Review(ReviewSettings(dataset=FolderDataset(str(study))))
