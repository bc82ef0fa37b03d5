"""The stream: any chunking, bounded delay, bounded memory, no stray index."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.ecg.beat_settings import BeatSettings, PaperFiducials, PaperGate, ThresholdPeaks
from pipeline.ecg.finder import BeatFinder, beats_of_signal
from tests.ecg.drawn import RATE, assert_in_bounds_and_order, draw, rhythm, troubled

PUBLISHED = BeatSettings(ThresholdPeaks(), PaperFiducials(), PaperGate())


def assert_same(beats, expected):
    for name in expected.dtype.names:
        np.testing.assert_array_equal(beats[name], expected[name], name)


@pytest.mark.parametrize("rate", [250.0, 130.7])
def test_one_sample_at_a_time(rate):
    signal = troubled(3, rate=rate)
    whole = beats_of_signal([signal], rate)
    assert len(whole) > 10
    assert_same(beats_of_signal(signal[:, None], rate), whole)


@given(
    seed=st.integers(0, 10_000),
    longest=st.sampled_from([40, 300, 5000]),
    rate=st.sampled_from([100.0, 250.0, 513.625]),
    settings=st.sampled_from([BeatSettings(), BeatSettings(), PUBLISHED]),
)
def test_any_chunking_gives_the_same_beats(seed, longest, rate, settings):
    signal = troubled(seed, rate=rate)
    cuts = np.cumsum(np.random.default_rng(seed).integers(longest, size=len(signal)))
    chunks = np.split(signal, cuts[cuts < len(signal)])
    assert_same(beats_of_signal(chunks, rate, settings), beats_of_signal([signal], rate, settings))


@pytest.mark.parametrize("settings", [BeatSettings(), PUBLISHED], ids=["default", "published"])
def test_marks_are_in_bounds_and_in_order_whatever_the_signal(settings):
    for seed in range(150):
        signal = troubled(seed)
        assert_in_bounds_and_order(beats_of_signal([signal], 250, settings), len(signal) / 250)


@pytest.mark.parametrize("bpm", [40, 70, 180])
def test_each_beat_is_out_within_800_ms(bpm):
    signal, truth = draw(rhythm(bpm=bpm))
    finder, delays = BeatFinder(RATE), []
    for stop in range(50, len(signal), 50):
        r = finder.push(signal[stop - 50 : stop])["r"]
        delays += list(stop / RATE - r[r > 4])
    assert len(delays) == (truth["r"] > 4).sum()
    assert max(delays) < 0.8


def test_a_doubtful_beat_comes_out_although_no_beat_follows():
    r = np.append(rhythm(), rhythm()[-1] + 0.6)
    beats = BeatFinder(RATE).push(np.append(draw(r)[0], np.zeros(int(10 * RATE))))
    assert len(beats) == len(r)
    assert not beats["normal"][-1]


def test_the_state_does_not_grow():
    signal, finder, sizes = draw()[0], BeatFinder(RATE), []
    for _ in range(20):
        finder.push(signal)
        sizes.append(len(pickle.dumps(finder)))
    assert max(sizes) < sizes[0] + 200


def test_the_compiled_loops_stay_inside_their_arrays():
    """Compiled code checks no index; the same code, interpreted, checks every one."""
    script = """
import numpy as np
from pipeline.ecg.finder import beats_of_signal
from tests.ecg.drawn import draw, troubled

fastest = np.arange(0.2, 12, 0.22)
crowded = draw(fastest, 100.0, t_mv=0, p_mv=0)[0]
assert len(beats_of_signal([crowded], 100)) == len(fastest)
for seed in range(8):
    beats_of_signal(np.array_split(troubled(seed, 12, 100.0), 1 + seed % 3), 100)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command, root = [sys.executable, "-c", script], Path(__file__).parents[2]
    result = subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
