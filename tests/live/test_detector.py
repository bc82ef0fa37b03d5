import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import Detector, InputError
from pipeline.config.composing import Groups
from pipeline.ecg.finder import beats_of_signal
from pipeline.evaluation.alarms import AnyRule, ConsecutiveRule, MajorityRule, smooth
from pipeline.live.sample_lines import LineParser
from pipeline.live.verdicts import Judge, Judging
from pipeline.model.model_file import load_model

RATE, SPAN = 250, (10.0, 100.0)


def feed(detector, signal, size):
    chunks = (signal[at : at + size] for at in range(0, len(signal), size))
    return [verdict for chunk in chunks for verdict in detector.push(chunk)] + detector.finish()


def assert_equals_offline(path, signal, size):
    model = load_model(path)
    beats = beats_of_signal([signal], RATE, model.recipe.beats)
    samples = model.recipe.method.samples(beats, len(signal) / RATE, SPAN)
    verdicts = feed(Detector(path, RATE, calibration=SPAN), signal, size)
    assert len(verdicts) > 5
    np.testing.assert_allclose([v.time for v in verdicts], samples.time, rtol=0, atol=1e-9)
    scores = model.predictor.score(samples.features)
    np.testing.assert_allclose([v.score for v in verdicts], scores, rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [25, 9973])
@pytest.mark.parametrize("method", Groups("run").choices("method"))
def test_live_scores_equal_offline_scores(trained, signal, method, size):
    assert_equals_offline(trained(method), signal, size)


@pytest.mark.parametrize("classifier", ["linear_svm", "kernel_svm", "knn"])
def test_every_classifier_survives_its_file(trained, signal, classifier):
    assert_equals_offline(trained("hbm", classifier), signal, 250)


def test_one_sample_at_a_time(trained, signal):
    assert_equals_offline(trained("hbm_context"), signal[: 40 * RATE], 1)


def test_verdicts_come_within_800_ms_of_signal(trained, signal):
    detector, delays = Detector(trained(), RATE), []
    for end in range(25, 120 * RATE, 25):
        delays += [
            end / RATE - v.time for v in detector.push(signal[end - 25 : end]) if v.time > 10
        ]
    assert len(delays) > 90
    assert np.quantile(delays, 0.99) <= 0.8


@pytest.mark.parametrize("kind", ["flat", "missing", "noise", "hum"])
def test_a_loose_lead_gives_no_verdict_and_the_detector_recovers(trained, signal, kind):
    seconds, height = np.arange(60 * RATE) / RATE, np.ptp(signal[:2500])
    loose = {
        "flat": np.full(len(seconds), height),
        "missing": np.full(len(seconds), np.nan),
        "noise": np.random.default_rng(0).normal(0, height / 3, len(seconds)),
        "hum": height * np.sin(2 * np.pi * 50 * seconds),
    }[kind]
    detector = Detector(trained(), RATE, threshold=1e-9)
    verdicts = detector.push(signal[: 30 * RATE])
    assert detector.has_signal
    verdicts += detector.push(loose)
    assert not detector.has_signal
    verdicts += detector.push(signal[30 * RATE : 60 * RATE])
    assert detector.has_signal
    assert 90 < min(verdict.time for verdict in verdicts if verdict.time > 30) < 97


@given(
    st.lists(st.tuples(st.sampled_from([0.7, 1.1, 9.0]), st.floats(0, 1)), min_size=1, max_size=60),
    st.sampled_from([AnyRule(k=2, n=4), ConsecutiveRule(n=3), MajorityRule(duration_s=2.5)]),
    st.sampled_from([1, 4]),
)
def test_live_alarms_are_the_studys(samples, rule, smoothing):
    steps, score = np.array(samples).T
    time, segment = np.cumsum(steps), np.cumsum(steps > 5)
    judge = Judge(Judging(calibration=SPAN, rule=rule, smoothing=smoothing, threshold=0.3), 5)
    verdicts = [judge.push(time[[k]], score[[k]], ["judging"])[0] for k in range(len(time))]
    expected = rule.holds(smooth(score, segment, smoothing) > 0.3, time, segment)
    assert [verdict.alarm for verdict in verdicts] == list(expected)


def test_an_alarm_has_its_start_and_end_also_at_a_gap():
    judge = Judge(Judging(calibration=SPAN, rule=AnyRule(), smoothing=1, threshold=0.5), 5)
    verdicts = judge.push(
        np.array([1.0, 2, 3, 4, 5, 20]), np.array([0.0, 1, 1, 0, 1, 1]), ["judging"] * 6
    )
    assert [v.alarm_start for v in verdicts] == [None, 2, 2, None, 5, 20]
    assert [v.alarm_end for v in verdicts] == [None, None, None, 4, None, 5]


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (None, {}, "sampling rate"),
        (0.25, {}, "too low"),
        (250, {"rule": "mostly"}, "rule"),
        (250, {"calibration": (300, 0)}, "start, end"),
        (250, {"threshold": 50}, "threshold"),
    ],
)
def test_bad_options_are_refused(rate, options, message):
    with pytest.raises(InputError, match=message):
        Detector(None, rate, **options)


@given(st.lists(st.integers(0, 240)), st.sampled_from([b"\n", b"\r\n", b"\r"]))
def test_lines_give_the_same_samples_wherever_they_are_cut(cuts, ending):
    lines = [
        b"\xef\xbb\xbf1",
        b" -2.5 ",
        b"!",
        b"nan",
        b"\xff\x00",
        b"7" * 150,
        b"1,5",
        b"inf",
        b"3",
    ]
    data, parser, edges = ending.join(lines), LineParser(), [0, *sorted(cuts), None]
    parts = [parser.push(data[edges[k] : edges[k + 1]]) for k in range(len(edges) - 1)]
    np.testing.assert_array_equal(
        np.concatenate([*parts, parser.finish()]), [1, -2.5, *[np.nan] * 6, 3]
    )
    assert (parser.garbled, parser.first_garbled) == (5, 3)


def test_the_general_model_needs_no_training(visit):
    recording, protocol = visit("FF02")  # FF01 is one of those who respond weakly.
    detector = Detector("general", 250)
    verdicts = detector.push(recording.signal)
    label = protocol.labels_at(np.array([verdict.time for verdict in verdicts]))
    alarm = np.array([verdict.alarm for verdict in verdicts])
    assert alarm[label == 1].mean() > 0.5 > alarm[label == 0].mean()
