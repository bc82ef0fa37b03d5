"""`fiducials=device`: the C beat finder, from Python."""

import shutil

import numpy as np
import pytest

import pipeline
from benchmarks.beats_scoring import errors_s, f1_percent, read_database
from pipeline.ecg import table
from pipeline.ecg.beat_settings import BeatSettings, DeviceFiducials, PaperGate
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.device import binding
from pipeline.ecg.finder import beats_of_signal, explain_no_heartbeat
from pipeline.ecg.table import Correction
from pipeline.readers.recording import Track

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="install a C compiler")
DEVICE = BeatSettings(fiducials=DeviceFiducials())
PEAKS = np.cumsum(0.8 + 0.04 * np.sin(np.arange(60)))


def drawn(rate, peaks=PEAKS):
    """Q and S lie 35 ms from R, and T peaks 250 ms after it."""
    t = np.arange(50 * rate)[:, None] / rate - peaks
    waves = [(-0.15, -0.035, 0.012), (1, 0, 0.014), (-0.25, 0.035, 0.012), (0.3, 0.25, 0.06)]
    return sum(height * np.exp(-(((t - at) / width) ** 2)).sum(1) for height, at, width in waves)


@pytest.mark.parametrize("rate", [100, 129.94, 250, 360, 1024])
@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (-500, 2048)])
def test_the_points_of_a_drawn_ecg_at_any_rate_and_scale(rate, gain, offset):
    beats = beats_of_signal([gain * drawn(rate) + offset], rate, DEVICE)
    assert np.abs(errors_s(beats["r"], PEAKS[4:])).max() < 0.0015
    late = beats[8:]
    assert (late["status"] == table.OK).all()
    for point, after_r in {"q": -0.04, "s": 0.04, "t_peak": 0.25, "t_end": 0.35}.items():
        np.testing.assert_allclose(late[point] - late["r"], after_r, atol=0.01)
    np.testing.assert_allclose(late["t_amplitude"], 0.3 * abs(gain), rtol=0.15)


def test_chunks_make_no_difference():
    whole = beats_of_signal([signal := drawn(360)], 360, DEVICE)
    pieces = beats_of_signal(np.array_split(signal, 997), 360, DEVICE)
    assert table.to_frame(pieces).equals(table.to_frame(whole))


def test_an_early_beat_and_a_gap_have_their_statuses():
    signal = drawn(250, peaks := PEAKS - 0.3 * (np.arange(60) == 20))
    signal[round(250 * peaks[40]) + 130 :][:250] = np.nan
    frame = table.to_frame(beats_of_signal([signal], 250, DEVICE))
    status = [frame["status"][(frame["r"] - peaks[k]).abs().idxmin()] for k in (20, 21, 22, 42)]
    assert status == ["ectopic", "after_rejected", "ok", "after_gap"]
    assert frame["status"][0] == "first"


@pytest.mark.parametrize("hz", [0, 7, 50, 60])
def test_noise_and_hum_hold_no_heartbeat(hz):
    noise = np.random.default_rng(0).normal(0, 0.01, 30_000)
    signal = noise + np.sin(2 * np.pi * hz * np.arange(30_000) / 250)
    assert explain_no_heartbeat(beats_of_signal([signal], 250, DEVICE), 120)


def test_annotated_records(reference):
    records = read_database(reference / "mitdb", "atr")
    found = [(record, beats_of_signal([record.signal], record.rate, DEVICE)) for record in records]
    assert f1_percent(found, 0.15) > 99


def test_corrections_reject_but_do_not_edit_the_devices_beats():
    found = beats_of_signal([signal := drawn(250)], 250, DEVICE)
    rows = [Correction("remove", found["r"][10]), Correction("reject", found["r"][20])]
    corrected = Corrector(found, Track.of(signal, 250), DEVICE).apply(rows)
    assert ["fiducials=device" in problem for problem in corrected.problems] == [True, False]
    assert np.flatnonzero(corrected.beats["status"] != found["status"]).tolist() == [20, 21]


def test_options_that_would_have_no_effect_are_refused():
    with pytest.raises(pipeline.InputError, match="options of gate"):
        BeatSettings(fiducials=DeviceFiducials(), gate=PaperGate()).beats  # noqa: B018


@pytest.mark.parametrize(("cc", "cause"), [("", "no C compiler"), ("/bin/false", "not be built")])
def test_without_a_compiler(monkeypatch, cc, cause):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CC", cc)
    with pytest.raises(pipeline.InputError, match=cause):
        binding._library.__wrapped__()
