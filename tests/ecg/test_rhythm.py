"""Imperfect hearts: ectopic and missed beats, sinus arrhythmia, fibrillation, and edited tables."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.beats_scoring import bias_percent
from pipeline import InputError, beats_from_rr, find_beats, hbm_features, whrv_features
from pipeline.ecg.beat_settings import Rhythm
from pipeline.ecg.finder import beats_of_intervals
from pipeline.ecg.rhythm import RhythmJudge
from pipeline.ecg.table import join
from pipeline.methods.lomb_scargle import band_powers
from pipeline.methods.whrv import Whrv
from tests.ecg.drawn import PLAIN, RATE, draw, rhythm

CLEAN, SLOWING = (
    np.loadtxt(Path(__file__).parent / f"synthetic/{name}-rr.txt")
    for name in ("clean", "abrupt-slowing")
)
SPOILT = [23, 58, 89]
RMSSD = 20.3


def rejected(beats):
    return list(np.flatnonzero(~beats["normal"]))


def first_window(beats):
    return whrv_features(beats).iloc[0]


def early(rows, share=0.15):
    r = np.append(0, np.cumsum(CLEAN))
    r[rows] -= share * CLEAN[np.subtract(rows, 1)]
    return np.diff(r)


@pytest.mark.parametrize(
    ("rows", "share"), [(SPOILT, 0.15), ([1], 0.25), ([2], 0.25), ([*range(40, 60, 2)], 0.25)]
)
def test_beats_that_are_a_little_early_are_not_normal(rows, share):
    beats = beats_from_rr(early(rows, share))
    assert rejected(beats) == rows
    assert first_window(beats)["rmssd"] == pytest.approx(RMSSD, rel=0.06)


@pytest.mark.parametrize("row", [1, 2, 3, 50])
def test_a_missed_beat_is_found_also_at_the_start(row):
    beats = beats_from_rr(np.diff(np.delete(np.append(0, np.cumsum(CLEAN)), row)))
    assert rejected(beats) == [row]
    assert first_window(beats)["rmssd"] == pytest.approx(RMSSD, rel=0.06)


@pytest.mark.parametrize("row", [1, 2])
def test_the_first_intervals_of_an_ecg_are_judged_too(row):
    assert rejected(find_beats(draw(np.delete(rhythm(bpm=80), row))[0], RATE)) == [row]


def test_an_early_beat_that_passed_is_given_away_by_its_pause():
    beats = beats_from_rr([800] * 60 + [740, 870] + [800] * 60)
    assert rejected(beats) == [62]
    assert first_window(beats)["power_5"] < 1


def test_an_abrupt_true_slowing_is_normal_and_a_missed_beat_there_is_not():
    assert rejected(beats := beats_from_rr(SLOWING)) == []
    assert first_window(beats)["rmssd"] == pytest.approx(128.5, abs=0.05)
    assert rejected(beats_from_rr(np.diff(np.delete(beats["r"] * 1000, 40))))[0] == 40


def swinging(*parts):
    """These intervals, with a swing of 2% from breathing."""
    rr = np.concatenate(parts).astype(float)
    return rr * (1 + 0.02 * np.sin(1.4 * np.arange(len(rr))))


@pytest.mark.parametrize("steps", [0, 2, 5, 9])
@pytest.mark.parametrize(("before", "after"), [(1200, 720), (850, 600), (700, 520), (850, 1450)])
def test_a_lasting_change_of_rate_is_sinus_rhythm(before, after, steps):
    rr = swinging([before] * 60, np.geomspace(before, after, steps + 2), [after] * 60)
    assert rejected(beats_from_rr(rr)) == []


def test_a_lasting_quickening_of_an_ecg_is_sinus_rhythm_and_serves_hbm():
    rr = swinging([1000] * 40, [840, 740], [690] * 40)
    beats = find_beats(draw(np.cumsum(rr) / 1000)[0], RATE)
    assert set(beats["status"][1:]) == {"ok"}


def test_a_brief_quickening_that_fades_is_sinus_rhythm():
    rr = swinging([900] * 60, [770, 720, 715, 750, 800, 850], [900] * 30)
    assert rejected(beats_from_rr(rr)) == []


@pytest.mark.parametrize("length", range(1, 9))
def test_a_run_of_premature_beats_is_rejected_whole(length):
    beats = beats_from_rr(swinging([850] * 60, [580] * length, [1000], [850] * 60))
    assert rejected(beats) == list(range(61, 61 + length))


def test_a_tachycardia_that_sets_in_at_once_is_rejected_while_it_lasts():
    beats = beats_from_rr(swinging([750] * 60, [390] * 40, [900], [750] * 30))
    assert rejected(beats) == list(range(61, 101))


@pytest.mark.parametrize("lead_in_ms", [[], [300, 350, 410]])
def test_a_leap_that_no_sinus_node_makes_is_a_new_rhythm_after_four_like_intervals(lead_in_ms):
    beats = beats_from_rr([1000] * 40 + lead_in_ms + [480] * 20)
    assert rejected(beats) == list(range(41, 41 + len(lead_in_ms) + 4))


def test_two_missed_beats_in_a_row_are_no_slowing():
    beats = beats_from_rr(swinging([800] * 60, [1600] * 2, [800] * 50))
    assert 61 in rejected(beats)
    assert first_window(beats)["rmssd"] < 25


@pytest.mark.parametrize("opening", [[500, 1100], [1100, 500], [620, 880]])
def test_a_list_that_opens_in_bigeminy_has_its_early_beats_rejected(opening):
    rr = swinging(opening * 30, [1000], [800] * 30)
    assert rejected(beats_from_rr(rr)) == list(1 + np.flatnonzero(rr < 700))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("coupling_s", [0.5, 0.6])
@pytest.mark.parametrize(
    "wide",
    [{"r_mv": -1.5, "qr_s": 0.07, "rs_s": 0.08}, {"r_mv": 1.3, "qr_s": 0.05, "rs_s": 0.045}],
    ids=["downwards", "much like the others"],
)
def test_an_ecg_that_opens_in_bigeminy_keeps_the_sinus_beats(first, coupling_s, wide):
    is_early = np.arange(80) % 2 == first
    r = np.cumsum(np.where(is_early, coupling_s, 1.4 - coupling_s))
    shape = {key: np.where(is_early, value, getattr(PLAIN, key)) for key, value in wide.items()}
    beats = find_beats(draw(r, **shape)[0], RATE)
    assert list(beats["normal"][4:]) == list(~is_early[4:])


def test_an_unpredictable_heart_gets_a_wider_limit_than_a_steady_one():
    """After each of them, the same interval is 17% shorter than the mean."""
    lively = 1000 * np.exp(np.random.default_rng(0).uniform(-0.13, 0.13, 200))
    for rr, normal in ((lively, True), ([1000] * 200, False)):
        assert beats_from_rr([*rr, 1000, 1000, 830])["normal"].iloc[-1] == normal


@given(st.lists(st.sampled_from([400, 600, 620, 700, 800, 820, 1000, 1400, 3000]), max_size=40))
def test_a_verdict_needs_at_most_eight_later_beats_and_is_the_same_in_any_chunks(rr):
    whole = beats_of_intervals(np.array([800.0] * 41 + rr))
    judge, parts = RhythmJudge(Rhythm()), []
    for k in range(len(whole)):
        beat = whole[k : k + 1].copy()
        beat["normal"] = False
        judge.measure_intervals(beat)
        parts.append(judge.push(beat, is_last=k == len(whole) - 1))
        assert len(judge.waiting) <= 8
    assert list(join(parts)["normal"]) == list(whole["normal"])


def test_the_limit_can_be_loosened():
    assert rejected(beats_of_intervals(early(SPOILT), Rhythm(max_shortening=0.9))) == []


@pytest.mark.parametrize("kind", ["early", "marked"])
@pytest.mark.parametrize("share", [0.01, 0.02, 0.05])
def test_spoilt_beats_leave_rmssd_and_the_high_bands_alone(kind, share):
    assert bias_percent(CLEAN, share, kind).abs().max() < 15


def test_holes_are_filled_unless_the_plain_periodogram_is_asked_for():
    beats = beats_of_intervals(CLEAN)
    assert Whrv().table(beats, 80).equals(Whrv(fill_holes=False).table(beats, 80))
    beats["normal"][SPOILT] = False
    filled, plain = (Whrv(fill_holes=on).table(beats, 80)["power_6"][0] for on in (True, False))
    assert (filled, plain) == pytest.approx((6.4, 21.1), rel=0.22)
    kept = beats[1:][beats["normal"][1:] & beats["normal"][:-1] & (beats["r"][1:] <= 80)]
    assert plain == band_powers(kept["r"], 1000 * kept["rr"], Whrv.edges_hz, 0.0025, False)[5]


def through_csv(beats):
    return pd.read_csv(io.StringIO(beats.to_csv(index=False, float_format="%.3f")))


@pytest.mark.parametrize("edit", [lambda b: b, lambda b: b.reset_index(drop=True), through_csv])
def test_dropped_rows_are_not_bridged(edit):
    assert first_window(edit(beats_from_rr(CLEAN).drop(SPOILT)))["rmssd"] == pytest.approx(
        20.7, abs=0.05
    )
    assert hbm_features(edit(find_beats(draw()[0], RATE).drop([5, 9])))["rr"].max() < 0.9


def test_a_moved_mark_and_an_added_row_count():
    beats = beats_from_rr([1000] * 90)
    beats.loc[10, "r"] += 0.04
    beats.loc[20, "rr"] = np.nan
    assert first_window(beats)["rmssd"] == pytest.approx(np.sqrt(6 * 40**2 / 79))


def test_samples_in_place_of_seconds_are_refused():
    with pytest.raises(InputError, match="'r' must be in seconds"):
        whrv_features(beats_from_rr(CLEAN).eval("r = 250 * r"))


def test_a_recording_without_a_window_says_why(caplog):
    assert whrv_features(beats_from_rr(CLEAN[:75])).empty
    assert "60 s is too short for a window of 80 s" in caplog.text
    assert whrv_features(beats_from_rr(CLEAN).assign(normal=False)).empty
    assert "No window of 80 s holds enough normal beats" in caplog.text


def test_fibrillation_is_warned_of(caplog):
    rr = np.random.default_rng(0).lognormal(np.log(700), 0.2, 200)
    for find in (beats_from_rr, lambda rr: find_beats(draw(np.cumsum(rr) / 1000)[0], RATE)):
        caplog.clear()
        find(rr)
        assert "irregular" in caplog.text


def test_clean_input_is_silent(caplog):
    deep = 1000 + 200 * np.sin(2 * np.pi * np.arange(200) / 4.3)
    for rr in (CLEAN, SLOWING, deep, early(SPOILT), np.insert(CLEAN, 30, 30_000)):
        assert len(whrv_features(beats_from_rr(rr)))
    assert caplog.text == ""


def test_bigeminy_is_a_heartbeat(caplog):
    r, odd = np.cumsum(np.tile([1.15, 0.5], 40)), np.arange(80) % 2 == 1
    wide = {"r_mv": -1.5, "qr_s": 0.07, "rs_s": 0.08, "t_mv": 0.5}
    beats = find_beats(
        draw(r, **{k: np.where(odd, v, getattr(PLAIN, k)) for k, v in wide.items()})[0], RATE
    )
    assert list(beats["normal"][4:]) == list(~odd[4:])
    assert caplog.text == ""
