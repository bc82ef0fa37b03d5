import contextlib
import functools

import numpy as np
import pytest

from pipeline import train


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The file of a small model of one simulated subject."""
    folder = tmp_path_factory.mktemp("models")

    @functools.cache
    def make(method="hbm", classifier="auto"):
        path = folder / f"{method}-{classifier}.model"
        words = [
            "dataset=small", "dataset.minutes=20", "subjects=FF01", f"method={method}",
            f"classifier={classifier}", "classifier.trees=8", "classifier.boosting.rounds=20",
            "classifier.grid.c=1", "classifier.grid.sigma=3", "classifier.grid.k=5",
            "tracking.enabled=false", f"output={path}",
        ]  # fmt: skip
        with contextlib.redirect_stdout(None):
            train.main(words)
        return path

    return make


@pytest.fixture(scope="session")
def signal(visit):
    """Six minutes of that subject's second visit, at 250 Hz, into the stress and with a gap."""
    values = visit(minutes=20.0, number=1)[0].signal[360 * 250 : 720 * 250].copy()
    values[130 * 250 : 160 * 250] = np.nan
    return values
