"""The two tables, as people and spreadsheets save them."""

import datetime as dt

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.cohort.tables import spreadsheet
from tests.cohort.folders import PROTOCOL, STAGES, load, stages
from tests.readers.writers import save

ROWS = [("Zoë", "récupération", "0", "300.5"), ("Zoë", "TSST", "330.25", "900")]


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n{0}{0}{0}\n"]),
    above=st.sampled_from(["", "Protocol, stage times; 2024\n\n", "sep={0}\n", "Subject{0}{0}\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    cell=st.sampled_from(["{}", '"{}"', " {}\xa0", ' "{}"']),
    order=st.permutations(range(4)),
    edge=st.sampled_from(["", "{0}"]),
)
def test_every_mix_of_habits(
    tmp_path_factory, marks, encoding, ending, above, case, cell, order, edge
):
    folder = tmp_path_factory.getbasetemp() / "habits"
    rows = [[case(title) for title in ("subject", "stage", "start", "end")], *ROWS]
    table = [marks[0].join(cell.format(r[at].replace(".", marks[1])) for at in order) for r in rows]
    text = (above + ending.join(edge + line + edge for line in table)).format(marks[0])
    cohort = load(folder, text.encode(encoding), "subject,file\nZoe\u0308,a.txt")
    assert stages(cohort) == [
        ("récupération", 0, 300.5, "non-stress"),
        ("TSST", 330.25, 900, "stress"),
    ]


@given(st.text('subject,stage;\t"\n0:.A', max_size=40), st.sampled_from(["", PROTOCOL]))
def test_any_text_is_read_or_refused_by_name(tmp_path_factory, text, before):
    try:
        assert stages(load(tmp_path_factory.getbasetemp() / "any", before + text))
    except InputError as error:
        assert "protocol.csv" in str(error)


def workbook(path, rows, formats=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    for cells, shown in formats:
        for row in sheet[cells]:
            for cell in row:
                cell.number_format = shown
    book.save(path)


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (lambda s: s, "General"),
        (lambda s: dt.time(0, s // 60, s % 60), "mm:ss"),
        (lambda s: dt.time(0, s // 60, s % 60), "h:mm:ss"),
        (lambda s: dt.timedelta(seconds=s), "[h]:mm:ss"),
        (lambda s: (dt.datetime(2024, 1, 1, 23, 55) + dt.timedelta(seconds=s)).time(), "h:mm"),
        (lambda s: dt.datetime(2024, 1, 1, 23, 55) + dt.timedelta(seconds=s), "d/m/yy h:mm"),
    ],
)
def test_workbooks_with_time_cells(tmp_path, cell, shown):
    rows = [[7, name, cell(start), cell(end)] for name, start, end, _ in STAGES]
    table = [["Protocol"], [], ["Subject", "Stage", "Start", "End"], *rows]
    workbook(tmp_path / "Protocol.xlsx", table, [("A4:A5", "000"), ("C4:D5", shown)])
    listed = [["subject", "file", "start time"], ["007", "a.txt", dt.time(23, 55)]]
    workbook(tmp_path / "recordings.xlsx", listed)
    assert stages(load(tmp_path, None, None)) == STAGES


def test_minutes_that_a_spreadsheet_took_for_hours(tmp_path):
    rows = [["A", name, *(dt.time(s // 60, s % 60) for s in span)] for name, *span, _ in STAGES]
    table = [["subject", "stage", "start", "end"], *rows]
    workbook(tmp_path / "protocol.xlsx", table, [("C2:D3", "h:mm")])
    assert stages(load(tmp_path, None)) == STAGES
    workbook(tmp_path / "protocol.xlsx", table, [("C2:D3", "h:mm:ss")])
    with pytest.raises(InputError, match=r"dataset\.times=mm:ss"):
        load(tmp_path, None)
    assert stages(load(tmp_path, None, times="mm:ss")) == STAGES


def test_other_titles_and_columns(tmp_path):
    text = "Participant ID\tCondition\tOnset (s)\tDuration [min]\tNotes\nA\trest\t0\t5\tok\n"
    save(tmp_path / "PROTOCOL.TSV", text + 'a\tTSST\t330\t9.5\t"two\nlines"\n')
    assert stages(load(tmp_path, None)) == STAGES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PROTOCOL.replace("start", "strat"), "'strat' is not known. Did you mean 'start'"),
        (PROTOCOL.replace("end", "end,lable"), "Did you mean 'label'"),
        (PROTOCOL.replace("end", "x"), "'end' is missing. Add it, or 'duration'"),
        (PROTOCOL.replace("end", "end,End"), "both give 'end'"),
        (PROTOCOL.replace("start", "start (samples)"), "the unit 'samples'"),
        (PROTOCOL.replace("330", "330,5"), "row 3: its cells do not line up"),
        (PROTOCOL.replace("rest", '"rest'), "row 2: its cells do not line up"),
        (PROTOCOL.partition("\n")[2], "no header row"),
        (b"PK\x03\x04 cut", "the workbook is damaged"),
        (bytes(range(256)), "not a text table"),
    ],
)
def test_faulty_tables(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"protocol.csv.*{cause}"):
        load(tmp_path, text)


def test_a_code_page_is_told_and_a_stray_byte_spoils_no_other_name(tmp_path):
    raw = PROTOCOL.replace("rest", "répit").encode() + b"A,caf\xe9,900,950\n"
    cohort = load(tmp_path, raw)
    assert [stage[0] for stage in stages(cohort)] == ["répit", "TSST", "café"]
    assert "protocol.csv is read as Windows-1252" in cohort.notes[0]


def test_two_tables_of_one_name(tmp_path):
    save(tmp_path / "protocol.tsv", PROTOCOL)
    with pytest.raises(InputError, match=r"both protocol\.csv and protocol\.tsv"):
        load(tmp_path)


def test_a_spreadsheet_that_is_not_read_is_not_passed_over(tmp_path):
    save(tmp_path / "protocol.xls", b"\xd0\xcf\x11\xe0")
    with pytest.raises(InputError, match=r"protocol\.xls.*Save it as"):
        load(tmp_path, None)


def test_the_limit_on_a_tables_size(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_TABLE_BYTES", 30)
    with pytest.raises(InputError, match="the limit for a table"):
        load(tmp_path)
