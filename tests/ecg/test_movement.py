import numpy as np
import pytest

from pipeline.ecg import table
from pipeline.ecg.beat_settings import Movement
from pipeline.ecg.movement import MovementMeter


def acceleration(rate):
    """A minute at rest, shaken from 30 to 33 s, with a gap from 10 to 25 s."""
    times = np.arange(int(60 * rate)) / rate
    values = np.random.default_rng(0).normal(0, 0.005, (len(times), 3))
    values[(times >= 30.1) & (times < 32.9)] *= 20
    values[(times >= 10) & (times < 25)] = np.nan
    return values + np.array([0, 1, 0])


def steady_beats():
    beats = table.blank_beats(60)
    beats["r"], beats["normal"] = np.arange(60) + 0.5, True
    return beats


@pytest.mark.parametrize(("rate", "gain"), [(50, 1), (25.6, 2048)])
@pytest.mark.parametrize("reject", [False, True])
def test_beats_after_an_active_second_are_flagged_and_rejected_on_request(rate, gain, reject):
    meter, beats = MovementMeter(rate, Movement(reject=reject)), steady_beats()
    meter.push(gain * acceleration(rate))
    meter.flag(beats)
    assert beats["r"][beats["moving"]].tolist() == [31.5, 32.5, 33.5]
    np.testing.assert_array_equal(beats["status"] == table.MOVEMENT, beats["moving"] & reject)
    np.testing.assert_array_equal(~beats["normal"], beats["moving"] & reject)


def test_a_stream_gives_the_flags_of_a_file():
    meter, beats = MovementMeter(50, Movement()), steady_beats()
    for tenth, chunk in enumerate(np.split(acceleration(50), 600)):
        meter.push(chunk)
        if tenth % 10 == 9:
            meter.flag(beats[tenth // 10 : tenth // 10 + 1])
    assert beats["r"][beats["moving"]].tolist() == [31.5, 32.5, 33.5]


def test_the_quiet_level_is_the_lower_quartile_of_the_last_ten_minutes():
    # Each second has two samples, at plus and minus its activity.
    activity = np.concatenate([np.full(200, 1.0), np.full(1000, 5.0)])
    meter, beats = MovementMeter(2, Movement()), table.blank_beats(1200)
    beats["r"] = np.arange(1200) + 1.5
    meter.push(np.outer(activity, [1, -1]).reshape(-1, 1))
    meter.flag(beats)
    np.testing.assert_array_equal(beats["activity"], activity)
    # After 650 s, the quiet seconds are only 150 of the last 600.
    assert np.flatnonzero(beats["moving"]).tolist() == list(range(200, 649))
