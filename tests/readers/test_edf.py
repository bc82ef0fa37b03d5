import datetime as dt

import edfio
import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, write_edf


def patched(path, old, new):
    raw = path.read_bytes()
    assert old in raw and len(old) == len(new)
    path.write_bytes(raw.replace(old, new, 1))
    return path


def discontinuous(folder, last_onsets):
    path = patched(write_edf(folder, annotations=()), b"EDF+C", b"EDF+D")
    for old, new in zip((b"+11", b"+10"), last_onsets[::-1], strict=True):
        patched(path, old + b"\x14\x14", new + b"\x14\x14")
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_annotations_start_time_and_accelerometer(tmp_path, name):
    notes = [edfio.EdfAnnotation(1.5, 4, "Repouso ç"), edfio.EdfAnnotation(7, None, "TSST")]
    signals = {"ECG": ECG, "Accelerometer_X": ECG + 1, "Accelerometer_Y": ECG + 2}
    start = dt.time(23, 59, 58, 250000)
    recording = read_recording(write_edf(tmp_path, name, signals, start=start, annotations=notes))
    assert recording.markers == (Marker(1.5, "Repouso ç", 4.0), Marker(7.0, "TSST"))
    assert recording.start_time == start
    assert recording.acceleration_rate == RATE
    np.testing.assert_array_equal(recording.acceleration, np.column_stack([ECG + 1, ECG + 2]))


def test_a_pause_between_records_is_a_gap(tmp_path):
    signal = read_recording(discontinuous(tmp_path, (b"+30", b"+31"))).signal
    np.testing.assert_array_equal(signal, np.insert(ECG, 10 * RATE, np.full(20 * RATE, np.nan)))


def test_records_out_of_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="data record 12 "):
        read_recording(discontinuous(tmp_path, (b"+30", b"+20")))


def test_a_recorder_that_never_wrote_the_count_of_records(tmp_path):
    path = patched(write_edf(tmp_path), b"12      1   ", b"-1      1   ")
    path.write_bytes(path.read_bytes()[:-10])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, ECG[:-RATE])
    assert "no whole data record" in recording.notes[-1]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"768     ", b"256     "),
        (b"12      1       2   ", b"12\0\0\0\0\0\0001,0     2\0\0\0"),
        (b"ECG  ", b"ECG\0\0"),
    ],
)
def test_headers_that_bend_the_standard(tmp_path, old, new):
    recording = read_recording(patched(write_edf(tmp_path), old, new))
    assert (recording.channel, recording.sampling_rate) == ("ECG", RATE)
    np.testing.assert_array_equal(recording.signal, ECG)


def test_truncation_names_the_record(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[: 768 + 4500])
    with pytest.raises(InputError, match="byte 5,268, in data record 5 of 12"):
        read_recording(path)


def test_the_patient_reaches_no_field_message_or_log(tmp_path, caplog, capsys):
    patient = edfio.Patient(name="Ermelinda_Quaresma", birthdate=dt.date(1961, 3, 4))
    path = write_edf(tmp_path, patient=patient)
    sound, said = path.read_bytes(), [repr(read_recording(path))]
    for at in range(0, 768, 8):
        path.write_bytes(sound[:at] + b"Quaresma" + sound[at + 8 :] if at < 256 else sound[:at])
        try:
            said.append(repr(read_recording(path)))
        except InputError as error:
            assert error.__cause__ is None
            said.append(str(error))
    everything = " ".join([*said, caplog.text, *capsys.readouterr()])
    assert "damaged" in everything
    assert "Quaresma" not in everything and "1961" not in everything


def test_biosemis_status_gives_triggers_and_pauses(tmp_path):
    status = np.full(len(ECG), (1 << 20) | 0xFF00)
    status[:250] |= 1 << 16
    status[1500:1750] |= 1 << 16
    status[500:502] |= 7
    status[2000:] |= 9
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    signals = {"ECG": ECG, "Status": status - 2**23}
    parts = [edfio.BdfSignal(v, RATE, label=name, **limits) for name, v in signals.items()]
    edfio.Bdf(parts, starttime=dt.time(9)).write(tmp_path / "a.bdf")
    recording = read_recording(tmp_path / "a.bdf")
    assert recording.markers == (Marker(2, "7"), Marker(8, "9", 4))
    assert "paused at 6.0 s" in recording.notes[0]
    assert np.flatnonzero(np.isnan(recording.signal))[0] == 1500
    (tmp_path / "recordings.csv").write_text("subject,file\nA,a.bdf")
    (tmp_path / "protocol.csv").write_text("subject,stage,start,end\nA,TSST,9:00:07,9:00:11")
    with pytest.raises(InputError, match="is a time of day, but the recording was paused at 6 s"):
        load_cohort(FolderDataset(str(tmp_path), times="clock"))


def test_in_a_discontinuous_bdf_triggers_and_accelerometer_follow_the_pause(tmp_path):
    status = np.zeros(len(ECG))
    status[[500, 2750]] = 7
    signals = {"ECG": ECG, "acc x": ECG, "Status": status}
    raw = write_edf(tmp_path, "a.bdf", signals, annotations=[]).read_bytes()
    # The last record, which began at 11 s, now begins at 31 s.
    raw = raw.replace(b"BDF+C", b"BDF+D").replace(b"+11\x14\x14", b"+31\x14\x14")
    (tmp_path / "a.bdf").write_bytes(raw)
    recording = read_recording(tmp_path / "a.bdf")
    assert recording.markers == (Marker(2, "7"), Marker(31, "7"))
    np.testing.assert_array_equal(recording.acceleration[:, 0], recording.signal)
    assert (recording.duration, recording.joins) == (32, ())
