import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.readers.recording import Track
from pipeline.readers.time_stamps import follow_stamps

RATES = st.sampled_from([100, 128, 130, 250, 256, 360, 500, 512, 700, 1000])


def placed(stamps, values, nominal=None):
    placement = follow_stamps(stamps, nominal, "row {}".format).placement
    track = placement.track(Track.of(values, placement.rate))
    return track.rate, track.read(0, track.length)


@given(RATES, st.lists(st.tuples(st.integers(50, 4000), st.integers(1, 300)), max_size=4))
def test_every_sample_keeps_its_place_whatever_is_lost(rate, losses):
    expected = np.arange(5000.0)
    for first, count in losses:
        expected[first : first + count] = np.nan
    numbers = expected[~np.isnan(expected)]
    found, signal = placed(np.round(numbers / rate, 6), numbers)
    assert found == rate
    np.testing.assert_array_equal(signal, expected)


@pytest.mark.parametrize("rate", [128, 130, 256, 360, 512, 700, 1024, 2000])
@pytest.mark.parametrize("digits", [2, 3])
def test_rounded_stamps_make_no_gaps(rate, digits):
    numbers = np.arange(60.0 * rate)
    found, signal = placed(np.round(numbers / rate, digits), numbers)
    assert found == rate
    np.testing.assert_array_equal(signal, numbers)


@pytest.mark.parametrize("packet", [1, 16, 73])
def test_stamps_of_arrival_jitter_and_still_show_a_pause(packet):
    numbers = np.delete(np.arange(packet * (20_000 // packet), dtype=float), np.s_[4672:7008])
    arrival = (numbers[packet - 1 :: packet]) / 130
    arrival += np.random.default_rng(0).uniform(0, 0.003 * min(packet, 10), len(arrival))
    rate, signal = placed(np.repeat(arrival, packet), numbers)
    assert rate == 130
    assert np.isnan(signal).sum() == pytest.approx(2336, abs=2)
    assert np.nanmax(np.abs(signal - np.arange(len(signal)))) <= 2


def test_a_slow_sensor_keeps_step_with_its_stamps():
    stamps = np.arange(60_000) / 199.0
    rate, signal = placed(stamps, stamps, nominal=200.0)
    assert rate == 200
    np.testing.assert_allclose(signal, np.arange(len(signal)) / 200, atol=1e-3)


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (np.tile(np.arange(1000) / 250, 2), "row 1000: time runs backwards"),
        (np.zeros(1000), "do not advance"),
        (np.append(np.arange(1000) / 250, 1e9), "the limit is 31 days"),
        (np.cumsum(np.repeat([0.004, 0.005], 20_000)), "rate changes"),
    ],
)
def test_stamps_that_give_no_clock(stamps, cause):
    with pytest.raises(InputError, match=cause):
        placed(stamps, stamps)
