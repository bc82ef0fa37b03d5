import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from tests.readers.writers import save, write_bids


def test_the_nearest_sidecar_wins_and_other_tasks_do_not_apply(tmp_path):
    path = write_bids(tmp_path)
    save(tmp_path / "sub-01/sub-01_task-a_physio.json", '{"SamplingFrequency": 500}')
    save(path.with_name("sub-01_task-b_physio.json"), '{"SamplingFrequency": 1000}')
    recording = read_recording(path)
    assert (recording.channel, recording.sampling_rate) == ("cardiac", 500)
    assert len(recording.files) == 3


def test_events_are_moved_onto_the_clock_of_the_recording(tmp_path):
    path = write_bids(tmp_path, StartTime=-2.5)
    events = "onset\tduration\ttrial_type\n0\t3\trest\n4\tn/a\tTSST\n"
    save(path.with_name("sub-01_task-a_events.tsv"), events, "utf-8-sig")
    assert read_recording(path).markers == (Marker(2.5, "rest", 3.0), Marker(6.5, "TSST"))


@pytest.mark.parametrize(
    ("sidecar", "cause"),
    [
        ({"SamplingFrequency": None}, "SamplingFrequency as a number"),
        ({"Columns": "cardiac"}, "Columns as a list"),
        ({"Columns": ["a", "b", "cardiac"]}, "2 columns, but 3 are described"),
    ],
)
def test_a_faulty_sidecar_names_the_key(tmp_path, sidecar, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_bids(tmp_path, **sidecar))


def test_a_broken_or_missing_sidecar(tmp_path):
    path = write_bids(tmp_path)
    sidecar = save(tmp_path / "task-a_physio.json", '{\n"a": }')
    with pytest.raises(InputError, match=r"task-a_physio\.json, line 2"):
        read_recording(path)
    sidecar.unlink()
    with pytest.raises(InputError, match=r"no _physio\.json sidecar"):
        read_recording(path)


@pytest.mark.parametrize("other", ["n/a", "0.5"])
def test_a_long_start_without_values_is_a_gap(tmp_path, other):
    path = write_bids(tmp_path)
    save(path, f"{other}\tn/a\n" * 2500 + "0.5\t1.25\n" * 500)
    np.testing.assert_array_equal(read_recording(path).signal, [np.nan] * 2500 + [1.25] * 500)
