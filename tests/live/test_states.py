"""The detector says what it does not know, and raises an alarm only while it is judging."""

import itertools
import pickle

import numpy as np
import pytest

from benchmarks.states import percent_by_subject, verdicts_of
from pipeline import Detector, InputError
from tests.live.walking import ECG_RATE, MOTION_RATE, chest, ecg

REST = (0, 60)


def feed(detector, signal, motion=None, seconds=1.0):
    verdicts = []
    for start in np.arange(0, len(signal) / ECG_RATE, seconds):
        samples = signal[round(start * ECG_RATE) : round((start + seconds) * ECG_RATE)]
        rows = slice(round(start * MOTION_RATE), round((start + seconds) * MOTION_RATE))
        verdicts += detector.push(samples, None if motion is None else motion[rows])
    return verdicts


def runs(verdicts):
    """When each state began."""
    assert not any(verdict.alarm for verdict in verdicts if verdict.state != "judging")
    groups = itertools.groupby(verdicts, lambda verdict: verdict.state)
    return [(state, next(group).time) for state, group in groups]


def near(state, time_s, within_s=1.5):
    return state, pytest.approx(time_s, abs=within_s)


def wearing(**options):
    return Detector("general", ECG_RATE, calibration=REST, acceleration_rate=MOTION_RATE, **options)


def test_no_alarm_comes_during_the_calibration_and_the_first_one_starts_after_it():
    verdicts = feed(Detector("general", ECG_RATE, calibration=REST), ecg((40, 60), (90, 110)))
    assert runs(verdicts) == [near("calibrating", 1.5), near("judging", 60)]
    assert any(verdict.stressed for verdict in verdicts if verdict.state == "calibrating")
    first = next(verdict for verdict in verdicts if verdict.state == "judging")
    assert first.alarm_start == first.time


def test_a_method_without_a_baseline_judges_from_the_start(trained):
    detector = Detector(trained(), ECG_RATE)
    assert detector.state == "judging"
    assert runs(feed(detector, ecg((20, 60)))) == [near("judging", 1.5)]
    with pytest.raises(InputError, match="uses no baseline"):
        detector.calibrate()


@pytest.mark.parametrize(
    ("on_at_s", "state"),
    [(25, "judging"), (35, "uncalibrated"), (54, "uncalibrated"), (70, "uncalibrated")],
)
def test_a_baseline_needs_half_its_span_and_its_fate_is_known_at_once(on_at_s, state):
    signal = ecg((60, 60), (120, 110))
    signal[: on_at_s * ECG_RATE] = 0
    detector = Detector("general", ECG_RATE, calibration=REST)
    verdicts = detector.push(signal[: 60 * ECG_RATE])
    assert detector.state == "calibrating"
    verdicts += detector.push(signal[60 * ECG_RATE : 61 * ECG_RATE])
    assert detector.state == state
    verdicts += detector.push(signal[61 * ECG_RATE :])
    assert {verdict.state for verdict in verdicts if verdict.time > 60} <= {state}
    assert any(verdict.alarm for verdict in verdicts) == (state == "judging")


def test_a_baseline_too_short_for_a_window_has_failed(trained):
    detector = Detector(trained("whrv_calibrated"), ECG_RATE, calibration=REST)
    assert feed(detector, ecg((63, 60))) == []
    assert detector.state == "uncalibrated"


def test_calibrating_again_ends_an_alarm_and_takes_a_new_rest():
    signal, detector = ecg((60, 60), (220, 90)), Detector("general", ECG_RATE, calibration=REST)
    verdicts = feed(detector, signal[: 100 * ECG_RATE])
    assert verdicts[-1].alarm
    detector.calibrate()
    assert detector.state == "calibrating"
    later = feed(detector, signal[100 * ECG_RATE :])
    assert runs(later) == [near("calibrating", 101), near("judging", 160)]
    assert later[0].alarm_end is not None
    assert not any(verdict.alarm for verdict in later)


def test_a_short_baseline_gets_a_warning(caplog):
    detector = Detector("general", ECG_RATE, calibration=REST)
    Detector(None, ECG_RATE, calibration=(0, 5))
    assert caplog.text == ""
    detector.calibrate(59)
    Detector("general", ECG_RATE, calibration=(10, 40))
    assert "baseline of 59 s is too short" in caplog.text
    assert "baseline of 30 s is too short" in caplog.text


def test_a_loss_of_signal_ends_an_alarm_between_two_windows(trained):
    signal = ecg((200, 70))
    signal[115 * ECG_RATE : 122 * ECG_RATE] = np.nan
    for seconds in (1, 200):
        verdicts = feed(Detector(None, ECG_RATE, threshold=1e-9), signal, seconds=seconds)
        ends = [(verdict.time, verdict.alarm_end) for verdict in verdicts if verdict.alarm_end]
        before_s = max(verdict.time for verdict in verdicts if verdict.time < 122)
        assert [end_s for _, end_s in ends] == [before_s]
        assert verdicts[-1].alarm_start == ends[0][0]


@pytest.mark.parametrize(
    ("walk_s", "fast_until_s", "expected"),
    [
        (120, 260, [near("moving", 87, 5), near("recovering", 210, 4), near("judging", 280, 10)]),
        (60, 500, [near("moving", 87, 5), near("recovering", 150, 4), near("judging", 215, 8)]),
        (15, 500, [near("moving", 87, 5), near("judging", 105, 4)]),
    ],
    ids=["until the heart settles", "no longer than the walk", "not after a short walk"],
)
def test_recovery_follows_a_walk(walk_s, fast_until_s, expected):
    signal = ecg((80, 65), (fast_until_s, 110), (500, 65))[: 330 * ECG_RATE]
    verdicts = feed(wearing(), signal, chest(330, (80, 80 + walk_s)))
    assert runs(verdicts)[2:] == expected


def test_the_states_change_no_score_do_not_depend_on_the_chunks_and_can_be_turned_off():
    signal, motion = ecg((80, 65), (200, 110)), chest(200, (80, 140))
    verdicts = feed(wearing(), signal, motion, seconds=0.1)
    assert feed(wearing(), signal, motion, seconds=200) == verdicts
    plain = feed(Detector("general", ECG_RATE, calibration=REST), signal)
    assert feed(wearing(locomotion=False), signal, motion) == plain
    assert [verdict.score for verdict in verdicts] == [verdict.score for verdict in plain]
    assert plain[-1].alarm
    assert verdicts[-1].state == "recovering"


def test_a_runner_whose_electrodes_are_off_is_moving_and_the_memory_does_not_grow():
    detector, sizes = Detector(None, ECG_RATE, acceleration_rate=MOTION_RATE), []
    for _ in range(6):
        feed(detector, np.zeros(400 * ECG_RATE), chest(400, (0, 400)), seconds=10)
        sizes.append(len(pickle.dumps(detector)))
    assert detector.state == "moving"
    assert sizes[-1] < sizes[2] + 200


def test_acceleration_with_other_axes_is_refused():
    detector = wearing()
    detector.push(np.zeros(25), np.zeros((5, 3)))
    with pytest.raises(InputError, match="2 columns, after 3"):
        detector.push(np.zeros(25), np.zeros((5, 2)))


def test_a_treadmill_raises_few_alarms_and_a_tsst_is_judged(reference):
    running = verdicts_of(reference / "treadmill").query("stage == 'treadmill'")
    assert percent_by_subject(running, running["alarm"]).max() <= 10
    stress = verdicts_of(reference / "mused").query("is_stress")
    assert percent_by_subject(stress, stress["state"] != "judging").mean() <= 3
