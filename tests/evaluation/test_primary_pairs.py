"""Which comparisons are primary: with a user's own method, and with the option `primary`."""

from dataclasses import replace

import pytest

from pipeline import FeatureMethod, InputError, run_study
from pipeline.cli.options import read_settings
from pipeline.evaluation.claims.answers import with_claims
from pipeline.report.methods_paragraph import methods_paragraph
from pipeline.study.settings import StudySettings
from tests.evaluation import planted
from tests.evaluation.planted import seeing

MINE = FeatureMethod("mine", len)


@pytest.fixture(scope="module")
def results():
    """HBM is best, in three smoothings. The own method comes last. All 14 subjects agree."""
    hbm = replace(planted.SETTINGS.method["hbm"], smoothing=(1, 2, 3))
    methods = planted.SETTINGS.method | {"hbm": hbm, "mine": MINE}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planted, "SETTINGS", replace(planted.SETTINGS, method=methods))
        return planted.study({"hbm": seeing(3), "whrv": seeing(1.5), "mine": seeing(0.5)}, 14)


def with_pairs(results, *pairs):
    chosen = replace(results, settings=replace(results.settings, primary=pairs))
    return replace(chosen, tables=with_claims(chosen))


def pairs_of(results):
    rows = results.rows("differences", primary=True)
    return set(zip(rows["method"], rows["versus"], strict=True))


def answer(results):
    return results.answers["Which method finds stress better?"]


def test_an_own_method_meets_each_built_in_one_in_one_family(results):
    assert pairs_of(results) == {("hbm", "whrv"), ("hbm", "mine"), ("whrv", "mine")}
    # Seven pairs of variants are tested on two measures, and the least p of 14 subjects is 2/2¹⁴.
    row = results.row("differences", primary=True, method="whrv", metric="auroc")
    assert row["p_primary"] == 14 * 2 / 2**14
    sentence = "The 14 primary comparisons were HBM against W-HRV, and mine against HBM, W-HRV,"
    assert sentence in methods_paragraph(results)


def test_the_answers_name_an_own_method_even_if_it_comes_last(results):
    for question in ("Which method finds stress better?", "Which finds it sooner?"):
        assert "for mine" in results.answers[question].summary


def test_the_option_names_the_only_primary_pairs(results):
    chosen = with_pairs(results, ("mine", "whrv"))
    assert pairs_of(chosen) == {("whrv", "mine")}
    assert chosen.row("differences", primary=True, metric="auroc")["p_primary"] == 2 * 2 / 2**14
    assert answer(chosen).verdict == "W-HRV."
    assert "No tested primary pair has HBM" in answer(chosen).details
    paragraph = methods_paragraph(chosen)
    assert "were mine against W-HRV," in paragraph and "named in the study's options" in paragraph


def test_no_other_pair_stands_in_for_one_that_was_not_scored(results):
    chosen = with_pairs(results, ("mine", "heart_rate"))
    assert pairs_of(chosen) == set()
    assert answer(chosen).verdict.startswith("No primary pair was scored")
    assert any("The primary pair of mine and" in caution for caution in chosen.cautions)


@pytest.mark.parametrize("word", ["primary=[whrv,hbm]", "primary=[[whrv,hbm]]"])
def test_the_command_line_takes_one_pair_or_a_list(word):
    assert read_settings(StudySettings, "run", [word]).primary == (("whrv", "hbm"),)


@pytest.mark.parametrize(
    ("primary", "message"),
    [
        ([(MINE, "hbm")], r"names 'hbm', which is not among the study's methods \(whrv, mine\)"),
        ((MINE, MINE), "sets 'mine' against itself"),
        ([(MINE, "whrv"), ("whrv", MINE)], "twice"),
        ("mine", "Give pairs of methods"),
        ([("mine", "whrv", "hbm")], "Give pairs of methods"),
    ],
)
def test_a_mistaken_pair_is_refused_before_the_study_starts(rr_cohort, primary, message):
    with pytest.raises(InputError, match=message):
        run_study(rr_cohort, ["whrv", MINE], primary=primary)
