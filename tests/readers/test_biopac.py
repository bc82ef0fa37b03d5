import numpy as np

from pipeline import read_recording
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, write_acq


def test_a_file_cut_in_its_markers_keeps_its_signal(tmp_path):
    path = write_acq(tmp_path)
    path.write_bytes(path.read_bytes()[:-15])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, ECG)
    assert "markers at the end of the file are damaged" in recording.notes[0]


def test_the_markers_that_a_person_set(reference):
    markers = read_recording(reference / "formats/biopac.acq").markers
    assert (len(markers), markers[0]) == (3, Marker(6.1555, "Deep Breath 1"))
