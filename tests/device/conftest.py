import contextlib
import functools

import numpy as np
import pytest

from pipeline import export, train


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    """The file of a model of one simulated subject."""
    folder = tmp_path_factory.mktemp("models")

    @functools.cache
    def make(options=""):
        path = folder / f"{len(list(folder.iterdir()))}.model"
        words = (
            "dataset=small dataset.minutes=20 subjects=FF01 classifier.trees=8 classifier.grid.c=1 "
            f"fiducials=device tracking.enabled=false {options}"
        )
        with contextlib.redirect_stdout(None):
            train.main([*words.split(), f"output={path}"])
        return path

    return make


@pytest.fixture
def exported(tmp_path):
    def write(model, options="", rate=250):
        folder = tmp_path / "firmware"
        export.main(
            [f"model={model}", f"sampling_rate={rate}", f"output={folder}", *options.split()]
        )
        return folder

    return write


@pytest.fixture(scope="session")
def signal(visit):
    """Eight minutes of that subject, into the stress and with gaps."""
    values = visit(minutes=20.0)[0].signal[300 * 250 : 780 * 250].copy()
    values[330 * 250 : 350 * 250] = values[5000::7001] = values[9000:9030] = np.nan
    return values
