"""Every method in conf/method must pass these."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.cli.extract_command import ExtractSettings
from pipeline.cli.options import read_settings
from pipeline.config.composing import Groups
from pipeline.ecg.finder import beats_of_signal

RATE, SPAN = 250, (20.0, 200.0)


@pytest.fixture(scope="module", params=Groups("run").choices("method"))
def method(request):
    words = ["input=x", "output=y", f"method={request.param}"]
    return read_settings(ExtractSettings, "extract", words).method[request.param]


@pytest.fixture(scope="module")
def signal(visit):
    values = visit(minutes=10.0)[0].signal.copy()
    values[300 * RATE : 330 * RATE] = np.nan
    return values


@pytest.fixture(scope="module")
def beats(signal):
    return beats_of_signal([signal], RATE)


def test_samples_are_finite_and_in_time_order(method, beats):
    samples = method.samples(beats, 600.0, SPAN)
    assert samples.features.shape == (len(samples.time), len(set(method.columns)))
    assert len(samples.time) > 20
    assert np.isfinite(samples.features).all()
    assert (np.diff(samples.time) > 0).all()


def test_there_is_no_sample_inside_a_gap(method, beats):
    time = method.samples(beats, 600.0, SPAN).time
    assert not ((time > 303) & (time < 330)).any()


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 700), max_size=40))
def test_any_chunking_gives_equal_samples(method, beats, cuts):
    whole, stream = method.samples(beats, 600.0, SPAN), method.start(SPAN)
    parts = [stream.push(chunk) for chunk in np.split(beats, sorted(cuts))]
    parts.append(stream.push(beats[:0], 600.0))
    np.testing.assert_array_equal(np.concatenate([p.time for p in parts]), whole.time)
    features = np.concatenate([p.features for p in parts])
    np.testing.assert_allclose(features, whole.features, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("change_s", [150, 450])
def test_a_later_signal_changes_no_earlier_sample(method, signal, beats, visit, change_s):
    changed = signal.copy()
    changed[change_s * RATE :] = 3 * visit("ATC01", 10.0)[0].signal[change_s * RATE :]
    before = method.samples(beats, 600.0, SPAN)
    after = method.samples(beats_of_signal([changed], RATE), 600.0, SPAN)
    count = np.searchsorted(before.time, change_s - 0.8)  # A beat's own T wave comes after its R.
    assert count > 2
    np.testing.assert_array_equal(after.time[:count], before.time[:count])
    np.testing.assert_array_equal(after.features[:count], before.features[:count])
    assert not np.array_equal(after.features[-1], before.features[-1])


def test_the_unit_and_sign_of_the_signal_do_not_matter(method, signal, beats):
    counts = method.samples(beats_of_signal([2048 - 700 * signal], RATE), 600.0, SPAN)
    volts = method.samples(beats, 600.0, SPAN)
    np.testing.assert_allclose(counts.features, volts.features, rtol=1e-4, atol=1e-4)


def test_only_a_calibrated_method_waits_for_its_span(method, beats):
    assert (method.samples(beats, 600.0, (150.0, 250.0)).time[0] >= 150) == method.calibrated
    assert (len(method.samples(beats, 600.0, (305.0, 325.0)).time) == 0) == method.calibrated
