"""Signals in xlsx, Parquet and MATLAB files, and small ones that unfold into something huge."""

import datetime as dt
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.io import savemat

from pipeline import InputError, read_recording
from tests.readers import lab_writers as write
from tests.readers.lab_writers import RR, acqknowledge_text
from tests.readers.writers import ECG, RATE, TIME, save


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
@pytest.mark.parametrize("start", [pd.Timestamp("2024-03-05 14:05"), pd.Timedelta(0)])
def test_time_markers_motion_and_gaps_as_pandas_writes_them(tmp_path, ending, start):
    signal = np.where((TIME > 3) & (TIME < 4), np.nan, ECG)
    time = start + pd.to_timedelta(4 * np.arange(len(ECG)), "ms")
    frame = pd.DataFrame(
        {"stage": np.where(TIME < 5, "rest", "TSST"), "acc_x": 1.0, "ecg": signal}, time
    )
    if ending == "parquet":
        frame.to_parquet(tmp_path / "a.parquet")
    else:
        workbook(
            tmp_path / "a.xlsx", data=[["time", *frame], *frame.replace(np.nan, None).itertuples()]
        )
    recording = read_recording(tmp_path / f"a.{ending}")
    np.testing.assert_array_equal(recording.signal, signal)
    assert [marker.text for marker in recording.markers] == ["rest", "TSST"]
    assert (recording.sampling_rate, recording.acceleration.shape) == (RATE, (3000, 1))
    assert recording.start_time == (dt.time(14, 5) if isinstance(start, pd.Timestamp) else None)


def test_the_sheet_with_the_recording_is_found_and_never_guessed(tmp_path):
    rr = [["RR"], *RR[:, None]]
    path = workbook(tmp_path / "a.xlsx", notes=[["Nothing here"]], rest=rr)
    assert read_recording(path).rr_ms.tolist() == RR.tolist()
    workbook(path, rest=rr, task=rr[:51])
    with pytest.raises(InputError, match="Name one as channel: rest, task"):
        read_recording(path)
    assert len(read_recording(path, "task").rr_ms) == 50
    workbook(path, summary=rr[:3], beats=[*rr[:9], ["8OO"], *rr[10:]])
    with pytest.raises(InputError, match="sheet 'beats': line 10"):
        read_recording(path)


def test_a_text_export_that_went_through_a_workbook(tmp_path):
    rows = (line.split("\t") for line in acqknowledge_text().splitlines())
    np.testing.assert_array_equal(read_recording(workbook(tmp_path / "a.xlsx", a=rows)).signal, ECG)


def test_plain_matlab_arrays(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": ECG, "Fs": RATE, "name": "x", "more": {"a": 1}})
    np.testing.assert_array_equal(read_recording(tmp_path / "a.mat").signal, ECG)


def with_sheet(folder, cells):
    with zipfile.ZipFile(workbook(folder / "b.xlsx", a=[[1]])) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet xmlns="{space}"><sheetData>{cells}</sheetData></worksheet>'
    )
    with zipfile.ZipFile(folder / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return folder / "a.xlsx"


def packed_zeros(folder):
    savemat(folder / "a.mat", {"ecg": np.zeros(7_000_000)}, do_compression=True)
    return folder / "a.mat"


def in_parquet(folder, column):
    parquet.write_table(pa.table({"ecg": column}), folder / "a.parquet", compression="zstd")
    return folder / "a.parquet"


def with_entities(folder):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    text = f'<!DOCTYPE unisens [<!ENTITY e0 "ha">{entities}]>\n<unisens comment="&e9;"/>'
    return save(folder / "unisens.xml", text)


BOMBS = {
    "cells": (lambda f: with_sheet(f, "<row><c/></row>" * 800_000), "expands"),
    "wide rows": (lambda f: with_sheet(f, '<row><c r="XFD1"><v>1</v></c></row>' * 9000), "expands"),
    "a far row": (lambda f: with_sheet(f, '<row r="9999999999"><c><v>1</v></c></row>'), "damaged"),
    "zeros": (packed_zeros, "expands"),
    "a shape": (
        lambda f: save(f / "a.mat", struct.pack("<5i", 0, 2**20, 2**20, 0, 2) + b"a\0"),
        "damaged",
    ),
    "blocks": (
        lambda f: write.write_labchart_mat(
            f,
            datastart=np.ones((2, 900)),
            dataend=np.full((2, 900), 6e3),
            samplerate=np.full((2, 900), 250.0),
        ),
        "expands",
    ),
    "rows": (lambda f: in_parquet(f, np.zeros(7_000_000)), "expands"),
    "entities": (with_entities, "its XML is damaged"),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_a_small_file_may_not_unfold_into_a_huge_one(tmp_path, bomb):
    make, cause = BOMBS[bomb]
    path = make(tmp_path)
    assert path.stat().st_size < 100_000
    with pytest.raises(InputError, match=cause):
        read_recording(path)
