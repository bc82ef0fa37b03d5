import struct

import numpy as np
import pytest

from pipeline import InputError, read_recording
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


@pytest.mark.parametrize(
    ("at", "layout", "value"),
    [(2976 + 88, "<i", -3000), (2976 + 250, "<h", -1), (2976, "<i", 0)],
    ids=["samples", "divider", "length"],
)
def test_a_channel_header_that_would_keep_the_library_busy(tmp_path, at, layout, value):
    raw = bytearray((path := write_acq(tmp_path)).read_bytes())
    struct.pack_into(layout, raw, at, value)
    struct.pack_into("<h", raw, 10, 2 if value else 30_000)
    path.write_bytes(raw)
    with pytest.raises(InputError, match=r"its header .* is damaged"):
        read_recording(path)
