"""Every way in which WFDB stores samples, raw bytes in Parquet, and BrainVision's axes."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from pipeline import InputError, read_recording
from pipeline.readers.formats.physionet import _wfdb
from pipeline.readers.recording import Marker
from tests.readers.lab_writers import write_brainvision
from tests.readers.writers import ECG, TIME, save

SMALL = (ECG // 10).astype(np.int64)


def packed(values, form):
    """The bytes of a signal file, as in signal(5) of the WFDB Applications Guide."""
    if form == "8":
        return np.diff(values, prepend=values[0]).astype("i1").tobytes()
    if form == "24":
        return values.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
    if form == "212":
        a, b = np.append(values, [0] * (len(values) % 2)).astype(int).reshape(-1, 2).T & 0xFFF
        return np.column_stack([a, a >> 8 | b >> 8 << 4, b]).astype("u1").tobytes()
    if form in ("310", "311"):
        a, b, c = np.append(values, [0] * (-len(values) % 3)).astype(int).reshape(-1, 3).T & 0x3FF
        if form == "311":
            return (a | b << 10 | c << 20).astype("<u4").tobytes()
        return np.c_[a << 1 | (c & 31) << 11, b << 1 | c >> 5 << 11].astype("<u2").tobytes()
    dtype, zero = {
        "16": ("<i2", 0), "61": (">i2", 0), "32": ("<i4", 0), "80": ("u1", 128),
        "160": ("<u2", 32768),
    }[form]  # fmt: skip
    return (values + zero).astype(dtype).tobytes()


def write_record(folder, form, values, per_frame=1):
    stored = values.astype(np.int64)
    save(folder / "a.dat", packed(stored, form))
    checksum = (int(stored.sum()) + 2**15) % 2**16 - 2**15
    signal = f"a.dat {form}x{per_frame} 3(7)/mV 12 0 {stored[0]} {checksum} 0 ECG"
    return save(folder / "a.hea", f"a 1 {250 // per_frame} {len(stored) // per_frame}\n{signal}\n")


@pytest.mark.parametrize("length", [2998, 2999, 3000])
@pytest.mark.parametrize("form", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"])
def test_every_wfdb_format_passes_its_checksum_and_is_read_in_parts(tmp_path, form, length):
    values = SMALL[:length]
    path = write_record(tmp_path, form, values)
    joined = save(tmp_path / "all.hea", f"all/2 1 250 {2 * length}\na {length}\na {length}\n")
    for header, expected in ((path, values), (joined, np.r_[values, values])):
        signal = np.concatenate(list(read_recording(header).ecg.chunks(4.004)))
        np.testing.assert_allclose(signal, (expected - 7) / 3)
    save(tmp_path / "a.dat", packed(values + (np.arange(length) > 9), form))
    with pytest.raises(InputError, match="does not have the checksum"):
        read_recording(path)


@pytest.mark.parametrize("per_frame", [1, 2])
def test_format_61_with_invalid_samples(tmp_path, per_frame):
    is_lost = np.arange(len(SMALL)) == 77
    path = write_record(tmp_path, "61", np.where(is_lost, -32768, SMALL), per_frame)
    expected = np.where(is_lost, np.nan, (SMALL - 7) / 3)
    np.testing.assert_allclose(read_recording(path).signal, expected)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("form", ["508", "516", "524"])
def test_wfdbs_compressed_formats(tmp_path, form):
    scale = {"fmt": [form], "adc_gain": [1], "baseline": [0], "write_dir": str(tmp_path)}
    _wfdb().wrsamp("a", 250, ["mV"], ["ECG"], d_signal=SMALL[:, None], **scale)
    chunks = read_recording(tmp_path / "a.hea").ecg.chunks(4.004)
    np.testing.assert_array_equal(np.concatenate(list(chunks)), SMALL)


@pytest.mark.parametrize("raw", [b"\xff\xfe\0\n", b"\0\1\0\0", b'\ta\n"'])
@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary(4), pa.binary_view()])
def test_a_parquet_column_of_raw_bytes_is_passed_over(tmp_path, kind, raw):
    columns = {"packet": pa.array([raw] * len(ECG), kind), "time (s)": TIME, "value": ECG}
    parquet.write_table(pa.table(columns), tmp_path / "a.parquet")
    np.testing.assert_array_equal(read_recording(tmp_path / "a.parquet").signal, ECG)


def test_parquet_markers_that_are_stored_as_bytes_are_kept(tmp_path):
    stages = [b"Ruhe" if time_s < 4 else "Gespräch".encode("cp1252") for time_s in TIME]
    table = pa.table({"time (s)": TIME, "ECG": ECG, "stage": stages})
    parquet.write_table(table, tmp_path / "a.parquet")
    markers = read_recording(tmp_path / "a.parquet").markers
    assert markers == (Marker(0, "Ruhe", 4), Marker(4, "Gespräch", 8))


def test_brainvisions_axes_are_an_accelerometer(tmp_path):
    path = write_brainvision(tmp_path, NumberOfChannels=5)
    axes = np.c_[ECG + 1, ECG + 2, ECG + 3]
    np.c_[ECG, 2 * ECG, axes].astype("<i2").tofile(tmp_path / "a.eeg")
    more = b"Ch3=x_dir,,1,mg\nCh4=y_dir,,1,mg\nCh5=z_dir,,1,mg\n[Comment]"
    save(path, path.read_bytes().replace(b"[Comment]", more))
    np.testing.assert_array_equal(read_recording(path).acceleration, axes)
