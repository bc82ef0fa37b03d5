import numpy as np
import pytest

from pipeline import InputError, read_recording
from tests.readers.writers import ECG, RATE


@pytest.fixture
def saved(tmp_path):
    def save(array):
        np.save(tmp_path / "a.npy", array)
        return tmp_path / "a.npy"

    return save


@pytest.mark.parametrize("array", [ECG, ECG[:, None], ECG[None].astype(">i2"), ECG + 512])
def test_an_array_needs_a_rate(saved, array):
    with pytest.raises(InputError, match="states no sampling rate"):
        read_recording(saved(array))
    np.testing.assert_array_equal(read_recording(saved(array), None, RATE).signal, array.ravel())


def test_channels_lie_along_the_shorter_side(saved):
    for array in (np.stack([-ECG, ECG]), np.column_stack([-ECG, ECG])):
        with pytest.raises(InputError, match="the file has: 1, 2"):
            read_recording(saved(array), sampling_rate=RATE)
        np.testing.assert_array_equal(read_recording(saved(array), "2", RATE).signal, ECG)


def test_an_array_of_intervals(saved):
    assert read_recording(saved(np.array([0.75, 0.5, 1.0]))).rr_ms.tolist() == [750, 500, 1000]


def test_python_objects_are_not_loaded(saved):
    with pytest.raises(InputError, match="Python objects"):
        read_recording(saved(np.array([{"ecg": 1}, None])), sampling_rate=RATE)
