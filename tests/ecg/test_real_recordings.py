"""The beat finder on the reference recordings."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.beats_scoring import agreement, excerpts, f1_percent, read_database
from pipeline import beats_from_rr, find_beats, read_recording
from pipeline.ecg import table
from pipeline.ecg.finder import as_samples, beats_of_signal
from pipeline.ecg.settings import BeatSettings, PaperFiducials, PaperGate


def found_in(records):
    return [(each, beats_of_signal([as_samples(each.signal)], each.rate)) for each in records]


def test_r_peaks_of_mit_bih(reference):
    results = found_in(read_database(reference / "mitdb", "atr"))
    assert f1_percent(results, 0.15) >= 99.4
    assert f1_percent(results, 0.05) >= 98.0


def test_waves_of_the_qt_database_whole_and_in_ten_second_pieces(reference):
    records = read_database(reference / "qtdb", "q1c")
    pieces = [piece for record in records for piece in excerpts(record)]
    for results in (found_in(records), found_in(pieces)):
        for point, target in (("qt_start", 90), ("t_peak", 85), ("t_end", 75)):
            assert agreement(results, point).within_30_ms_percent >= target, point


@pytest.mark.parametrize(
    ("name", "count", "bpm"),
    [
        ("actiwave.edf", 309, 104),
        ("apple-watch.csv", 38, 75),
        ("biopac.acq", 69, 67),
        ("movesense-ecg.csv", 871, 88),
        ("opensignals.txt", 29, 79),
        ("polar-sensor-logger.txt", 84, 86),
    ],
)
def test_device_files(reference, name, count, bpm):
    recording = read_recording(reference / "formats" / name)
    beats = find_beats(recording.signal, recording.sampling_rate)
    assert len(beats) == pytest.approx(count, rel=0.01)
    assert 60 / beats["r"].diff().median() == pytest.approx(bpm, abs=1)
    assert (beats["status"] == "ok").mean() > 0.8


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("faros-no-heartbeat.EDF", None),
        ("shimmer-no-heartbeat.csv", "TEST_EMG_CH1_24BIT_CAL"),
        ("shimmer-no-heartbeat.csv", "TEST_EMG_CH2_24BIT_CAL"),
    ],
)
def test_device_files_without_a_heartbeat(reference, name, channel, caplog):
    recording = read_recording(reference / "formats" / name, channel=channel)
    assert (find_beats(recording.signal, recording.sampling_rate)["status"] != "ok").all()
    assert "No heartbeat found" in caplog.text


def test_every_stress_recording_keeps_most_beats_and_the_published_recipe_half(reference):
    published, shares = BeatSettings(fiducials=PaperFiducials(), gate=PaperGate()), []
    for path in sorted((reference / "stress-lab").glob("*.edf")):
        signal = as_samples(read_recording(path).signal)
        beats = beats_of_signal([signal], 250)
        assert beats["normal"].mean() > 0.95, path.name
        assert np.mean(beats["status"] == table.OK) > 0.75, path.name
        shares.append(
            np.mean(beats_of_signal([signal[:30_000]], 250, published)["status"] == table.OK)
        )
    assert np.mean(shares) > 0.5


def test_a_healthy_rr_list_is_all_normal(reference):
    assert beats_from_rr(pd.read_csv(reference / "hrv" / "kubios-rr.csv")["rr"])["normal"].all()
