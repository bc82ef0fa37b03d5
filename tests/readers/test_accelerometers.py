"""In every format, the accelerometer keeps its own rate and its place on the ECG's clock."""

import numpy as np
import pytest

from pipeline import read_recording
from tests.readers.lab_writers import write_empatica
from tests.readers.writers import ECG, RATE, TIME, lines, save, write_xdf


def test_in_a_table_a_value_holds_for_one_second(tmp_path):
    def row(number, seconds, value):
        acceleration = number + 1 if number in (0, 10) else ""
        return f"{seconds:.3f},{acceleration},{value:g}"

    recording = read_recording(save(tmp_path / "a.csv", lines("time,acc x,ECG", row)))
    expected = np.full(len(ECG), np.nan)
    expected[:10] = 1
    expected[10 : 10 + RATE + 1] = 11
    np.testing.assert_array_equal(recording.acceleration[:, 0], expected)


def test_in_acqknowledge_text_a_slower_one_fills_some_rows(tmp_path):
    def row(number, seconds, value):
        acceleration = number if number % 5 == 0 else ""
        return f"{seconds:g}\t{acceleration}\t{value:g}"

    header = "4 msec/sample\n2 channels\nAcc X\ng\nECG\nmV\nsec\tCH1\tCH2\n\t600\t3000"
    recording = read_recording(save(tmp_path / "a.txt", lines(header, row)))
    assert recording.acceleration_rate == 50
    np.testing.assert_array_equal(recording.acceleration[:, 0], np.arange(0, len(ECG), 5))


@pytest.mark.parametrize("late_s", [-2, 2])
def test_in_xdf_it_may_start_before_or_after_the_ecg(tmp_path, late_s):
    """Each of its samples holds its own time on the ECG's clock."""
    times_s = late_s + np.arange(500) / 50
    streams = [
        ("ECG", RATE, ["ECG"], 500 + TIME, ECG[:, None]),
        ("Acc", 50, [], 500 + times_s, np.column_stack([times_s, times_s, times_s])),
    ]
    acceleration = read_recording(write_xdf(tmp_path, streams=streams)).acceleration
    expected = np.arange(500 + 50 * late_s) / 50
    expected[expected < late_s] = np.nan
    np.testing.assert_allclose(acceleration[:, 2], expected, atol=1e-5)


@pytest.mark.parametrize(("start", "rate"), [(1495437325, 32), (1495400000, None)])
def test_that_of_an_empatica_must_be_of_the_same_session(tmp_path, start, rate):
    header = f"{start}.0, {start}.0, {start}.0\n32.000000, 32.000000, 32.000000\n"
    save(tmp_path / "ACC.csv", header + "1,2,64\n" * 100)
    assert read_recording(write_empatica(tmp_path)).acceleration_rate == rate


def test_in_wfdb_the_ecg_may_have_two_samples_for_each_of_its_own(tmp_path):
    axis = np.arange(len(ECG) // 2)
    np.column_stack([ECG[::2], ECG[1::2], axis]).astype("<i2").tofile(tmp_path / "rec.dat")
    header = [
        f"rec 2 125 {len(axis)}",
        "rec.dat 16x2 1(0)/uV 12 0 0 0 0 ECG",
        "rec.dat 16 1(0)/g 12 0 0 0 0 acc_x",
    ]
    recording = read_recording(save(tmp_path / "rec.hea", "\n".join(header) + "\n"))
    assert (recording.sampling_rate, recording.acceleration_rate) == (250, 125)
    np.testing.assert_array_equal(recording.ecg.read(251, 777), ECG[251:777])
    np.testing.assert_array_equal(recording.acceleration[:, 0], axis)
