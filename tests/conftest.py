import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true", DVC_NO_ANALYTICS="1")


@pytest.fixture(scope="session")
def reference():
    """The folder of real recordings, which is not part of the project."""
    folder = os.environ.get("ECG_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ECG_REFERENCE_DATA to the folder of reference recordings")
    return Path(folder).resolve()
