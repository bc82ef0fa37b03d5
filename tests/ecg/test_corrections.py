import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError, describe_cohort
from pipeline.ecg import finder, table
from pipeline.ecg.beat_settings import BeatSettings, Movement, PaperFiducials, PaperGate
from pipeline.ecg.corrections import Corrector
from pipeline.ecg.table import Correction
from pipeline.methods.hbm import Hbm, intervals
from pipeline.methods.method import NormalIntervals
from pipeline.readers.recording import Track
from tests.ecg.drawn import RATE, assert_in_bounds_and_order, assert_marks, draw, rhythm, troubled

PLAIN, PAPER = BeatSettings(), BeatSettings(fiducials=PaperFiducials(), gate=PaperGate())


def of_ecg(signal, rate=RATE, settings=PLAIN):
    found = finder.beats_of_signal([signal], rate, settings)
    return found, Corrector(found, Track.of(signal, rate), settings)


def of_list(rr_ms, *corrections):
    return Corrector(finder.beats_of_intervals(np.array(rr_ms, float)), None, PLAIN).apply(
        corrections
    )


def statuses(beats):
    return [table.STATUSES[code] for code in beats["status"]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("off_s", [-0.08, 0.0, 0.07])
def test_a_missed_beat_snaps_to_its_peak_and_gets_its_marks(sign, off_s):
    signal, truth = draw(r := rhythm(), s_mv=-0.7)
    signal[int((r[15] - 0.25) * RATE) : int((r[15] + 0.45) * RATE)] *= 0.03
    found, corrector = of_ecg(sign * signal)
    assert len(found) == len(r) - 1 and not found["normal"].all()
    corrected = corrector.apply([Correction("add", r[15] + off_s)])
    assert_marks(corrected.beats, truth)
    assert corrected.beats["normal"].all()
    assert list(np.flatnonzero(corrected.added)) == [15]


@pytest.mark.parametrize("settings", [PLAIN, PAPER])
@pytest.mark.parametrize("at", [0, 10, -1])
def test_a_beat_that_is_removed_and_added_is_as_it_was(settings, at):
    found, corrector = of_ecg(draw(rate=333.3)[0], 333.3, settings)
    time = found["r"][at]
    again = corrector.apply([Correction("remove", time - 0.05), Correction("add", time)]).beats
    assert statuses(again) == statuses(found)
    for point in table.POINTS:
        np.testing.assert_allclose(again[point], found[point], atol=0.005)


def test_removing_a_false_beat_mends_its_neighbours():
    rr = [800] * 20 + [300, 500] + [800] * 20
    assert not of_list(rr).beats["normal"].all()
    beats = of_list(rr, Correction("remove", 16.3)).beats
    np.testing.assert_allclose(NormalIntervals().push(beats)[1:], [0.8] * 41)
    assert set(statuses(beats)[1:]) == {"rr_only"}


def test_a_verdict_changes_its_own_beat_and_the_last_one_counts():
    rr = [1000] * 20 + [700, 1300] + [1000] * 20
    accept, reject = Correction("accept", 20.7), Correction("reject", 20.7)
    assert statuses(of_list(rr).beats)[21:23] == ["ectopic", "after_rejected"]
    assert statuses(of_list(rr, reject, accept).beats)[21:23] == ["rr_only"] * 2
    assert statuses(of_list(rr, accept, reject).beats)[21] == "rejected_in_review"
    beats = of_list(rr, Correction("reject", 5)).beats
    assert statuses(beats)[4:8] == ["rr_only", "rejected_in_review", "after_rejected", "rr_only"]
    assert list(np.flatnonzero(~beats["normal"])) == [5, 21]


def test_accepting_overrules_movement_but_makes_up_no_mark_or_interval():
    signal, truth = draw(t_mv=0.0, st_mv=0.0)
    found, corrector = of_ecg(signal, settings=BeatSettings(movement=Movement(reject=True)))
    found["moving"][10:13] = True
    beats = corrector.apply([Correction("accept", truth["r"][11])]).beats
    assert list(beats["normal"][10:13]) == [False, True, False]
    assert statuses(beats)[11] == "missing_point"
    beats = of_list([1000] * 9 + [5000] + [1000] * 9, Correction("accept", 14)).beats
    assert np.isnan(NormalIntervals().push(beats)).nonzero()[0].tolist() == [0, 10]


@given(st.floats(0, 30), st.floats(0.001, 9))
def test_no_interval_that_touches_an_excluded_span_counts(start, seconds):
    span = Correction("exclude", start, start + seconds)
    beats = of_list([1000] * 40, span, Correction("accept", round(start + 1))).beats
    ends = beats["r"][np.isfinite(NormalIntervals().push(beats))]
    assert not ((ends > start) & (ends - 1 < span.end)).any()
    assert len(ends) >= 40 - seconds - 2


@pytest.mark.parametrize(
    ("start", "end", "rows"), [(5, 8, [5, 6, 7, 8]), (5.2, 7.9, [6, 7]), (5.2, 5.8, [6])]
)
def test_a_span_takes_the_beats_on_its_ends_and_at_least_one(start, end, rows):
    beats = of_list([1000] * 20, Correction("exclude", start, end)).beats
    assert list(np.flatnonzero(beats["status"] == table.EXCLUDED)) == rows


def test_an_empty_span_is_refused(tmp_path):
    np.savetxt(tmp_path / "a.txt", [1000] * 90, "%d")
    (tmp_path / "recordings.csv").write_text("subject,file\nA,a.txt")
    (tmp_path / "protocol.csv").write_text("subject,stage,start,end\nA,baseline,0,80")
    (tmp_path / "corrections.csv").write_text("subject,action,start,end\nA,exclude,5,5")
    with pytest.raises(InputError, match="an end that lies after its start"):
        describe_cohort(tmp_path)


def test_removing_the_beat_after_a_gap_does_not_close_the_gap():
    found = finder.beats_of_intervals(np.array([1000.0] * 10 + [300, 700] + [1000] * 10), gaps=[10])
    beats = Corrector(found, None, PLAIN).apply([Correction("remove", 10.3)]).beats
    assert statuses(beats)[10:12] == ["rr_only", "after_gap"]


def test_what_matches_no_beat_is_reported_and_changes_nothing():
    rows = [Correction(action, 5.5) for action in ("remove", "reject", "accept")]
    corrected = of_list([1000] * 20, *rows, Correction("add", 7.05))
    assert [text[:7] for text in corrected.problems] == ["no beat"] * 3 + ["a beat "]
    assert statuses(corrected.beats) == statuses(of_list([1000] * 20).beats)


def test_excluding_noise_leaves_a_recording_that_has_a_heartbeat():
    noise = np.random.default_rng(0).uniform(250, 1500, 2000)
    rr, seconds = [*[1000] * 40, *noise], 40 + noise.sum() / 1000
    found = finder.beats_of_intervals(np.array(rr))
    found["qrs_correlation"][41:] = 0
    corrector = Corrector(found, None, PLAIN)
    assert corrector.apply([Correction("exclude", 41, 42)]).explain_no_heartbeat(seconds)
    assert not corrector.apply([Correction("exclude", 41, seconds)]).explain_no_heartbeat(seconds)
    assert "exclude every" in corrector.apply(
        [Correction("exclude", 0, seconds)]
    ).explain_no_heartbeat(seconds)


@given(st.integers(0, 200), st.lists(st.tuples(st.integers(0, 3), st.floats(0, 1)), max_size=30))
def test_any_edits_of_any_signal_leave_a_sound_table(seed, edits):
    signal = troubled(seed) if seed else np.zeros(2500)
    found, corrector = of_ecg(signal, 250.0)
    before, seconds = found.copy(), len(signal) / 250
    actions = ("add", "remove", "reject", "accept")
    beats = corrector.apply([Correction(actions[k], at * seconds) for k, at in edits]).beats
    assert_in_bounds_and_order(beats, seconds)
    usable = beats[beats["status"] == table.OK]
    assert np.isfinite([usable[name] for name in (*table.POINTS, "rr")]).all()
    assert statuses(found) == statuses(before)


def test_moved_marks_reach_the_features_of_their_beat_alone():
    found, corrector = of_ecg(draw()[0])
    beat = found[10]
    rows = [
        Correction("move_t_peak", beat["r"], moved_to=beat["t_peak"] - 0.03),
        Correction("move_t_end", beat["r"], moved_to=beat["t_end"] + 0.02),
        Correction("move_r", beat["r"], moved_to=beat["r"] + 0.004),
    ]
    beats = corrector.apply(rows).beats
    assert statuses(beats) == statuses(found)
    change = {name: intervals(beats)[name] - values for name, values in intervals(found).items()}
    moved = [change[name][10] for name in ("rr", "qr", "rt", "st", "qt_interval", "qrs")]
    assert moved == pytest.approx([0.004, 0.004, -0.034, -0.03, 0.02, 0], abs=1e-9)
    assert change["rr"][11] == pytest.approx(-0.004)
    assert list(np.flatnonzero(change["rt"])) == [10]
    assert 0 < beats["t_amplitude"][10] < 0.95 * beat["t_amplitude"]


def test_a_beat_without_t_marks_gets_them_by_hand_and_then_counts_for_hbm():
    found, corrector = of_ecg(draw()[0])
    beat = found[10].copy()
    for name in ("t_peak", "t_end", "t_amplitude", "st_amplitude"):
        found[name][10] = np.nan
    rows = [Correction(f"move_{name}", beat["r"], moved_to=beat[name]) for name in table.POINTS[4:]]
    assert statuses(corrector.apply(rows[:1]).beats)[10] == "missing_point"
    mended = corrector.apply(rows).beats[10]
    assert mended["status"] == table.OK
    for name in ("t_amplitude", "st_amplitude"):
        assert mended[name] == pytest.approx(beat[name], abs=0.02)
    too_late = Correction("move_t_end", beat["r"], moved_to=found["r"][11] + 0.01)
    assert "before the next beat" in corrector.apply([too_late]).problems[0]


def test_dropping_marks_takes_beats_from_hbm_and_leaves_the_rhythm():
    found, corrector = of_ecg(draw()[0])
    r = found["r"]
    rows = [Correction("drop_marks", r[5]), Correction("drop_marks", r[10], r[12])]
    beats = corrector.apply([*rows, Correction("accept", r[11])]).beats
    lost = np.setdiff1d(Hbm().push(found).time, Hbm().push(beats).time)
    assert list(lost) == list(r[[5, 10, 11, 12]])
    np.testing.assert_array_equal(NormalIntervals().push(beats), NormalIntervals().push(found))


@pytest.mark.parametrize(
    ("rows", "effects"),
    [
        ([("accept", 5), ("reject", 20.7)], [False, False]),
        ([("reject", 5), ("reject", 5), ("accept", 6)], [False, True, False]),
        ([("reject", 5), ("accept", 5), ("accept", 20.7)], [False, False, True]),
        ([("add", 5.5), ("remove", 5.5), ("remove", 8), ("add", 8)], [False] * 4),
        ([("remove", 8), ("add", 8.05), ("add", 5.5)], [True] * 3),
        ([("exclude", 6, 7), ("exclude", 5, 9), ("reject", 6), ("remove", 8)], [0, 1, 0, 0]),
        ([("remove", 5.5), ("drop_marks", 5)], [False, False]),
    ],
)
def test_only_edits_that_change_a_beat_took_effect(rows, effects):
    corrected = of_list([1000] * 20 + [700, 1300] + [1000] * 20, *(Correction(*r) for r in rows))
    assert corrected.outcomes.took_effect == effects


def test_a_correction_leaves_the_rest_of_a_real_recording_alone(reference):
    from pipeline import read_recording

    found, corrector = of_ecg(read_recording(reference / "noise/118e06").signal, 360)
    beats = corrector.apply([Correction("remove", found["r"][-1])]).beats
    assert statuses(beats)[:-1] == statuses(found)[:-2]
