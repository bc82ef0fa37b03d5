"""Markers that a device shifts, hides among its trigger inputs, or sets outside the recording."""

import edfio
import pytest

from pipeline import InputError, read_recording
from pipeline.cohort.datasets import FolderDataset
from pipeline.cohort.loading import load_cohort
from pipeline.readers.recording import Marker
from pipeline.study_folder.initialising import initialise
from tests.readers import lab_writers, matlab_writers, writers
from tests.readers.writers import ECG, RATE, TIME, lines, save, write_acq, write_biosemi


@pytest.mark.parametrize("shift", [-1000, 0, 250])
def test_biopacs_markers_count_from_the_first_segment(tmp_path, shift):
    events = [(0, "Segment 1"), (500, "rest"), (1500, "Segment 2"), (2000, "TSST")]
    recording = read_recording(write_acq(tmp_path, [(at + shift, text) for at, text in events]))
    assert recording.markers == (Marker(2, "rest"), Marker(8, "TSST"))
    assert recording.joins == (6,)
    assert any("are moved" in note for note in recording.notes) == bool(shift)


def test_biopacs_markers_stay_if_the_first_segment_has_no_event(tmp_path):
    recording = read_recording(write_acq(tmp_path, [(1500, "Segment 2"), (2000, "TSST")]))
    assert (recording.markers, recording.joins) == ((Marker(8, "TSST"),), (6,))


def pulses(rest, *states):
    """The states come at 2 s, 4 s and so on, and each lasts 0.1 s."""
    changes = [(0, rest)]
    for number, state in enumerate(states, 1):
        changes += [(2 * number, state), (2 * number + 0.1, rest)]
    return changes


@pytest.mark.parametrize(
    ("states", "texts", "has_note"),
    [
        (pulses(0xFF00, 0xFF01, 0xFF02, 0xFE00), ["1", "2"], True),
        (pulses(0xFC00, 0xFC01, 0xFC02, 0xFD00), ["1", "2"], True),
        (pulses(0x0100, 0x0101, 0x0102, 0x0000), ["1", "2"], True),
        (pulses(0xFFF0, 0xFFF1, 0xFFF2), ["1", "2"], False),
        (pulses(0xFF10, 0xFF11, 0xFF12), ["1", "2"], False),
        (pulses(0xFFFF, 0xFF01, 0xFF02), ["1", "2"], False),
        (pulses(0xFF00, 0xFFFF, 0xFF80), ["255", "128"], False),
        (pulses(0x0000, 300, 0xFF01), ["300", "65281"], False),
        (pulses(0xF000, 0xF000 + 300, 0xF001), ["300", "1"], False),
        (pulses(0xFFFF, 0xFEFF, 0xFDFF), ["input 9", "input 10"], False),
        ([(0, 0xFFF0), (2, 0xFFF1), (4, 0xFFF2)], ["1", "2"], False),
        ([(0, 0), (2, 300), (4, 301)], ["300", "301"], False),
    ],
    ids=[
        "button", "response switch", "one input high", "four wires", "stuck input", "rests high",
        "large codes", "16 wires", "12 wires", "keys alone", "held on four wires", "held and large",
    ],
)  # fmt: skip
def test_biosemis_codes_without_its_unused_inputs_and_buttons(tmp_path, states, texts, has_note):
    recording = read_recording(write_biosemi(tmp_path, states))
    assert [(m.time, m.text) for m in recording.markers] == list(zip([2, 4], texts, strict=True))
    assert ["input 9 at 6.0 s" in note for note in recording.notes] == [True] * has_note


def test_held_codes_keep_a_bit_that_they_share_and_outlast_a_press(tmp_path):
    states = [(0, 0xFF01), (4, 0xFF03), (6, 0xFE03), (6.2, 0xFF03)]
    markers = read_recording(write_biosemi(tmp_path, states)).markers
    assert markers == (Marker(0, "1", 4), Marker(4, "3", 8))


def edf_with_a_late_marker(folder):
    marks = [edfio.EdfAnnotation(1, None, "rest"), edfio.EdfAnnotation(500, None, "TSST")]
    return writers.write_edf(folder, "P01.edf", annotations=marks)


def bids_with_an_early_marker(folder):
    save(folder / "task-a_events.tsv", "onset\tduration\ttrial_type\n-9\t2\tTSST\n")
    return writers.write_bids(folder)


def movesense_with_another_sessions_event(folder):
    save(folder / "events.csv", "Timestamp,Type,Content\n1600000000,Note,TSST\n")
    return save(folder / "ecg.csv", lines("Timestamp,Sample", lambda n, t, v: f"{1.7e9 + t},{v:g}"))


def empatica_with_an_early_tag(folder):
    save(folder / "tags.csv", "1495437320.00\n")
    return lab_writers.write_empatica(folder)


STREAMS = [("Markers", 0, [], [-5, 1], ["TSST", "rest"]), ("ECG", RATE, [], TIME, ECG[:, None])]
OUTSIDE = {
    "EDF": edf_with_a_late_marker,
    "BIDS": bids_with_an_early_marker,
    "Movesense": movesense_with_another_sessions_event,
    "Empatica": empatica_with_an_early_tag,
    "BIOPAC": lambda f: write_acq(f, [(0, "Segment 1"), (-500, "TSST")]),
    "XDF": lambda f: writers.write_xdf(f, streams=STREAMS),
    "BrainVision": lambda f: lab_writers.write_brainvision(f, ["Comment,TSST,9000,1,0"]),
    "LabChart": lambda f: matlab_writers.write_labchart_blocks(
        f, matlab_writers.labchart_block(1, comments=[(9000, "TSST")])
    ),
}


@pytest.mark.parametrize("kind", OUTSIDE)
def test_a_marker_outside_its_recording_has_a_note(tmp_path, kind):
    notes = read_recording(OUTSIDE[kind](tmp_path)).notes
    assert sum("outside the recording" in note for note in notes) == 1


def test_a_cohort_and_init_name_the_marker_that_gave_no_stage(tmp_path):
    raw = tmp_path / "raw"
    raw.mkdir()
    edf_with_a_late_marker(raw)
    assert "'TSST' at 500 s" in " ".join(initialise(raw, None, tmp_path / "study").doubts)
    save(raw / "recordings.csv", "subject,file\nP01,P01.edf\n")
    cohort = load_cohort(FolderDataset(str(raw)), needs_stress=False)
    assert [stage.name for stage in cohort.entries[0].protocol.stages] == ["rest"]
    assert "'TSST' at 500 s" in " ".join(cohort.notes)
    with pytest.raises(InputError, match=r"No stage is stress.*'TSST' at 500 s"):
        load_cohort(FolderDataset(str(raw)))


@pytest.mark.parametrize(
    ("case", "starts"),
    [
        ("acq-plain-markers", {"baseline": 10, "speech": 70, "recovery": 130}),
        ("acq-shifted-markers", {"baseline": 10, "speech": 70, "recovery": 130}),
        ("bdf-button", {"1": 10, "2": 60}),
    ],
)
def test_the_stages_of_the_exported_cases(reference, case, starts):
    dataset = FolderDataset(str(reference / "cases/exports" / case))
    (entry,) = load_cohort(dataset, needs_stress=False).entries
    assert {stage.name: stage.start for stage in entry.protocol.stages} == starts
