"""The beat finder on the reference recordings."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.beats_scoring import (
    agreement,
    annotated_beats,
    excerpts,
    f1_percent,
    read_database,
    rt_jumps,
    shares,
    tally,
    with_noise,
)
from pipeline import beats_from_rr, find_beats, read_recording
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials, PaperGate
from pipeline.ecg.finder import as_samples, beats_of_signal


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
    assert beats["normal"].mean() > 0.9
    assert (beats["status"] == "ok").mean() > (0.5 if "movesense" in name else 0.8)  # A flat T.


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
    published, as_published = BeatSettings(fiducials=PaperFiducials(), gate=PaperGate()), []
    counts = []
    for path in sorted((reference / "stress-lab").glob("*.edf")):
        signal = as_samples(read_recording(path).signal)
        beats = beats_of_signal([signal], 250)
        assert beats["normal"].mean() > 0.95, path.name
        jumps, kept = rt_jumps(table.to_frame(beats))
        assert kept > 0.5 * len(beats) and jumps < 0.025 * kept, path.name
        counts.append((jumps, kept, len(beats)))
        as_published.append(
            np.mean(beats_of_signal([signal[:30_000]], 250, published)["status"] == table.OK)
        )
    jumps, kept, found = np.sum(counts, axis=0)
    assert jumps <= 0.005 * kept and kept >= 0.88 * found
    assert np.mean(as_published) > 0.5


def test_a_healthy_rr_list_is_all_normal(reference):
    assert beats_from_rr(pd.read_csv(reference / "hrv" / "kubios-rr.csv")["rr"])["normal"].all()


def test_the_rhythm_of_mit_bih(reference):
    tallies = [
        tally(find_beats(each.signal, each.rate), truth)
        for each in read_database(reference / "mitdb", "atr")
        if (truth := annotated_beats(reference / "mitdb" / each.name)) is not None
    ]
    off, given, flagged, kept = shares(tallies).values()
    assert off <= 6 and given >= 99 and flagged >= 97.5 and kept >= 98.5


@pytest.mark.parametrize(("name", "start"), [(106, 750), (223, 1350), (119, 505)])
def test_an_opening_in_bigeminy_is_read_as_within_the_whole_record(reference, name, start):
    whole = span(reference, name, 0, start + 120)
    part = span(reference, name, start, start + 120)[4:]
    same = whole.iloc[np.searchsorted(whole["r"], part["r"] + start - 0.1)]
    assert np.mean(part["normal"].to_numpy() == same["normal"].to_numpy()) > 0.97


@pytest.mark.parametrize(("kind", "snr_db", "least"), [("ma", 0, 91.5), ("em", 6, 97.5)])
def test_r_peaks_in_heavy_noise(reference, kind, snr_db, least):
    pieces = np.array_split(read_recording(reference / f"noise/{kind}.hea", "noise1").signal, 6)
    records = read_database(reference / "mitdb", "atr")
    noisy = [with_noise(each, pieces[k % 6], snr_db) for k, each in enumerate(records)]
    assert f1_percent(found_in(noisy), 0.15) >= least


def span(reference, name, start, end):
    return find_beats(
        read_recording(reference / f"mitdb/{name}.hea").signal[360 * start : 360 * end], 360
    )


def test_fibrillation_is_irregular_and_sinus_arrhythmia_and_bigeminy_are_not(reference, caplog):
    assert span(reference, 115, 0, 1800)["normal"].mean() > 0.99
    assert len(span(reference, 106, 746, 866)) == 161
    assert caplog.text == ""
    span(reference, 201, 0, 120)
    assert "irregular" in caplog.text


def test_r_stays_on_one_of_two_like_waves(reference):
    signal = as_samples(read_recording(reference / "mitdb/108.hea").signal[360 * 140 : 360 * 260])
    beats = beats_of_signal([signal], 360)
    assert len(set(beats["polarity"][beats["normal"]])) == 1
    assert beats["normal"].sum() > 105


@pytest.mark.parametrize("name", ["shrinking-s", "no-t-wave", "tall-t", "tall-t-real"])
def test_the_hard_signals(reference, name):
    recording = read_recording(reference / f"cases/signals/{name}.csv")
    truth = pd.read_csv(reference / f"cases/signals/{name}-truth.csv").iloc[:, 0]
    beats = find_beats(recording.signal, recording.sampling_rate)
    np.testing.assert_allclose(beats["r"], truth[truth < recording.duration - 0.02], atol=0.01)
    assert beats["normal"].all()
    assert (beats["status"] == "ok").mean() == pytest.approx(float(name != "no-t-wave"), abs=0.08)


@pytest.mark.parametrize(
    "name", ["Subject02_rest", "Subject13_rest", "Subject20_task", "Subject35_task"]
)
def test_the_files_of_a_cohort_that_hold_no_heartbeat(reference, name, caplog):
    recording = read_recording(next((reference / "arithmetic").rglob(f"{name}.edf")))
    assert (find_beats(recording.signal, recording.sampling_rate)["status"] != "ok").all()
    assert "No heartbeat found" in caplog.text
