import os
from contextlib import ExitStack
from types import SimpleNamespace

import edfio
import numpy as np
import pytest

import pipeline
from pipeline.live.growing_edf import EdfFile
from pipeline.live.recorder import Recorder
from pipeline.live.stream import Step
from tests.files.locks import open_elsewhere
from tests.live.test_monitor import as_lines, monitor, posix, wait_for

ECG = np.sin(np.arange(25_060) / 30) ** 63


def record(path, samples, rate=250.0, before_closing=lambda: None):
    said, source = (
        [],
        SimpleNamespace(stream=SimpleNamespace(rate=rate, has_signal=True), is_live=True),
    )
    recorder = Recorder(str(path), source, said.append)
    for piece in np.array_split(samples, 77):
        recorder.add(Step([], [], piece))
    before_closing()
    recorder.close()
    return said


@pytest.mark.parametrize(
    ("samples", "error"),
    [
        (np.round(9000 * ECG + 2**23), 0),
        (1e-3 * ECG, 1e-6),
        (ECG - 123456.7, 1e-3),
        (np.r_[np.zeros(3000), 1e-3 * ECG], 1e-6),
        (np.r_[1e-4 * ECG[:3000], ECG], 1e-3),
        (np.r_[np.full(700, np.nan), ECG + 5000], 1e-3),
        (ECG + np.linspace(0, 100, len(ECG)), 1e-2),
        (np.where((np.arange(len(ECG)) + 1) % 1111 > 1000, np.nan, ECG), 1e-3),
    ],
    ids=["counts", "volts", "offset", "flat first", "small first", "lost first", "drift", "gaps"],
)
@pytest.mark.parametrize("rate", [250.0, 129.94])
def test_any_signal_comes_back(tmp_path, samples, error, rate):
    record(path := tmp_path / "a.edf", samples, rate)
    back = pipeline.read_recording(path)
    assert (back.sampling_rate, back.notes, back.markers) == (pytest.approx(rate, 1e-6), (), ())
    np.testing.assert_allclose(back.signal[: len(samples)], samples, rtol=0, atol=error)
    assert np.isnan(back.signal[len(samples) :]).all()
    assert edfio.read_edf(path).is_continuous
    assert os.listdir(tmp_path) == ["a.edf"]  # noqa: PTH208


def test_an_artefact_is_clipped_and_does_not_coarsen_the_rest(tmp_path):
    said = record(tmp_path / "a.edf", np.r_[1e9 * ECG[:500], ECG])
    back = pipeline.read_recording(tmp_path / "a.edf").signal
    np.testing.assert_allclose(back[500:][: len(ECG)], ECG, atol=0.01)
    assert "clipped in 2 s" in said[0]


def test_more_gaps_than_there_is_room_for(tmp_path):
    samples = np.where(np.arange(len(ECG)) % 9, ECG, np.nan)
    samples[20_000:20_100] = np.nan
    record(tmp_path / "a.edf", samples)
    back = pipeline.read_recording(tmp_path / "a.edf").signal
    np.testing.assert_allclose(
        back[: len(ECG)][~np.isnan(samples)], ECG[~np.isnan(samples)], atol=1e-3
    )
    assert np.isnan(np.r_[back[20_000:20_100], back[len(ECG) :]]).all()


def test_no_file_is_overwritten_and_no_empty_one_left(tmp_path):
    assert record(tmp_path / "a.edf", np.empty(0)) == ["nothing was recorded"]
    (tmp_path / "a.edf").touch(exist_ok=False)
    with pytest.raises(pipeline.InputError, match="never overwritten"):
        record(tmp_path / "a.edf", ECG)


def test_a_full_disk_stops_only_the_recording(tmp_path, monkeypatch):
    def fail(file, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(EdfFile, "_write", staticmethod(fail))
    (said,) = record(tmp_path / "a.edf", ECG)
    assert "has stopped" in said
    assert pipeline.read_recording(tmp_path / "a.edf").duration >= 1


GROWING = np.r_[1e-2 * ECG[:3000], ECG]


def test_a_viewer_that_is_closed_in_time_costs_nothing(tmp_path):
    with ExitStack() as viewer:
        viewer.enter_context(open_elsewhere(path := tmp_path / "a.edf"))
        said = record(path, GROWING, before_closing=viewer.close)
    assert said == [f"the ECG is in {path}"]
    back = pipeline.read_recording(path).signal
    np.testing.assert_allclose(back[: len(GROWING)], GROWING, atol=1e-3)


def test_a_viewer_that_stays_open_leaves_the_unclipped_ecg_in_another_file(tmp_path):
    with open_elsewhere(path := tmp_path / "a.edf"):
        (said,) = record(path, GROWING)
    assert "open in another program" in said and str(tmp_path / "new-1-a.edf") in said
    back = pipeline.read_recording(tmp_path / "new-1-a.edf").signal
    np.testing.assert_allclose(back[: len(GROWING)], GROWING, atol=1e-3)
    clipped = pipeline.read_recording(path).signal
    assert len(clipped) == len(back)
    np.testing.assert_allclose(clipped[:3000], GROWING[:3000], atol=1e-5)


@posix
def test_a_killed_monitor_leaves_its_ecg_and_alarms(trained, signal, tmp_path):
    words = f"model={trained()}", "input=-", "sampling_rate=250", "stall_s=1"
    with (
        (tmp_path / "out").open("w") as out,
        monitor(*words, f"record={tmp_path / 'a.edf'}", stdout=out) as process,
    ):
        process.stdin.write(as_lines(signal))
        process.stdin.flush()
        wait_for(process, "360.0 s: the source has stalled")
    back = pipeline.read_recording(tmp_path / "a.edf")
    np.testing.assert_allclose(back.signal, signal, atol=1e-4 * np.nanmax(np.abs(signal)) * 4)
    verdicts = pipeline.Detector(trained(), 250).push(signal)
    starts = [v.time for v in verdicts if v.alarm_start == v.time]
    assert starts
    assert [m.time for m in back.markers if m.text == "alarm start"] == pytest.approx(starts)
