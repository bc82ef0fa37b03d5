from dataclasses import replace

import numpy as np
import pytest

from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.cohort.simulation.people import true_points
from pipeline.cohort.simulation.waveform import Shape, draw_beats
from pipeline.errors import InputError

SHORT = SimulatedDataset(minutes=5, sampling_rate=250)


def entry_of(subject, dataset=SHORT):
    return load_cohort(dataset, [subject]).entries[0]


def test_the_default_cohort_has_the_shape_of_the_study():
    cohort = load_cohort(SimulatedDataset())
    assert (cohort.name, cohort.simulated) == ("simulated", True)
    assert [e.group for e in cohort.entries] == ["firefighters"] * 13 + ["controllers"] * 11
    assert [e.recording for e in cohort.entries[12:14]] == ["FF13", "ATC01"]
    protocol = cohort.entries[0].protocol
    names = [stage.name for stage in protocol.stages]
    assert names == ["baseline", "CRTT1", "rest", "TSST", "rest", "CRTT2"]
    assert [s.name for s in protocol.stages if s.vas is not None] == ["CRTT1", "TSST", "CRTT2"]
    assert protocol.spans("stress") == [(1680, 2400)]
    assert protocol.spans("ignore") == []
    recording = open_recording(cohort.entries[0])
    assert (recording.duration, recording.sampling_rate) == (3600, 500)
    assert recording.acceleration.shape == (3600 * recording.acceleration_rate, 3)


def test_a_subject_depends_on_seed_and_name_alone():
    entry = entry_of("ATC02")
    signal = open_recording(entry).signal
    same = entry_of("ATC02", replace(SHORT, firefighters=0, controllers=120, recordings=2))
    assert (same.digest, same.protocol) == (entry.digest, entry.protocol)
    np.testing.assert_array_equal(open_recording(same).signal, signal)
    for other in (entry_of("ATC02", replace(SHORT, seed=1)), entry_of("FF02")):
        assert other.digest != entry.digest
        assert abs(np.corrcoef(open_recording(other).signal, signal)[0, 1]) < 0.3


def test_visits_are_lettered_and_differ():
    first, second = load_cohort(replace(SHORT, recordings=2), ["FF01"]).entries
    assert (first.recording, second.recording) == ("FF01a", "FF01b")
    assert first.digest != second.digest
    assert true_points(first.source)["r"][5] != true_points(second.source)["r"][5]


@pytest.mark.parametrize("seconds", [0.37, 65.536])
def test_reads_of_any_size_give_the_same_samples(seconds):
    recording = open_recording(entry_of("FF03", replace(SHORT, sampling_rate=333.3)))
    for track, whole in (
        (recording.ecg, recording.signal),
        (recording.motion, recording.acceleration),
    ):
        np.testing.assert_array_equal(np.concatenate(list(track.chunks(seconds))), whole)


def test_the_true_points_are_where_the_wave_turns():
    beats = draw_beats(np.array([1.0]), Shape())
    truth = {name: times[0] for name, times in beats.truth().items()}
    times = np.arange(0.9, 1.6, 1e-4)
    wave = beats.at(times)
    late, early = times > 1.1, times < 1.0
    drawn = times[np.abs(wave) > 1e-9]
    found = {
        "qt_start": drawn[0],
        "q": times[early][wave[early].argmin()],
        "r": times[wave.argmax()],
        "s": times[wave.argmin()],
        "t_peak": times[late][wave[late].argmax()],
        "t_end": drawn[-1],
    }
    assert found == pytest.approx(truth, abs=2e-4)


def test_crowded_beats_keep_their_knots_in_order():
    beats = draw_beats(np.cumsum([1.0, 0.3, 0.25, 1.5, 0.3]), Shape())
    assert (np.diff(beats.times_s.ravel()) >= 0).all()


def test_stress_raises_the_rate_in_most_people_and_qt_follows_late():
    rises_bpm, lags = [], []
    for entry in load_cohort(SimulatedDataset()).entries:
        truth = true_points(entry.source)
        r, qt = truth["r"][1:], (truth["t_end"] - truth["qt_start"])[1:]
        rr = np.diff(truth["r"])
        rises_bpm.append(60 / rr[(r > 1800) & (r < 2400)].mean() - 60 / rr[r < 600].mean())
        fits = [np.corrcoef(qt[100:], np.roll(rr, lag)[100:])[0, 1] for lag in (-30, 30)]
        lags.append(fits[1] - fits[0])
    assert 7 < np.median(rises_bpm) < 20
    assert min(rises_bpm) < 4
    assert min(lags) > 0


def test_unknown_subjects_and_an_empty_cohort_are_refused():
    with pytest.raises(InputError, match="no subject 'FF14'"):
        load_cohort(SHORT, ["FF01", "FF14"])
    with pytest.raises(InputError, match="empty"):
        load_cohort(replace(SHORT, firefighters=0, controllers=0))
