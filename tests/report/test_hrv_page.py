"""What the page of HRV by stage makes of tables whose values are planted."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.statistics import Statistics
from pipeline.hrv import hrv_columns
from pipeline.report.hrv.description import Description
from pipeline.report.hrv.hrv_figures import onset_figures
from pipeline.report.hrv.hrv_page import hrv_sections
from pipeline.report.hrv.results_section import result_paragraphs

SETTINGS = SimpleNamespace(
    calibration=SimpleNamespace(stage="baseline"), hrv=SimpleNamespace(hf_hz=(0.15, 0.4))
)


def described(course=None, **values):
    """Three subjects have one sound stage of 300 s, but for these `values` of hrv.csv."""
    sound = {
        "subject": ["A", "B", "C"], "recording": "r", "stage": "speech", "occurrence": 1,
        "label": "stress", "start": 0.0, "end": 300.0, "usable_s": 300.0, "usable_percent": 100.0,
        "beats": 300, "rejected": 0, "irregular_s": 0.0, "baseline_recording": "r",
        "group": "all", "condition": "",
    }  # fmt: skip
    sound |= dict.fromkeys(hrv_columns.REJECTIONS, 0)
    sound |= dict.fromkeys([*hrv_columns.NAMES, *hrv_columns.CHANGES], 15.0)
    complete = {
        "group": ["all"], "stage": "speech", "condition": "", "label": "stress", "subjects": 8,
        "seconds": 300.0, "rmssd_missing": 0, "lf_missing": 0, "hf_missing": 0,
    }  # fmt: skip
    tables = {
        "hrv": pd.DataFrame(sound | values),
        "hrv_means_by_condition": pd.DataFrame(complete),
        "hrv_course_by_condition": course,
        "hrv_notes": pd.DataFrame(columns=["note"]),
        "corrections_applied": pd.DataFrame(
            columns=["subject", "recording", "problem", "took_effect"]
        ).astype({"took_effect": bool}),
        "inspections": pd.DataFrame(columns=["subject", "recording", "changed_since"]),
    }
    return Description(SETTINGS, Cohort("planted", ()), tables, "")


def test_breathing_on_either_side_of_the_hf_band_gets_a_caution():
    assert list(described(breaths_per_minute=[9.5, 15, 23.5]).cautions()) == []
    (caution,) = described(breaths_per_minute=[8.5, 15, 24.5]).cautions()
    assert caution.endswith("so HF misses its rhythm: A in speech, C in speech.")


def test_the_worst_recording_is_listed_first():
    (table,) = hrv_sections(described(usable_s=[270.0, 150.0, 300.0]))["Quality"]
    listed = [(line.cells[0].text, line.cells[2].text) for line in table.sections[""]]
    assert listed == [("B", "50.0"), ("A", "90.0"), ("C", "100.0")]


def test_a_step_that_under_half_of_the_subjects_have_is_not_drawn():
    course = pd.DataFrame({"stage": "speech", "time_s": [10.0, 30, 50, 70], "subjects": 8})
    course = course.assign(condition="", label="stress")
    for name in ("heart_rate_bpm_change", "rmssd"):
        course[name] = course[f"{name}_low"] = course[f"{name}_high"] = [1.0, 2, 3, 4]
        course[f"{name}_missing"] = [0, 5, 4, 0]
    rate, rmssd = onset_figures(described(course))
    for drawing in (rate, rmssd):
        (axes,) = drawing.figure.axes
        assert axes.get_title() == "speech (n ≤ 8)"
        np.testing.assert_array_equal(axes.lines[-1].get_ydata(), [1, np.nan, 3, 4])


def test_a_stage_that_one_subject_of_a_group_has_is_not_drawn():
    course = pd.DataFrame({"stage": "speech", "time_s": [10.0, 30], "subjects": 1})
    course = course.assign(condition="", label="stress")
    for name in ("heart_rate_bpm_change", "rmssd"):
        course[[name, f"{name}_low", f"{name}_high", f"{name}_missing"]] = [1.0, 1.0, 1.0, 0]
    description = described(course)
    description.tables["hrv_means_by_condition"]["subjects"] = 1
    assert list(onset_figures(description)) == []


def test_a_contrast_names_its_n_where_that_is_not_the_anovas():
    shared = {"measure": "ln_hf", "p": 0.5, "n": 4}
    effect = {"effect": "stage", "f": 1.0, "df1": 1.0, "df2": 3.0, "partial_eta_squared": 0.2}
    contrast = {
        "stage": ["rest", "speech"], "n": [4, 6], "condition": "", "versus": "baseline",
        "test": "paired t", "p_holm": 1.0, "df": [3, 5],
    }  # fmt: skip
    contrast |= dict.fromkeys(["difference", "low", "high", "t", "effect_size"], 1.0)
    description = SimpleNamespace(
        settings=SimpleNamespace(statistics=Statistics()),
        design=SimpleNamespace(factor="condition"),
        tables={
            "anova": pd.DataFrame([shared | effect]),
            "contrasts": pd.DataFrame(shared | contrast),
        },
    )
    (paragraph,) = result_paragraphs(description)
    assert all(words in paragraph for words in ("(N = 4)", "During rest, ", "speech (n = 6), "))
