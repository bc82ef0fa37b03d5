"""The reasons for rejecting a beat."""

import numpy as np
import pytest

from pipeline import InputError, beats_from_rr, find_beats
from pipeline.ecg import table
from pipeline.ecg.beat_settings import PaperGate, PhysiologicalGate
from pipeline.ecg.gate import apply_gate
from tests.ecg.drawn import PLAIN, RATE, draw, rhythm

HEALTHY = {"qt_start": -0.04, "q": -0.03, "r": 0, "s": 0.03, "t_peak": 0.25, "t_end": 0.34, "rr": 1}


@pytest.mark.parametrize(
    ("change", "physiological", "paper"),
    [
        ({}, "ok", "ok"),
        ({"t_end": np.nan}, "missing_point", "missing_point"),
        ({"qt_start": -0.09, "q": -0.08}, "ok", "published_bounds"),
        ({"rr": 0.64}, "ok", "ok"),  # Q to T peak: 0.28 / 0.8 = 0.35
        ({"rr": 0.5625}, "ok", "published_bounds"),  # 0.28 / 0.75 = 0.373
        ({"t_peak": 0.16}, "ok", "published_bounds"),
        ({"t_end": 0.62}, "implausible", "ok"),
        ({"t_end": 0.24}, "implausible", "ok"),
        ({"s": 0.18}, "implausible", "ok"),
        ({"t_deviation": 1.1}, "noisy", "ok"),
        ({"t_deviation": 1.1, "t_end": 0.62}, "noisy", "ok"),  # The first reason counts.
        ({"status": table.ECTOPIC}, "ectopic", "ok"),
        ({"status": table.AFTER_GAP, "rr": np.nan}, "after_gap", "after_gap"),
    ],
)
def test_both_gates(change, physiological, paper):
    for gate, expected in ((PhysiologicalGate(), physiological), (PaperGate(), paper)):
        beats = table.blank_beats(1)
        for name, value in (HEALTHY | change).items():
            beats[name] = value
        apply_gate(beats, gate)
        assert table.STATUSES[beats["status"][0]] == expected


def test_a_premature_beat_and_its_successor_are_rejected():
    r = rhythm()
    r[20] -= 0.3
    beats = find_beats(draw(r)[0], RATE)
    assert list(beats["status"][20:23]) == ["ectopic", "after_rejected", "ok"]
    assert list(np.flatnonzero(~beats["normal"])) == [20]


@pytest.mark.parametrize("odd", [{"qr_s": 0.07, "rs_s": 0.08}, {"r_mv": 4.5}], ids=["wide", "tall"])
def test_an_unfamiliar_beat_on_time_is_not_normal(odd):
    here = np.arange(len(rhythm())) == 20
    signal, _ = draw(**{name: np.where(here, odd[name], getattr(PLAIN, name)) for name in odd})
    beats = find_beats(signal, RATE)
    assert list(np.flatnonzero(~beats["normal"])) == [20]
    assert beats["status"][20] == "noisy"


def test_an_rr_list_is_judged_by_its_rhythm():
    beats = beats_from_rr([800] * 6 + [500, 1100] + [800] * 6 + [1600, 800, 800, 9000, 800])
    assert beats["r"][[0, 7]].tolist() == [0, 5.3]
    rejected = beats["status"][~beats["normal"]].to_dict()
    assert rejected == {7: "ectopic", 15: "ectopic", 18: "after_gap"}


def test_deep_breathing_is_normal():
    assert beats_from_rr(1000 + 200 * np.sin(2 * np.pi * np.arange(200) / 8))["normal"].all()


@pytest.mark.parametrize(
    ("rr", "message"), [([], "empty"), ([0.8, 0.8], "milliseconds"), ([800, 0], "interval 2 is 0")]
)
def test_a_bad_rr_list_is_named(rr, message):
    with pytest.raises(InputError, match=message):
        beats_from_rr(rr)
