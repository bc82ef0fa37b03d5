"""Pulse waves, beat flags and wrong sampling rates are named, and real ECG is not."""

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.signal import butter, sosfilt

import pipeline
from pipeline import describe, extract
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.finder import as_samples
from pipeline.ecg.signal_checks import checked_beats
from pipeline.readers.recording import Track
from tests.ecg.drawn import RATE, draw, rhythm


def check(signal, rate=RATE):
    samples = as_samples(signal)
    return checked_beats(Track.of(samples, rate), [samples], BeatSettings())


def flags(r, width=1):
    signal = np.zeros(int((r[-1] + 1) * RATE))
    signal[np.round(r * RATE).astype(int)[:, None] + np.arange(width)] = 1
    return signal


def pulses(r, rate=RATE, notch=0.0):
    time = np.arange(0, r[-1] + 1, 1 / rate)
    since = (time - r[:, None]).clip(0) / 0.15
    waves = since**2 * np.exp(2 - 2 * since) + notch * np.exp(-(((since - 2.5) / 0.5) ** 2))
    return waves.sum(axis=0) + np.random.default_rng(0).normal(0, 0.005, len(time))


@pytest.mark.parametrize(
    ("rest", "top", "width", "noise"),
    [(0, 1, 1, 0), (0, 5, 20, 0), (5, 0, 3, 0), (0.1, 4.9, 100, 0.05), (0, -1, 1, 0.01)],
)
def test_flags_give_their_beats_and_no_waves(rest, top, width, noise):
    r = rhythm(60)
    signal = rest + (top - rest) * flags(r, width)
    beats, caution = check(signal + np.random.default_rng(0).normal(0, noise, len(signal)))
    assert "beat flags" in caution
    assert beats["r"] == pytest.approx(r, abs=0.0011)
    assert beats["normal"].all()
    assert table.OK not in beats["status"]


def test_flags_that_a_filter_has_rounded_are_flags():
    r = rhythm(60)
    signal = sosfilt(butter(2, 35, fs=RATE, output="sos"), flags(r, 5))
    beats, caution = check(signal + np.random.default_rng(0).normal(0, 0.002, len(signal)))
    assert "beat flags" in caution
    assert np.diff(beats["r"]) == pytest.approx(np.diff(r), abs=0.003)


def test_no_interval_between_flags_crosses_a_gap():
    r = rhythm(60)
    signal = flags(r)
    signal[int((r[20] + 0.2) * RATE) : int((r[20] + 0.4) * RATE)] = np.nan
    beats, _ = check(signal)
    assert list(np.flatnonzero(beats["status"] == table.AFTER_GAP)) == [21]


def test_a_correction_gives_a_pulse_no_waves():
    signal = pulses(rhythm(60))
    beats, _ = check(signal)
    rows = [table.Correction("reject", beats["r"][20]), table.Correction("accept", beats["r"][30])]
    corrected = Corrector(beats, Track.of(signal, RATE), BeatSettings()).apply(rows).beats
    assert (corrected["status"] == table.RR_ONLY).sum() == len(beats) - 3


def test_the_triggers_of_an_experiment_are_no_beat_flags():
    assert check(flags(np.arange(1.0, 200, 3), 50))[1] is None


@pytest.mark.parametrize(
    ("sign", "bpm", "rate", "notch"),
    [(1, 70, 200, 0), (-1, 70, 500, 0.3), (1, 52, 128, 0.3), (-1, 115, 1000, 0)],
)
def test_a_pulse_is_named_and_timed_and_has_no_waves(sign, bpm, rate, notch):
    r = rhythm(40, bpm)
    beats, caution = check(sign * pulses(r, rate, notch), rate)
    assert "pulse wave" in caution
    assert np.diff(beats["r"])[-20:] == pytest.approx(np.diff(r)[-20:], abs=0.003)
    assert table.OK not in beats["status"]


@pytest.mark.parametrize("factor", [2, 4, 1 / 2, 1 / 4])
def test_a_wrong_rate_is_named_with_the_right_one(factor):
    _, caution = check(draw(rhythm(60))[0], factor * RATE)
    assert f"sampling rate of {factor * RATE:g} Hz may be wrong" in caution
    assert "500 Hz gives a usual ECG, with 70 bpm" in caution


@pytest.mark.parametrize("bpm", [36, 45, 70, 120, 150])
def test_a_slow_or_fast_heart_gets_no_caution(bpm):
    assert check(draw(rhythm(60, bpm))[0])[1] is None


@pytest.mark.parametrize("samples", [0, 1, 100, 20_000])
def test_nothing_and_noise_get_no_caution(samples):
    noise = np.random.default_rng(0).normal(size=samples)
    for signal in (noise, noise.cumsum(), 0 * noise, np.nan * noise, noise > 0):
        assert check(signal)[1] is None


def test_every_way_in_gives_the_caution(tmp_path, capsys, caplog):
    r = rhythm(40)
    pipeline.find_beats(pulses(r), RATE)
    assert "pulse wave" in caplog.text

    signals = {"A": pulses(r), "B": flags(r), "C": draw(r, RATE / 2)[0], "D": draw(r)[0]}
    for name, signal in signals.items():
        frame = pd.DataFrame({"time": np.arange(len(signal)) / RATE, "ecg": signal})
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    extract.main([f"input={tmp_path / 'B.csv'}", f"output={tmp_path / 'beats.tsv'}"])
    assert "beat flags" in capsys.readouterr().err

    rows = "".join(f"{name},{name}.csv\n" for name in signals)
    (tmp_path / "recordings.csv").write_text(f"subject,file\n{rows}")
    output = tmp_path / "out"
    describe.main([str(tmp_path), f"output={output}", "engine.jobs=1"])
    for text in (capsys.readouterr().err, (output / "reports/hrv.html").read_text("utf-8")):
        assert "A: the signal looks like a pulse wave" in text
        assert "B: the signal is a train of beat flags" in text
        assert "C: the sampling rate of 500 Hz may be wrong" in text
    assert list(pd.read_csv(output / "reports/signal_cautions.csv")["subject"]) == list("ABC")


@pytest.mark.parametrize("case", ["bids-pulse", "bids-beat-flags"])
def test_the_bids_cases_give_their_true_values(reference, case):
    hrv = pipeline.describe_cohort(reference / "cases/exports" / case, engine={"jobs": 1})
    assert hrv["beats"][0] == 202
    assert hrv["heart_rate_bpm"][0] == pytest.approx(66.8, abs=0.1)
    assert [hrv["rmssd"][0], hrv["lf"][0]] == pytest.approx([17.7, 160], rel=0.05)


def test_a_real_baseline_at_twice_its_rate(reference):
    baseline = pipeline.read_recording(reference / "stress-lab/N01.edf").signal[8000:83_000]
    assert "250 Hz gives a usual ECG" in check(baseline, 500)[1]


def test_exercise_and_paced_wide_or_slow_beats_get_no_caution(reference):
    for path in (reference / "treadmill").glob("*.edf"):
        signal = pipeline.read_recording(path).signal
        assert check(signal, 125)[1] is None, path
        assert check(signal[-90 * 125 : -30 * 125], 125)[1] is None, path
    for name in ("102", "107", "108", "124", "207"):
        for signal in wfdb.rdsamp(str(reference / "mitdb" / name), sampto=300 * 360)[0].T:
            assert check(signal, 360)[1] is None, name
