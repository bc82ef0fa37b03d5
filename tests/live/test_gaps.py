import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.live.lsl import GapFinder

RATE = 130
COUNT = np.arange(60.0 * RATE)


def placed(stamps, kept=slice(None), size=73):
    finder, samples, stamps = GapFinder(RATE), COUNT[kept], stamps[kept]
    chunks = (slice(at, at + size) for at in range(0, len(samples), size))
    runs = [run for own in chunks for run in finder.push(samples[own], stamps[own])]
    return np.concatenate([np.r_[[np.nan] * lost, own] for lost, own in (*runs, *finder.flush())])


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(500, 6000), st.integers(1, 400)), max_size=3),
    st.integers(1, 999),
)
def test_even_stamps_show_every_lost_sample(losses, size):
    kept = np.ones(len(COUNT), bool)
    for start, length in losses:
        kept[start + 1200 * (start < 1700) :][:length] = False
    np.testing.assert_array_equal(
        placed(9 + COUNT / RATE, kept, size), np.where(kept, COUNT, np.nan)
    )


@pytest.mark.parametrize("drift", [0.99, 1.001, 1.01])
def test_a_clock_that_drifts_loses_nothing(drift):
    np.testing.assert_array_equal(placed(drift * COUNT / RATE), COUNT)


@pytest.mark.parametrize("share_a_stamp", [False, True])
def test_packets_with_jitter_a_stall_and_one_loss(share_a_stamp):
    packet = (COUNT // 73).astype(int)
    sent = (packet + 1) * 73 / RATE
    arrived = sent + np.random.default_rng(0).uniform(0, 0.06, 200)[packet]
    arrived[(sent > 20) & (sent < 24)] = 24
    stamps = arrived if share_a_stamp else arrived - sent + COUNT / RATE
    np.testing.assert_array_equal(placed(stamps), COUNT)
    lost = np.flatnonzero(np.isnan(placed(stamps, packet != 70)))
    assert (lost[0], len(lost)) == (70 * 73, pytest.approx(73, abs=8))


def test_a_wild_stamp_is_no_gap():
    stamps = COUNT / RATE
    stamps[[1000, 2000, 3000]] = np.nan, np.inf, 500
    np.testing.assert_array_equal(placed(stamps), COUNT)
