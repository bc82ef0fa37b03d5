"""What the report's tables and the screen show of a study whose scores are planted."""

from dataclasses import replace
from pathlib import Path

import pytest

from pipeline.evaluation.claims.contest import Variant
from pipeline.report.display import Line
from pipeline.report.screen import Summary
from pipeline.report.sections.each_subject import SubjectView
from pipeline.report.sections.further_comparisons import cost_table
from pipeline.report.sections.headline import table2, table2_in_full, table3_in_full
from pipeline.study.verdict_cost import Cost
from tests.evaluation.planted import seeing, study

HBM = Variant("hbm", 1)
WHRV = Variant("whrv", 1)


@pytest.fixture(scope="module")
def results():
    """HBM ranks better than W-HRV, and is a minute sooner, in each of seven subjects."""
    return study({"hbm": seeing(9), "whrv": seeing(9, late_s=60)}, 7)


def test_a_difference_can_be_asked_for_either_way_round(results):
    ahead = results.difference(HBM, WHRV, "auroc", "blocked")
    behind = results.difference(WHRV, HBM, "auroc", "blocked")
    assert 0 < ahead["low"] < ahead["difference"] < ahead["high"]
    assert (behind["low"], behind["high"]) == (-ahead["high"], -ahead["low"])
    assert behind["difference"] == -ahead["difference"]
    assert (ahead["effect_size"], behind["effect_size"]) == (1, -1)


def test_only_a_primary_difference_gets_a_star(results):
    assert results.difference(HBM, WHRV, "auroc", "blocked")["p"] < 0.05
    starred = []
    for table in (table2_in_full(results), *table3_in_full(results)):
        for line in table.sections["All subjects, blocked folds"]:
            for title, cell in zip(table.header, line.cells, strict=True):
                if cell.text.endswith("*"):
                    starred.append(title)
    assert starred == ["Delay at budget (s)"]


def test_the_cost_of_an_hour_follows_from_that_of_a_verdict(results):
    cost = Cost("hbm", verdicts_per_minute=50, features_us=4, classifier_us=6)
    (line,) = cost_table(results, [cost]).sections[""]
    # An hour has 3,000 verdicts, and each takes 10 µs.
    assert [cell.text for cell in line.cells] == ["HBM", "4.0", "6.0", "10.0", "50.0", "30.0"]


def test_a_subjects_recordings_are_laid_end_to_end(results):
    entries = [replace(results.cohort.entries[0], recording=name) for name in "abc"]
    assert SubjectView(entries, {}, None, []).offsets_s == {"a": 0, "b": 1600, "c": 3200}


def test_a_long_table_is_cut_to_fill_the_screen(results, capsys):
    table = table2(results)
    (heading,) = table.sections
    rows = [Line.of("row", *[0] * (len(table.header) - 1))] * 100
    Summary(results, [replace(table, sections={heading: rows})]).print(Path("reports"))
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == 47
    shown = sum(line.startswith("  row") for line in printed)
    assert f"  and {100 - shown} more rows in the report" in printed
