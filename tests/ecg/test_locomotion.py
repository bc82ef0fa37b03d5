"""Walking and running count, in any unit. Gestures and a jiggling leg do not."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import pipeline
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.movement import MovementMeter
from tests.live.walking import MOTION_RATE, chest


def moving_s(motion, rate=MOTION_RATE):
    return np.flatnonzero(MovementMeter(rate, Movement()).push(motion))


def assert_spans(seconds, start_s, end_s):
    assert start_s < seconds[0] < start_s + 12
    assert end_s < seconds[-1] < end_s + 14
    assert (np.diff(seconds) == 1).all()


@pytest.mark.parametrize(
    "in_unit",
    [
        lambda g: g,
        lambda g: 9.81 * g,
        lambda g: np.round(2048 * g + 32768),
        lambda g: g - [0, 0, 1],
    ],
    ids=["g", "m/s²", "counts with an offset", "gravity taken off"],
)
@pytest.mark.parametrize(("step_hz", "size_g"), [(1.3, 0.1), (1.8, 0.25), (3.0, 0.9)])
def test_a_slow_walk_a_walk_and_a_run(in_unit, step_hz, size_g):
    motion = in_unit(chest(200, (70, 150), step_hz=step_hz, size_g=size_g))
    assert_spans(moving_s(motion), 70, 150)


@pytest.mark.parametrize("rate", [12.5, 32, 104.2, 1000])
def test_at_any_rate_and_on_one_axis(rate):
    motion = chest(200, (70, 150), rate=rate)
    assert_spans(moving_s(motion, rate), 70, 150)
    assert_spans(moving_s(motion[:, 2:], rate), 70, 150)


def test_a_walk_from_the_start_to_the_end_of_an_hour():
    assert list(moving_s(chest(3600, (0, 3600)))[-3580:]) == list(range(20, 3600))


def test_lost_samples_neither_hide_a_walk_nor_make_one():
    motion = chest(300, (170, 250))
    motion[::7] = np.nan
    motion[60 * MOTION_RATE : 120 * MOTION_RATE] = np.nan
    assert_spans(moving_s(motion), 170, 250)


def test_gestures_a_jiggling_leg_and_a_few_steps_do_not_count():
    still = chest(300)
    band = butter(2, (0.5, 4), "bandpass", fs=MOTION_RATE, output="sos")
    gestures = sosfilt(band, np.random.default_rng(1).normal(size=still.shape), axis=0)
    gestures[: 70 * MOTION_RATE] = 0
    jiggling = chest(300, (70, 300), size_g=0.03, step_hz=2.3, sway=0)
    for motion in (still, still + gestures, jiggling, chest(300, (100, 101.5)), 0 * still):
        assert len(moving_s(motion)) == 0


def test_a_study_names_the_stages_with_locomotion(reference, tmp_path):
    from pipeline import describe

    describe.main([str(reference / "treadmill"), f"output={tmp_path}", "engine.jobs=1"])
    page = (tmp_path / "reports/hrv.html").read_text(encoding="utf-8")
    assert "walking or running in treadmill (T011, T032" in page
    assert pipeline.describe_cohort(reference / "treadmill")["heart_rate_bpm"].max() > 120
