"""What a result shows and gives in a notebook, and `plot_beats`."""

import subprocess
import sys
from contextlib import redirect_stderr
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import FeatureMethod, InputError
from pipeline.cohort.protocol import Stage
from pipeline.ecg.table import AMPLITUDES

SUBJECT = "<i>$1_^$"
TASK = "<b>sums"
STAGES = (
    Stage("baseline", 0, 120, "non-stress"),
    Stage("rest", 120, 240, "non-stress"),
    Stage(TASK, 240, 420, "stress"),
    Stage("recovery", 420, 580, "non-stress"),
)


def centred(beats):
    mean = beats.rr.rolling(9, center=True).mean()
    return pd.DataFrame({"time": beats.r, "label": mean, "t": beats.t_amplitude})


def needs_real_beats(beats, baseline):
    assert beats.attrs["duration"] == 600
    return pd.DataFrame({"time": beats.r, "rr": beats.rr, "end": baseline[1]})


PEEKING = FeatureMethod("peeking", centred)
CHOOSY = FeatureMethod("choosy", needs_real_beats, needs_baseline=True)


@pytest.fixture(scope="module")
def signal(visit):
    return visit(minutes=10.0)[0].signal


@pytest.fixture(scope="module")
def found(signal):
    return pipeline.find_beats(signal, 250)


@pytest.fixture(scope="module")
def cohort(signal, found, write_cohort, tmp_path_factory):
    folder = write_cohort(tmp_path_factory.mktemp("cohort"), [(SUBJECT, "all", signal, STAGES)])
    rows = f"subject,action,start\n{SUBJECT},remove,{found.r[50]}\n{SUBJECT},reject,{found.r[90]}\n"
    (folder / "corrections.csv").write_text(rows)
    return folder


@pytest.fixture(scope="module")
def warnings():
    return StringIO()


@pytest.fixture(scope="module")
def result(cohort, warnings):
    methods = ["hbm", "whrv", PEEKING, CHOOSY]
    light = {"engine": {"jobs": 1}, "detection": {"thresholds": 0}, "sham": False, "controls": []}
    with redirect_stderr(warnings):
        return pipeline.run_study(cohort, methods, "shuffled", "linear_svm", **light)


def test_both_forms_have_the_answers_the_table_and_the_cautions(result):
    auroc = result.table2.query("method == 'whrv'")["auroc"].iloc[0]
    for shown in (result._repr_html_(), repr(result)):
        text = " ".join(shown.split())
        assert "Which method finds stress better?" in text and "for choosy" in text
        assert "Table II." in text and f"{auroc:.3f}" in text
        assert "Do not quote the scores of shuffled folds" in text
        assert "peeking uses later beats" in text and "peeking †" in text
        assert "could not be checked for use of the future" in text


def test_the_study_warns_at_its_start(result, warnings):
    assert "Warning: The method 'peeking' uses the future" in warnings.getvalue()
    assert "Warning: The method 'choosy' could not be checked" in warnings.getvalue()


def test_names_stay_text_and_the_style_stays_inside(result, monkeypatch):
    claims = result._store.tables["data/tables/claims"]
    with_name = claims.assign(sentence=SUBJECT, summary=SUBJECT, details=SUBJECT)
    monkeypatch.setitem(result._store.tables, "data/tables/claims", with_name)
    page = result._repr_html_()
    assert "&lt;i&gt;$1_^$" in page and "<i>" not in page
    rules = page.partition("<style>")[2].partition("</style>")[0].strip().splitlines()
    selectors = [part.strip() for rule in rules for part in rule.partition("{")[0].split(",")]
    assert all(selector.startswith(".beatstress-result") for selector in selectors)


def test_the_beats_are_corrected_and_labelled(result, found):
    beats = result.beats
    assert list(beats) == ["subject", "recording", "stage", "label", *found]
    assert beats.r.tolist() == found.r.drop(50).tolist()
    assert beats.status[89] == "rejected_in_review"
    assert beats.t_amplitude[200:].tolist()[:50] == found.t_amplitude[201:251].tolist()
    assert set(zip(beats.subject, beats.recording, strict=True)) == {(SUBJECT, "r0")}
    for stage in (*STAGES, Stage("", 580, 600, "ignore")):
        rows = beats[beats.r.between(stage.start, stage.end)]
        assert set(zip(rows.stage, rows.label, strict=True)) == {(stage.name, stage.label)}


def test_samples_are_what_was_scored(result):
    for method in ("hbm", "whrv", "peeking"):
        samples, scores = result.samples(method), result.scores.query("method == @method")
        assert samples.time.tolist() == scores.time.tolist()
        assert (samples.label == "stress").tolist() == (scores.label == 1).tolist()
    labelled = result.beats.query("label != 'ignore'")
    pd.testing.assert_frame_equal(
        result.samples("hbm").iloc[:, 4:], pipeline.hbm_features(labelled)
    )
    assert list(result.samples(PEEKING))[3:] == ["label", "time", "feature:label", "t"]
    with pytest.raises(InputError, match=r"no method 'hmb'\. Choose from: hbm, whrv, peeking"):
        result.samples("hmb")


def test_a_window_has_the_stage_that_holds_most_of_it(result):
    windows = result.samples("whrv").set_index("time")
    assert windows.stage[[144, 176, 272, 304]].tolist() == ["baseline", "rest", "rest", TASK]
    assert (windows.label == "stress").equals(windows.stage == TASK)


def test_a_method_with_a_baseline_gets_its_span_and_is_not_scored_in_it(result):
    samples = result.samples("choosy")
    assert set(samples.end) == {120} and 120 < samples.time.min() < 122


def test_a_baseline_that_is_all_the_rest_is_refused_with_its_cure(signal, write_cohort, tmp_path):
    stages = (Stage("baseline", 0, 300, "non-stress"), Stage("TSST", 300, 600, "stress"))
    write_cohort(tmp_path, [("A", "all", signal, stages)])
    with pytest.raises(InputError, match=r"calibration\.share=0\.5"):
        pipeline.run_study(tmp_path, CHOOSY, "blocked")


@pytest.mark.parametrize("name", ["overview", f"subjects/{SUBJECT}"])
def test_a_figure_shows_itself_and_is_saved_with_real_fonts(result, name):
    figure = result.plot(name)
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(pdf := BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_the_amplitudes_are_in_the_signals_unit_and_empty_for_intervals(signal, found):
    in_microvolts = pipeline.find_beats(1000 * signal, 250)
    heights = found[list(AMPLITUDES)].median()
    assert np.allclose(in_microvolts[list(AMPLITUDES)].median(), 1000 * heights, rtol=0.01)
    assert heights.r_amplitude > heights.t_amplitude > 0 > heights.s_amplitude
    assert pipeline.beats_from_rr([800, 810])[list(AMPLITUDES)].isna().all(axis=None)


def test_plot_beats_marks_what_find_beats_finds_and_shades_the_rejected(cohort, signal, found):
    (axes,) = pipeline.plot_beats(cohort / "0.npy", sampling_rate=250).axes
    shown = found[found.r <= 10]
    trace, *marks = axes.lines
    assert axes.get_xlim() == (0, 10)
    assert np.array_equal(trace.get_ydata(), signal[:2501])
    assert {line.get_label(): list(line.get_xdata()) for line in marks}["R"] == shown.r.tolist()
    (shade,) = axes.collections
    starts = [path.vertices[:, 0].min() for path in shade.get_paths()]
    assert starts == pytest.approx((shown.r[shown.status != "ok"] - 0.1).tolist())

    recording = pipeline.read_recording(cohort / "0.npy", sampling_rate=250)
    assert pipeline.plot_beats(recording, start=595).axes[0].get_xlim() == (595, 600)


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ({"start": 700}, "outside the recording, which lasts 600.0 s"),
        ({"start": -5, "end": 5}, "outside the recording"),
        ({"start": 70, "end": 60}, "must come after start"),
        ({"start": "1:00"}, "start must be a number of seconds"),
    ],
)
def test_plot_beats_refuses_a_wrong_span(cohort, span, message):
    with pytest.raises(InputError, match=message):
        pipeline.plot_beats(cohort / "0.npy", sampling_rate=250, **span)


def test_plot_beats_needs_an_ecg(rr_cohort, found):
    with pytest.raises(InputError, match="list of RR intervals, and has no ECG"):
        pipeline.plot_beats(rr_cohort / "A1.txt")
    with pytest.raises(InputError, match="what read_recording returns"):
        pipeline.plot_beats(found)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, pipeline; assert not {'matplotlib', 'numba', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
