import io
import shutil
import subprocess

import pandas as pd
import pytest

from pipeline.report.display import (
    Cell,
    Line,
    ReportTable,
    mean_cell,
    print_table,
    to_csv,
    to_latex,
    to_markdown,
)
from pipeline.report.sections.further_comparisons import published_table
from pipeline.rounding import number, p_value

NAMES = ["=1+1", "<b>x</b>", "a|b_c", r"\input{x} 5% & $", "[red]João", "Иван", "*x\ny"]
AWKWARD = ReportTable(
    "awkward", "R&D #1", ["Who", "D (%)"],
    {name: [Line.of(name, Cell("−1.0*", "[0, 1]"))] * 9 for name in NAMES}, "p < 0.05 †",
)  # fmt: skip


def test_a_spreadsheet_runs_no_name_and_numbers_stay_numbers():
    frame = pd.DataFrame({"subject": ["=1+1", "@x", "-2", " +3", "007", "a=b"], "d": -1.5})
    read = pd.read_csv(io.StringIO(to_csv(frame)), dtype={"subject": str})
    assert list(read["subject"]) == ["'=1+1", "'@x", "'-2", "' +3", "007", "a=b"]
    assert list(read["d"]) == [-1.5] * 6


def test_markdown_keeps_its_columns_and_holds_no_html():
    text = to_markdown(AWKWARD)
    assert "<" not in text
    assert {row.replace(r"\|", "").count("|") for row in text.splitlines() if row[:1] == "|"} == {3}


def test_the_console_reads_no_markup(capsys):
    print_table(AWKWARD)
    assert "[red]João" in capsys.readouterr().out


def test_latex_escapes_commands():
    assert r"\textbackslash{}input\{x\} 5\% \& \$" in to_latex(AWKWARD)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="install pdflatex to compile the tables")
def test_latex_compiles_with_booktabs_alone(tmp_path):
    body = to_latex(AWKWARD) + to_latex(published_table())
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "a.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]
    assert b"Overfull" not in done.stdout


def test_a_mean_says_how_many_subjects_have_it():
    row = {"subjects": 5, "f1": 0.5, "f1_low": 0.25, "f1_high": 0.75, "f1_missing": 2}
    assert str(mean_cell(row, "f1", 2)) == "0.50 (n=3) [0.25, 0.75]"
    assert (number(-0.001, 1), number(float("nan"), 1)) == ("0.0", "–")


def test_a_p_value_has_three_decimals_or_a_bound():
    assert [p_value(p) for p in (0.00099, 0.001, 0.0094)] == ["< 0.001", "0.001", "0.009"]
