"""Writers for programs' exports of beats, from the formats' own descriptions."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd

from tests.readers.lab_writers import ENDS, RR
from tests.readers.writers import save

BEATS = np.r_[0, ENDS]
START = dt.datetime(2024, 3, 5, 23, 59)
MISSING = -9999


def moment(seconds):
    return START + dt.timedelta(seconds=float(seconds))


def vu_dams_rows():
    """Each is a time, an interval, O or I, and a label's code."""
    return [[time_s, f"{rr:g}", "O", MISSING] for time_s, rr in zip(BEATS, [0, *RR], strict=True)]


def write_vu_dams(folder, rows=None, events=None):
    """`events` gives a message for each row that is an event, and not a beat."""
    text = "Subject Id: P1\nR-peak time\tibi_cumulative\tibi\tinterpolated\tLabelCode1\t"
    text += "eventType\teventCode\teventMessage\n" if events else "\n"
    for at, (time_s, rr, flag, code) in enumerate(rows or vu_dams_rows()):
        clock = f"{moment(time_s):%d-%m-%y/%H:%M:%S.%f}"[:-3]
        if events and at in events:
            cells = [round(1000 * time_s) + 7000, MISSING, MISSING, code, 100, 1, events[at]]
        else:
            cells = [round(1000 * time_s), rr, flag, code, *([MISSING] * 3 if events else [""])]
        text += "\t".join(map(str, [clock, *cells])) + "\n"
    return save(folder / "beats.txt", text)


def write_firstbeat(folder, raw=RR, corrected=RR):
    table = pd.DataFrame({"RR": pd.Series(raw), "Artifact corrected RR": pd.Series(corrected)})
    table = table.assign(**{"Raw artifact": 0, "": None})
    text = table.to_csv(sep=";", index=False, float_format="%g")
    return save(folder / "a_IBI.csv", f"P1\nStart time: 05.03.2024 23:59:00\n{text}")


def write_sdf(folder, start="05.03.2024 23:59.00", points=""):
    header = f"[HEADER]\nNOTES=\nSTARTTIME={start}\n\n[POINTS]\n{points}\n[CUSTOM1]\n"
    return save(folder / "a.sdf", header + "".join(f"{rr:g}\n" for rr in RR))


def mindware_cells(start_s, end_s):
    inside = BEATS[(start_s < BEATS) & (end_s >= BEATS)]
    return np.round(1000 * np.diff([start_s, *inside, end_s])).tolist()


def write_mindware(folder, spans=((10, 70), (70, 130)), columns=None, sheet="IBI", title=int):
    book = openpyxl.Workbook()
    stats = book.active
    stats.title = "HRV Stats"
    numbers = range(1, len(spans) + 1)
    stats.append(["Segment Number", *numbers])
    stats.append(["Start Time", *(start for start, _ in spans)])
    stats.append(["End Time", *(end for _, end in spans)])
    intervals = book.create_sheet(sheet)
    columns = columns or [mindware_cells(*span) for span in spans]
    for number, cells in zip(numbers, columns, strict=True):
        for row, value in enumerate([title(number), *cells], 1):
            intervals.cell(row, number, value)
    resampled = book.create_sheet("Heart Period Time Series")
    for value in np.interp(np.arange(0, 100, 0.25), ENDS, RR):
        resampled.append([value])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def write_flagged_peaks(folder, flagged=(30, 31, 80), kept=slice(None)):
    """As BioPsyKit's: a row has the interval that its peak starts, and an outlier's is made up."""
    table = pd.DataFrame(
        {
            "time": [moment(time_s).isoformat(" ", "milliseconds") for time_s in BEATS],
            "R_Peak_Quality": 0.9,
            "R_Peak_Idx": np.round(256 * BEATS),
            "RR_Interval": np.r_[RR, RR.mean()] / 1000,
            "R_Peak_Outlier": 0.0,
        }
    )
    table.loc[list(flagged), ["R_Peak_Idx", "RR_Interval", "R_Peak_Outlier"]] += [20, 0.2, 1]
    return save(folder / "peaks.csv", table.iloc[kept].to_csv(index=False))


def phone_log(mean_ms, loss, unit, seed=0, count=1200):
    """Return the intervals and stamps that arrive in packets each second, and which those are."""
    random = np.random.default_rng(seed)
    waves = np.sin(np.arange(count) / 0.7) + np.sin(np.arange(count) / 37)
    rr_ms = mean_ms * (1 + 0.03 * waves + random.normal(0, 0.015, count))
    packets = np.ceil(np.cumsum(rr_ms) / 1000).astype(int)
    stamps_ms = 1.7e12 + 1000 * packets + random.integers(0, 60, packets[-1] + 1)[packets]
    kept = np.flatnonzero((random.random(packets[-1] + 1) >= loss)[packets])
    return np.round(rr_ms * unit)[kept], stamps_ms[kept], kept


def write_phone_log(folder):
    values, stamps_ms, _ = phone_log(750, 0.025, 1.024, count=300)
    rows = [f"{stamp:.0f},{value:g}\n" for stamp, value in zip(stamps_ms, values, strict=True)]
    return save(folder / "rr.csv", "timestamp,rr\n" + "".join(rows))


def write_dated_empatica(folder, start="2024-03-05 23:59:00"):
    rows = [f"{end:.3f},{rr / 1000}\n" for end, rr in zip(ENDS, RR, strict=True)]
    save(folder / "tags.csv", "2024-03-05 23:59:30\n2024-03-06 00:01:00.5\n")
    save(folder / "ACC.csv", f"{start},{start},{start}\n32.0,32.0,32.0\n" + "0,0,64\n" * 320)
    return save(folder / "IBI.csv", f"{start}, IBI\n" + "".join(rows))
