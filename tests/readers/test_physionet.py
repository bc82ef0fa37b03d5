import datetime as dt

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.formats.physionet import _wfdb
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, save, write_wfdb

wfdb = _wfdb()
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


def test_a_comment_at_sample_0_is_kept_beside_the_files_own(tmp_path):
    path = write_wfdb(tmp_path)
    marks = {"symbol": ['"'] * 3, "aux_note": ["## a remark", "baseline", "TSST"], "fs": 500}
    wfdb.wrann("rec", "atr", np.array([0, 0, 1000]), write_dir=str(tmp_path), **marks)
    assert read_recording(path).markers == (Marker(0, "baseline"), Marker(2, "TSST"))


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_an_overwritten_signal_file_fails_its_checksum(tmp_path, fmt):
    path = write_wfdb(tmp_path, fmt=fmt)
    path.write_text(path.read_text().replace("0 0 MLII", f"{int(ECG.sum()) % 2**16} 0 MLII"))
    joined = save(tmp_path / "all.hea", "all/2 2 250 6000\nrec 3000\nrec 3000\n")
    assert read_recording(joined).duration == 2 * read_recording(path).duration
    write_wfdb(tmp_path, "other", fmt, ECG + 1).with_suffix(".dat").replace(tmp_path / "rec.dat")
    for header in (path, joined):
        with pytest.raises(InputError, match=r"rec\.dat does not have the checksum"):
            read_recording(header)


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("rec 2 250 3000 0:0:0 0/0/0", None),
        ("rec 2 250 3000 9:30:00 0/0/0", dt.time(9, 30)),
        ("rec 2 250 0 13:5:0 25/4/1989", dt.time(13, 5)),
        ("rec 2 250/1000(0) 0", None),
    ],
)
def test_valid_record_lines(tmp_path, line, start):
    path = write_wfdb(tmp_path)
    path.write_text(line + "\n" + path.read_text().partition("\n")[2])
    recording = read_recording(path)
    assert (recording.signal.tolist(), recording.start_time) == (ECG.tolist(), start)


@pytest.mark.parametrize("length", ["", " 0"])
def test_segments_without_a_total_length_and_with_a_layout(tmp_path, length):
    write_wfdb(tmp_path, "one", signal=ECG[:1000])
    write_wfdb(tmp_path, "two", signal=ECG[1000:])
    fixed = save(tmp_path / "all.hea", f"all/2 2 250{length}\none 1000\ntwo 2000\n")
    np.testing.assert_array_equal(read_recording(fixed).signal, ECG)
    save(tmp_path / "lay.hea", "lay 1 250 0\n~ 0 1(0)/uV 12 0 0 0 0 MLII\n")
    save(fixed, f"all/4 1 250{length}\nlay 0\none 1000\n~ 500\ntwo 2000\n")
    np.testing.assert_array_equal(
        read_recording(fixed).signal, np.insert(ECG, [1000] * 500, np.nan)
    )
