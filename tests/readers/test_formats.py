"""What holds for every reader, and the files that real devices wrote."""

import numpy as np
import pytest

import pipeline
from pipeline import InputError, read_recording
from tests.readers import lab_writers, matlab_writers, writers
from tests.readers.writers import ECG, RATE, SECONDS, save

WRITERS = {
    "EDF": writers.write_edf,
    "BDF": lambda folder: writers.write_edf(folder, "a.bdf"),
    "WFDB": writers.write_wfdb,
    "WFDB 212": lambda folder: writers.write_wfdb(folder, fmt="212"),
    "BIOPAC": writers.write_acq,
    "XDF": writers.write_xdf,
    "XDF gzipped": lambda folder: writers.write_xdf(folder, "a.xdf.gz"),
    "BIDS": writers.write_bids,
    "NumPy": writers.write_npz,
    "text": writers.write_csv,
    "text gzipped": lambda folder: writers.write_csv(folder, "a.csv.gz"),
    "LabChart text": lab_writers.write_labchart_text,
    "LabChart MATLAB": lab_writers.write_labchart_mat,
    "LabChart MATLAB blocks": matlab_writers.write_labchart_blocks,
    "MATLAB struct": matlab_writers.write_struct,
    "AcqKnowledge text": lab_writers.write_acqknowledge_text,
    "AcqKnowledge MATLAB": lab_writers.write_acqknowledge_mat,
    "BrainVision": lab_writers.write_brainvision,
    "unisens": lab_writers.write_unisens,
    "xlsx": lab_writers.write_xlsx,
    "Parquet": lab_writers.write_parquet,
}


@pytest.fixture(params=WRITERS)
def kind(request):
    return request.param


@pytest.fixture
def path(kind, tmp_path):
    folder = tmp_path / "João's study, [2] (new)"
    folder.mkdir()
    return WRITERS[kind](folder)


def samples_file(path):
    names = {"rec.hea": "rec.dat", "a.vhdr": "a.eeg", "unisens.xml": "ecg.bin"}
    return path.with_name(names.get(path.name, path.name))


def test_every_reader_gives_the_samples_that_were_written(kind, path):
    recording = read_recording(str(path))
    assert recording.format.split()[0] == kind.split()[0]
    assert (recording.sampling_rate, recording.duration) == (RATE, SECONDS)
    assert recording.signal.dtype == np.float64
    np.testing.assert_array_equal(recording.signal, ECG)
    np.testing.assert_array_equal(np.concatenate(list(recording.ecg.chunks(1.37))), ECG)
    np.testing.assert_array_equal(recording.ecg.read(251, 777), ECG[251:777])
    np.testing.assert_array_equal(recording.ecg.read(len(ECG) - 3, len(ECG) + 99), ECG[-3:])
    assert len(recording.ecg.read(len(ECG) + 5, len(ECG) + 9)) == 0
    assert recording.acceleration is None
    assert recording.notes == ()
    assert {path, samples_file(path)} <= set(recording.files)


def test_every_reader_checks_the_given_rate_and_channel(path):
    channel = read_recording(path, sampling_rate=RATE).channel
    assert read_recording(path, channel=channel.upper()).channel == channel
    with pytest.raises(InputError, match="sampling_rate is 500 Hz, but the file itself gives 250"):
        read_recording(path, sampling_rate=500)
    with pytest.raises(InputError, match=f"no channel 'pleth'.*{channel}"):
        read_recording(path, channel="pleth")


@pytest.mark.parametrize("share", [0, 0.002, 0.3, 0.9])
def test_a_truncated_file_names_itself_or_is_text_that_keeps_its_whole_lines(kind, path, share):
    file = samples_file(path)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size) | bool(share)])
    if kind.endswith("text") and share:
        if (lines := file.read_text().count("\n")) < 12 and kind != "text":
            return  # It ends within its header, which test_fuzz.py covers.
        signal = read_recording(path).signal
        assert len(signal) >= lines - (1 if kind == "text" else 10)
        np.testing.assert_array_equal(signal[:-1], ECG[: len(signal) - 1])
        return
    with pytest.raises(InputError, match=r"empty|cut short.*\d|\d.*cut short") as error:
        read_recording(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("S2.pkl", b"\x80\x02}", "dataset=wesad"),
        ("a.xls", b"\xd0\xcf", "Save it as xlsx or CSV"),
        ("a.5FS", b"ams\0", "VU-AMS.*VU-DAMS"),
        ("NilsPodX-7FAD_20190430_0933.bin", b"\x34\0", "NilsPod.*nilspodlib"),
        ("a.ecg", b"ISHNE1.0\0\0", "ISHNE.*EDF"),
        ("ECG_I.wav", b"RIFF\n\0\0\0WAVEfmt ", "WAV.*EDF"),
        ("a.h5", b"\x89HDF\r\n", "HDF5.*h5py"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "-v7"),
        ("a.zip", b"PK\x03\x04", "Unpack it"),
        ("a.bin", bytes(range(256)), "not text"),
        ("a.dat", bytes(range(256)), r"\.hea"),
        ("a.txt", b"Dear reader,\nhere is no ECG.\n", "no rows of numbers"),
        ("a.csv", b"time,ecg\n", "no rows of numbers"),
        ("events.csv", b"time,ecg\n1.5,\n2.5,\n", "column 'ecg' holds no values"),
        ("a.csv", b"\n\n", "no rows of numbers"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path / name, content))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.edf: there is no such file"):
        read_recording(tmp_path / "nothing.edf")
    with pytest.raises(InputError, match="it is a folder"):
        read_recording(tmp_path)
    with pytest.raises(InputError, match="path"):
        read_recording(tmp_path / ("x" * 5000))


def test_content_goes_before_the_ending(tmp_path):
    renamed = writers.write_edf(tmp_path).rename(tmp_path / "a.rec")
    assert read_recording(renamed).format == "EDF"


@pytest.mark.parametrize(
    ("name", "channel", "rate", "seconds", "bpm", "count"),
    [
        ("actiwave.edf", "ECG0", 1024, 181, 104, 309),
        ("biopac.acq", "EKG - ERS100C", 1000, 62, 67, None),
        ("opensignals.txt", "A2", 1000, 22, 79, 29),
        ("polar-h10.xdf", "ECG", 130, 13, 76, None),
        ("apple-watch.csv", "Lead I", 513.625, 30, 75, None),
        ("apple-watch-german.csv", "Lead I", 513.625, 30, 75, None),
        ("polar-sensor-logger.txt", "ecg [uV]", 130, 60, 86, None),
        ("movesense-ecg.csv", "Sample", 200, 741, 88, 871),
    ],
)
def test_device_files(reference, name, channel, rate, seconds, bpm, count):
    recording = read_recording(reference / "formats" / name)
    assert (recording.channel, recording.sampling_rate) == (channel, rate)
    assert round(recording.duration) == seconds
    peaks = pipeline.find_beats(recording.signal, rate)["r"]
    assert 60 / peaks.diff().median() == pytest.approx(bpm, abs=1)
    assert count is None or len(peaks) == pytest.approx(count, rel=0.02)


def test_the_pause_of_a_movesense_recording_is_a_gap_between_its_events(reference):
    recording = read_recording(reference / "formats/movesense-ecg.csv")
    edges = np.flatnonzero(np.diff(np.isnan(recording.signal))).reshape(-1, 2) / 200
    start, end = max(edges, key=lambda gap: gap[1] - gap[0])
    events = {marker.text: marker.time for marker in recording.markers}
    assert round(end - start) == 167
    assert start == pytest.approx(events["RecordingPause"], abs=2)
    assert end == pytest.approx(events["RecordingResume"], abs=2)


@pytest.mark.parametrize(
    ("name", "count", "mean_ms"),
    [
        ("formats/rr-elite-hrv.txt", 4201, 735.4),
        ("formats/rr-seconds.txt", 713, 792.8),
        ("hrv/kubios-rr.csv", 245, 883.2),
    ],
)
def test_real_rr_lists(reference, name, count, mean_ms):
    rr_ms = read_recording(reference / name).rr_ms
    assert (len(rr_ms), round(rr_ms.mean(), 1)) == (count, mean_ms)


def test_device_files_without_a_heartbeat_open(reference):
    assert read_recording(reference / "formats/faros-no-heartbeat.EDF").sampling_rate == 500
    shimmer = read_recording(reference / "formats/shimmer-no-heartbeat.csv", channel="CH1")
    assert (shimmer.format, shimmer.sampling_rate) == ("Shimmer", 512)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("eeg-without-ecg.EDF", "no channel is named as an ECG.*EEG Fp2-Ref"),
        ("shimmer-no-heartbeat.csv", "TEST_EMG_CH1_24BIT_CAL, TEST_EMG_CH2_24BIT_CAL"),
        ("bids-no-ecg/sub-01/func/sub-01_task-rest_run-01_physio.tsv.gz", "50 Hz is too low"),
    ],
)
def test_device_files_that_are_refused(reference, name, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(reference / "formats" / name)
