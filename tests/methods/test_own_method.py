import numpy as np
import pandas as pd
import pytest

from pipeline import FeatureMethod, InputError, check_method


def method_of(feature, window_s=30):
    def function(beats):
        rr = beats.r.diff().set_axis(pd.to_timedelta(beats.r, unit="s"))
        return pd.DataFrame({"time": beats.r, "x": np.asarray(feature(rr))})

    return FeatureMethod("mine", function, window_s)


def test_a_trailing_window_passes_in_silence(caplog):
    check_method(method_of(lambda rr: rr.rolling("30s").std()))
    assert caplog.text == ""


@pytest.mark.parametrize(
    "feature",
    [
        lambda rr: rr.shift(-1),
        lambda rr: rr.rolling(9, center=True).mean(),
        lambda rr: (rr - rr.mean()) / rr.std(),
        lambda rr: rr.where(rr < 2).interpolate(),
        lambda rr: rr.rank(),
    ],
    ids=["next", "centred", "scaled by all", "interpolated", "ranked"],
)
def test_any_use_of_the_future_is_caught(feature):
    with pytest.raises(InputError, match="'mine' uses the future"):
        check_method(method_of(feature))


def test_chance_is_caught():
    with pytest.raises(InputError, match="different rows for the same beats"):
        check_method(method_of(lambda rr: np.random.default_rng().permutation(rr)))


def test_a_memory_beyond_the_window_is_warned_of(caplog):
    check_method(method_of(lambda rr: rr.rolling("120s").mean()))
    assert "further back than window_s=30" in caplog.text


@pytest.mark.parametrize("name", ["", "../x", "a.b", "x" * 41])
def test_a_name_must_be_fit_for_a_folder(name):
    with pytest.raises(InputError, match="cannot be named"):
        FeatureMethod(name, len)
