import numpy as np
import pandas as pd
import pytest

from pipeline import FeatureMethod, InputError, beats_from_rr, check_method
from pipeline.ecg.table import STATUSES, to_frame
from pipeline.methods.method import table_after_baseline
from pipeline.methods.method_check import doubts_about, made_up_beats

PUBLIC = beats_from_rr([800, 810])
NUMBERS = [name for name in PUBLIC if name != "status"]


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


def rolling(column, length=3, center=False):
    """The mean of a column, or of the beats that have a status, over a few beats."""

    def function(beats):
        values = beats.get(column, beats.status == column)
        mean = values.astype(float).rolling(length, min_periods=1, center=center).mean()
        return pd.DataFrame({"time": beats.r, "x": mean})

    return FeatureMethod("mine", function, window_s=40)


def test_the_made_up_beats_have_every_public_column_filled():
    made_up = to_frame(made_up_beats(1800))
    assert made_up.dtypes.equals(PUBLIC.dtypes)
    assert (made_up.notna().mean() > 0.95).all()
    assert set(made_up.status) == set(STATUSES) - {"rr_only"}
    assert np.allclose(made_up.rr.dropna(), made_up.r.diff()[made_up.rr.notna()])


@pytest.mark.parametrize("column", [*NUMBERS, "ectopic", "movement"])
def test_a_centred_window_over_any_column_is_caught(column):
    assert doubts_about(rolling(column)) == []
    with pytest.raises(InputError, match="uses the future"):
        check_method(rolling(column, center=True))


@pytest.mark.parametrize("column", ["rr", "t_amplitude"])
def test_a_long_memory_of_any_measure_is_found(column):
    assert [doubt.kind for doubt in doubts_about(rolling(column, 200))] == ["memory"]


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda beats: beats.qt, "it failed: AttributeError"),
        (lambda beats: pd.DataFrame({"time": beats.r, "x": np.nan}), "it gave no complete row"),
        (lambda beats: pd.DataFrame({"time": beats.r, "x": beats.rr < 0.3}), "the same x"),
    ],
)
def test_a_check_that_could_not_run_says_so(function, reason):
    (doubt,) = doubts_about(FeatureMethod("mine", function))
    assert doubt.kind == "unchecked"
    assert "'mine' could not be" in doubt.sentence and reason in doubt.sentence


def over_baseline(beats, baseline, further_s=0):
    start, end = baseline
    at_rest = beats.rr[beats.r.between(start, end + further_s)].mean()
    return pd.DataFrame({"time": beats.r, "x": beats.rr / at_rest})


def test_a_method_may_remember_the_baseline_but_not_look_past_its_end():
    assert doubts_about(FeatureMethod("mine", over_baseline, needs_baseline=True)) == []
    greedy = FeatureMethod("mine", lambda b, span: over_baseline(b, span, 30), needs_baseline=True)
    with pytest.raises(InputError, match="uses the future"):
        check_method(greedy)
    with pytest.raises(InputError, match="must take two arguments"):
        FeatureMethod("mine", lambda beats: beats, needs_baseline=True)


def test_rows_start_after_the_baseline_which_may_be_in_another_recording():
    method = FeatureMethod("mine", over_baseline, needs_baseline=True)
    rest, visit = made_up_beats(1800), made_up_beats(1800)
    rest["rr"], visit["rr"] = 1.0, 0.75
    alone = method.table(visit, 1900, (60, 300))
    assert alone.time.tolist() == visit["r"][visit["r"] > 300].tolist()
    after = table_after_baseline(method, visit, 1900, rest, (60, 300))
    assert after.x.tolist() == [0.75] * len(visit)
