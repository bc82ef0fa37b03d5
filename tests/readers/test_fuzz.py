"""Whatever is done to a file, it gives a recording or an InputError.

FUZZ_ROUNDS sets how many changed copies of each are tried.
"""

import os
import re

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.readers import mindware
from pipeline.readers.formats.xlsx import _sheets_as_text
from pipeline.readers.recording_beats import beats_of_recording
from tests.cohort.logs import LOGS, write_log
from tests.readers import beat_writers, matlab_writers
from tests.readers import lab_writers as write
from tests.readers.test_formats import WRITERS
from tests.readers.writers import ECG, RATE, TIME, save, write_acq, write_biosemi, write_xdf

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "25"))
ODD = [b"0", b"-1", b"", b"1e999", b"1e-320", b"nan", b"9" * 25, b"4294967296", b"1.5", b"..", b'"']
MARKS = ["New Segment,,1,1,0,20240305140500000000", "Comment,a,9,5,0", "New Segment,,99,1,0,"]
BLOCK = write.labchart_block(ECG[:40], comments={5: "\t#* a"})
STREAMS = [
    ("Markers", 0, [], [0.1, 0.2], ["rest", "TSST"]),
    ("ECG", RATE, [], TIME[:100], ECG[:100, None]),
]
SEEDS = WRITERS | {
    "XDF markers": lambda f: write_xdf(f, streams=STREAMS),
    "LabChart blocks": lambda f: save(f / "a.txt", BLOCK + BLOCK.replace("3/5", "3/6")),
    "AcqKnowledge unpacked": lambda f: write.write_acqknowledge_mat(f, compressed=False),
    "MATLAB nested": matlab_writers.write_nested,
    "LabChart MATLAB comments": matlab_writers.write_short_labchart_blocks,
    "BIOPAC markers": lambda f: write_acq(f, [(-500, "Segment 1"), (-250, "rest"), (9, "TSST")]),
    "BioSemi": lambda f: write_biosemi(f, [(0, 0xFF00), (1, 0xFF01), (1.1, 0xFE00), (2, 0xFF00)]),
    "BrainVision markers": lambda f: write.write_brainvision(f, MARKS),
    "Empatica": write.write_empatica,
    "Hexoskin": write.write_hexoskin,
    "R peaks": write.write_peaks,
    "Polar": write.write_hrm,
    "FIT": write.write_fit,
    "Empatica with dates": beat_writers.write_dated_empatica,
    "Firstbeat": beat_writers.write_firstbeat,
    "Firstbeat SDF": beat_writers.write_sdf,
    "MindWare": beat_writers.write_mindware,
    "VU-DAMS": beat_writers.write_vu_dams,
    "R peaks with outliers": beat_writers.write_flagged_peaks,
    "lost packets": beat_writers.write_phone_log,
}


def mutated(raw, random):
    """Mostly near its ends, where the headers are."""
    for _ in range(random.integers(1, 4)):
        at = int(len(raw) * random.random() ** random.choice([1, 4]))
        at = len(raw) - at if random.random() < 0.2 else at
        size, kind = int(random.choice([1, 2, 4, 40])), random.integers(6)
        if kind < 2 and (number := re.compile(rb"-?[\d.]+").search(raw, at)):
            raw = raw[: number.start()] + ODD[random.integers(len(ODD))] + raw[number.end() :]
            continue
        put = [random.bytes(size), b"\xff" * size, bytes(size), b"", raw[at : at + size] * 2, None]
        raw = raw[:at] if put[kind] is None else raw[:at] + put[kind] + raw[at + size :]
    return raw


def survives(files, attempt, seed):
    random, refused = np.random.default_rng(list(seed.encode())), 0
    for _ in range(ROUNDS):
        sound = (file := files[random.integers(len(files))]).read_bytes()
        file.write_bytes(mutated(sound, random))
        try:
            attempt()
        except InputError:
            refused += 1
        file.write_bytes(sound)
    return refused


@pytest.mark.parametrize("kind", SEEDS)
def test_a_changed_recording(tmp_path, kind):
    path = SEEDS[kind](tmp_path)

    def attempt():
        recording = read_recording(path)
        assert np.isfinite(recording.duration)
        if recording.ecg is None:
            assert (np.diff(beats_of_recording(recording, BeatSettings())["r"]) >= 0).all()
        else:
            assert next(recording.ecg.chunks(), np.empty(0)).ndim == 1

    assert survives(read_recording(path).files, attempt, kind)


def test_changed_sheets_of_mindware(tmp_path):
    """A changed workbook seldom unpacks, so the text of its sheets is changed as well."""
    sheets = _sheets_as_text(beat_writers.write_mindware(tmp_path, [(0, 9), (9, 20), (15, 30)]))
    files = {name: save(tmp_path / name, sheets[name]) for name in ("HRV Stats", "IBI")}

    def attempt():
        texts = {name: f.read_text(errors="replace").encode() for name, f in files.items()}
        assert (mindware.read_workbook(texts, "IBI").rr_ms > 0).all()

    assert survives(list(files.values()), attempt, "MindWare")


@pytest.mark.parametrize("layout", LOGS)
def test_a_changed_stage_log(tmp_path, layout):
    dataset = FolderDataset(str(write_log(tmp_path, LOGS[layout])))
    assert survives([tmp_path / "protocol.csv"], lambda: load_cohort(dataset), layout)
