import datetime as dt

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.rr_lists import look_like_intervals
from tests.readers.writers import lines, made_ecg, save

RR = np.round(930 + 70 * np.sin(np.arange(700) / 1.6) + np.random.default_rng(0).normal(0, 20, 700))
ENDS = np.cumsum(RR) / 1000


def clock(seconds):
    return (dt.datetime(2024, 3, 5, 23, 55) + dt.timedelta(seconds=seconds)).isoformat(
        "T", "milliseconds"
    )


FORMS = {
    "ms": ("", lambda at, v: f"{v:g}"),
    "seconds": ("", lambda at, v: f"{v / 1000:.3f}"),
    "decimal commas": ("", lambda at, v: f"{v / 1000:.3f}".replace(".", ",")),
    "ms with a decimal comma": ("", lambda at, v: f"{v:g},0"),
    "thousands": ("RR", lambda at, v: f'"{v:,.0f}"'),
    "trailing comma": ("", lambda at, v: f"{v:g},"),
    "title": ("Morning reading\n\nRR (ms)", lambda at, v: f"{v:g}"),
    "pandas": (",rr", lambda at, v: f"{at},{v}"),
    "beat times": ("", lambda at, v: f"{ENDS[at]:.3f} {v / 1000:.3f}"),
    "Polar": ("Phone timestamp;RR-interval [ms]", lambda at, v: f"{clock(ENDS[at])};{v:g}"),
    "with a heart rate": ("time,hr,ibi", lambda at, v: f"{ENDS[at]:.3f},{60000 // v},{v:g}"),
    "stamped by the second": (
        "timestamp, rr, since_start",
        lambda at, v: f"{1700000000000 + 1000 * int(ENDS[at])}, {v:g}, {1000 * ENDS[at]:.0f}",
    ),
    "Empatica": ("1495437325.000000, IBI", lambda at, v: f"{ENDS[at]:.6f},{v / 1000:.6f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_an_rr_list(tmp_path, form):
    header, row = FORMS[form]
    text = lines(header, lambda at, _, value: row(at, value), RR)
    recording = read_recording(save(tmp_path / "a.txt", text))
    assert recording.format == "RR list"
    np.testing.assert_allclose(recording.rr_ms, RR)


@pytest.mark.parametrize("separator", [",", ", ", ";", " ", "\t"])
def test_a_list_on_one_line(tmp_path, separator):
    rr_ms = np.tile(RR, 4)
    path = save(tmp_path / "a.txt", separator.join(f"{value:g}" for value in rr_ms))
    np.testing.assert_array_equal(read_recording(path).rr_ms, rr_ms)


def test_beats_that_the_stamps_show_as_lost_become_one_interval(tmp_path):
    rows = [f"{clock(ENDS[at])};{RR[at]:g}" for at in (*range(100), *range(130, 700))]
    recording = read_recording(save(tmp_path / "a.txt", "\n".join(["time;RR", *rows])))
    np.testing.assert_allclose(recording.rr_ms, [*RR[:100], RR[100:130].sum(), *RR[130:]], atol=1)
    assert recording.start_time == dt.time(23, 55)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("RR\n800\n810\n-5\n790\n", "line 4: -5 is not an RR interval"),
        ("RR\n0.8\n0.81\n790\n0.8\n", "line 4: 790 is not an RR interval in seconds"),
        ("RR\n800\n#REF!\n810\n790\n", "line 3: column 'RR' holds no number"),
        ("RR\n72\n75\n71\n", "neither milliseconds nor seconds"),
    ],
)
def test_values_that_are_no_intervals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path / "a.txt", text))


def test_an_rr_list_has_no_signal(tmp_path):
    recording = read_recording(save(tmp_path / "a.txt", "800\n700\n"))
    assert recording.duration == 1.5
    with pytest.raises(InputError, match="beats_from_rr"):
        _ = recording.signal


def test_a_list_that_looks_sampled_can_be_named_as_one(tmp_path):
    path = save(tmp_path / "a.txt", "800\n" * 6000)
    with pytest.raises(InputError, match="channel=rr"):
        read_recording(path)
    assert len(read_recording(path, "rr").rr_ms) == 6000


def test_a_given_rate_makes_an_untitled_list_an_ecg_and_says_so(tmp_path):
    path = save(tmp_path / "a.txt", lines("", lambda n, t, v: f"{v:g}", RR))
    assert "leave sampling_rate out" in read_recording(path, sampling_rate=250).notes[0]


@pytest.mark.parametrize("rate", [100, 250, 1000])
def test_an_ecg_in_counts_or_volts_is_no_rr_list(rate):
    ecg = made_ecg(30, rate)
    assert not any(map(look_like_intervals, (ecg + 512, ecg / 4 + 2048, ecg / 1000 + 1.65)))


def test_early_and_missed_beats_leave_a_list_an_rr_list():
    early, missed = RR.copy(), RR.copy()
    early[::40] -= 350
    early[1::40] += 350
    missed[::55] *= 2
    assert all(map(look_like_intervals, (early, missed, 800 + 50 * np.sin(np.arange(3000) / 2))))
