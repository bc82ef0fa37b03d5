"""`channel` may ask for the difference of two channels."""

import edfio
import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, read_recording
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.study_folder.initialising import initialise
from tests.readers.test_formats import WRITERS
from tests.readers.writers import ECG, RATE, TIME, write_biosemi, write_edf

OTHER_CHANNEL = {
    "EDF": "Resp", "WFDB": "RESP", "BIOPAC": "Respiration", "XDF": "EDA", "NumPy": "resp",
    "LabChart text": "Resp", "LabChart MATLAB": "Resp", "MATLAB struct": "rec.resp",
    "AcqKnowledge text": "Resp", "BrainVision": "Fp1", "unisens": "resp",
}  # fmt: skip


@pytest.mark.parametrize("kind", OTHER_CHANNEL)
def test_in_every_format(tmp_path, kind):
    path = WRITERS[kind](tmp_path)
    recording = read_recording(path, f"{read_recording(path).channel}-{OTHER_CHANNEL[kind]}")
    np.testing.assert_array_equal(np.concatenate(list(recording.ecg.chunks(5))), 2 * ECG)


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_in_a_table(tmp_path, writer):
    path = tmp_path / {"to_csv": "a.csv", "to_excel": "a.xlsx", "to_parquet": "a.parquet"}[writer]
    table = pd.DataFrame({"time (s)": TIME, "LA": 3 * ECG, "RA": 2 * ECG})[:500]
    getattr(table, writer)(path, index=False)
    np.testing.assert_array_equal(read_recording(path, "LA-RA").signal, ECG[:500])


@pytest.mark.parametrize("channel", ["EXG1-EXG2", "exg1 - exg2", "EXG1−EXG2", "1-2"])
def test_its_spellings(tmp_path, channel):
    recording = read_recording(write_biosemi(tmp_path), channel)
    assert recording.channel == "EXG1-EXG2"
    np.testing.assert_array_equal(recording.signal, ECG)


def test_a_real_name_goes_first_and_names_may_have_hyphens(tmp_path):
    signals = {"LA": ECG, "RA": ECG, "LA-RA": 3 * ECG, "LL-RA": 5 * ECG}
    path = write_edf(tmp_path, signals=signals)
    np.testing.assert_array_equal(read_recording(path, "LA-RA").signal, 3 * ECG)
    np.testing.assert_array_equal(read_recording(path, "LL-RA-LA-RA").signal, 2 * ECG)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        ("EXG1-EXG9", "no channel 'EXG9'.*EXG2"),
        ("EXG9-EXG1", "no channel 'EXG9-EXG1'"),
        ("ECG-2", "no channel 'ECG-2'"),
        ("EXG1-exg1", "one channel twice"),
    ],
)
def test_what_is_refused(tmp_path, channel, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_biosemi(tmp_path), channel)


def test_channels_of_unequal_length_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", left=ECG, right=ECG[1:], fs=RATE)
    with pytest.raises(InputError, match="differ in their sampling rate or length"):
        read_recording(tmp_path / "a.npz", "left-right")


def test_init_suggests_it_and_takes_it_from_the_recordings_table(tmp_path):
    raw = tmp_path / "raw"
    study = tmp_path / "study"
    raw.mkdir()
    electrodes = {"EXG1": ECG + 900, "EXG2": 0 * ECG + 900}
    write_edf(raw, "P01.bdf", electrodes, annotations=[edfio.EdfAnnotation(2, 8, "TSST")])
    assert "such as EXG1-EXG2" in " ".join(initialise(raw, None, study).problems)
    table = pd.read_csv(study / "recordings.csv", dtype=str)
    table.assign(channel="EXG1-EXG2").to_csv(study / "recordings.csv", index=False)
    done = initialise(raw, None, study)
    assert not any("channel" in text for text in (*done.problems, *done.doubts))
    assert done.subjects[0].heart_rates_bpm == pytest.approx([75], abs=1)
    (entry,) = load_cohort(FolderDataset(str(study)), needs_stress=False).entries
    assert entry.source.channel == "EXG1-EXG2"
    assert [stage.name for stage in entry.protocol.stages] == ["TSST"]
