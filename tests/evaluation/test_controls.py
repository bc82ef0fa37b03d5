import numpy as np
import pytest

from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.signal_quality import count_beats, describe_stages
from tests.evaluation.planted import PROTOCOL, heartbeats


def test_heart_rate_is_the_last_sixteen_intervals_against_the_baseline():
    found = CONTROLS["heart_rate_calibrated"].samples(heartbeats(rise_bpm=20), 1600, (0, 600))
    level = dict(zip(found.time, found.features[:, 0], strict=True))
    recent = [1, (15 + 0.75) / 16, (1 + 15 * 0.75) / 16, 0.75]
    assert [level[600 + 0.75 * beat] for beat in (0, 1, 15, 16)] == pytest.approx(
        [100 / (1 + rr) for rr in recent]
    )


def test_the_clock_sees_the_time_and_nothing_else():
    found = CONTROLS["clock"].samples(beats := heartbeats(), 1600, (30, 600))
    np.testing.assert_array_equal(found.features.T, [beats["r"], beats["r"] - 30])


def test_motion_needs_an_accelerometer_and_has_no_unit():
    beats = heartbeats()
    assert len(CONTROLS["motion"].samples(beats, 1600).time) == 0
    beats["activity"] = np.where(beats["r"] < 1599, 30.0, 510.0)
    assert CONTROLS["motion"].samples(beats, 1600).features[-1].tolist() == [17, 2]


def test_heart_rates_and_counts_by_stage_and_label():
    beats = heartbeats(rise_bpm=20)
    rates = [row["heart_rate_bpm"] for row in describe_stages(beats, PROTOCOL)]
    assert rates == pytest.approx([60, 80, 60, 80], abs=0.15)
    _, calm, stress = count_beats(beats, PROTOCOL)
    assert (calm["minutes"], calm["beats"], stress["kept"], stress["rejected"]) == (
        20,
        1200,
        534,
        0,
    )


def test_without_beats_in_the_baseline_the_first_ones_stand_in():
    found = CONTROLS["heart_rate_calibrated"].samples(heartbeats(20, hole=(0, 600)), 1600, (0, 100))
    assert found.features[5, 0] == pytest.approx(50)
