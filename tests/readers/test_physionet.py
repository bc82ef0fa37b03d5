import datetime as dt

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.physionet import wfdb
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, save, write_wfdb

# The library, where these tests call it themselves, uses what pandas deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.mark.parametrize("name", ["rec", "rec.dat", "rec.hea"])
def test_a_record_by_any_of_its_names(tmp_path, name):
    write_wfdb(tmp_path)
    recording = read_recording(tmp_path / name)
    assert (recording.channel, recording.start_time) == ("MLII", dt.time(9, 30))


def test_comments_are_markers_and_beats_are_not(tmp_path):
    path = write_wfdb(tmp_path)
    marks = {"symbol": ["N", '"'], "aux_note": ["", "TSST"]}
    wfdb.wrann("rec", "atr", np.array([125, 500]), write_dir=str(tmp_path), **marks)
    assert read_recording(path).markers == (Marker(2.0, "TSST"),)


def test_invalid_samples_are_gaps(tmp_path):
    lost = np.arange(len(ECG)) // RATE == 3
    signal = read_recording(write_wfdb(tmp_path)).signal
    stored = np.fromfile(tmp_path / "rec.dat", "<i2").reshape(-1, 2)
    stored[lost] = -32768
    stored.tofile(tmp_path / "rec.dat")
    np.testing.assert_array_equal(
        read_recording(tmp_path / "rec").signal, np.where(lost, np.nan, signal)
    )


def test_segments_are_joined(tmp_path):
    write_wfdb(tmp_path, "one", signal=ECG[:1000])
    write_wfdb(tmp_path, "two", signal=ECG[1000:])
    recording = read_recording(save(tmp_path / "all.hea", "all/2 2 250 3000\none 1000\ntwo 2000\n"))
    np.testing.assert_array_equal(recording.signal, ECG)
    assert tmp_path / "two.dat" in recording.files


def test_a_header_without_a_rate_needs_one_given(tmp_path):
    ECG.astype("<i2").tofile(tmp_path / "a.dat")
    path = save(tmp_path / "a.hea", "a 1\na.dat 16 1 16 0 0 0 0 ECG\n")
    with pytest.raises(InputError, match="states no sampling rate"):
        read_recording(path)
    assert read_recording(path, sampling_rate=500).duration == len(ECG) / 500


def test_a_missing_signal_file_is_named(tmp_path):
    path = write_wfdb(tmp_path)
    path.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"rec\.dat is missing"):
        read_recording(path)


def test_a_physionet_record_equals_the_librarys_reading(reference):
    name = reference / "mitdb/101"
    expected = wfdb.rdrecord(str(name), channel_names=["MLII"]).p_signal[:, 0]
    np.testing.assert_array_equal(np.concatenate(list(read_recording(name).ecg.chunks())), expected)
