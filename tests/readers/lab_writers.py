"""Writers for the exports of lab systems and wearables, from the formats' own descriptions."""

import struct

import numpy as np
import pandas as pd
from scipy.io import savemat

from tests.readers.writers import ECG, RATE, TIME, lines, save

RR = np.round(930 + 70 * np.sin(np.arange(200) / 1.2) + np.random.default_rng(0).normal(0, 20, 200))
ENDS = np.cumsum(RR) / 1000
DAY = 45356
"""5 March 2024, as Excel counts."""


def labchart_block(
    values=ECG, start_s=50700.0, row=None, titles="Resp\tECG", rate=RATE, comments=()
):
    clock = f"{start_s // 3600 % 24:02.0f}:{start_s // 60 % 60:02.0f}:{start_s % 60:09.6f}"
    header = (
        f"Interval=\t{1 / rate:g} s\n"
        f"ExcelDateTime=\t{DAY + start_s / 86400:.16e}\t3/5/2024 {clock}\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\nRange=\t10 V\t5 mV"
    )
    row, comments = row or (lambda n, t, v: f"{t:g}\t{-v:g}\t{v:g}"), dict(comments)
    return lines(header, lambda n, t, v: row(n, t, v) + comments.get(n, ""), values, rate)


def write_labchart_text(folder):
    return save(folder / "a.txt", labchart_block())


def write_labchart_mat(folder, **changes):
    variables = {
        "data": np.r_[-ECG, ECG].astype("f4"), "titles": ["Resp", "ECG "],
        "datastart": [[1.0], [3001.0]], "dataend": [[3000.0], [6000.0]],
        "samplerate": [[250.0], [250.0]], "tickrate": 250.0, "blocktimes": 739316.5,
    }  # fmt: skip
    savemat(folder / "a.mat", variables | changes, format="4")
    return folder / "a.mat"


def acqknowledge_text(above="sec\tCH1\tCH2\t\n\t3000\t3000\t", row=None, unit="Volts"):
    header = (
        "a.acq\nRecording on: 2024-02-08 16:50:24.940\n4 msec/sample\n"
        f"2 channels\nResp\n{unit}\nECG\nmV"
    )
    row = row or (lambda n, t, v: f"{t:g}\t{-v:g}\t{v:g}\t")
    return lines("\n".join(filter(None, [header, above])), row)


def write_acqknowledge_text(folder):
    return save(folder / "a.txt", acqknowledge_text())


def write_acqknowledge_mat(folder, compressed=True):
    variables = {"data": np.c_[-ECG, ECG], "isi": 4.0, "isi_units": "ms", "labels": ["Resp", "ECG"]}
    savemat(folder / "a.mat", variables | {"more": {"a": [1, 2]}}, do_compression=compressed)
    return folder / "a.mat"


def write_brainvision(folder, marks=(), dtype="<i2", by_channel=False, **keys):
    samples = np.c_[-ECG, 2 * ECG]
    (samples.T if by_channel else samples).astype(dtype).tofile(folder / "a.eeg")
    keys = {
        "DataFile": "a.eeg", "MarkerFile": "$b.vmrk", "DataFormat": "BINARY", "NumberOfChannels": 2,
        "DataOrientation": "VECTORIZED" if by_channel else "MULTIPLEXED", "SamplingInterval": 4000,
        "DataPoints": len(ECG),
    } | keys  # fmt: skip
    kind = {"i2": "INT_16", "i4": "INT_32", "f4": "IEEE_FLOAT_32"}[dtype[1:]]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0\n; A comment\n[Common Infos]",
        *(f"{key}={value}" for key, value in keys.items()),
        f"[Binary Infos]\nBinaryFormat={kind}",
        f"UseBigEndianOrder={'YES' if dtype[0] == '>' else 'NO'}",
        "[Channel Infos]\nCh1=Fp1\\1 left,,,µV\nCh2=ECG,,0.5,µV\n[Comment]\nFree text\n=====\n",
    ]
    numbered = (f"Mk{number}={mark}" for number, mark in enumerate(marks, 1))
    save(folder / "a.vmrk", "\n".join(["Brain Vision Marker File", "[Marker Infos]", *numbered]))
    return save(folder / "a.vhdr", "\n".join(header), "cp1252")


def write_unisens(folder, more="", ecg=None):
    (2 * np.c_[-ECG, ECG] + 2048).astype(">i4").tofile(folder / "ecg.bin")
    ecg = ecg if ecg is not None else (
        '<signalEntry id="ecg.bin" dataType="int32" baseline="2048" lsbValue="0.5" '
        'sampleRate="250">'
        '<binFileFormat endianess="BIG"/><channel name="resp"/><channel name="ecg"/></signalEntry>'
    )  # fmt: skip
    start = (
        '<unisens xmlns="http://www.unisens.org/unisens2.0" timestampStart="2024-03-05T09:30:00">'
    )
    return save(folder / "unisens.xml", f'<?xml version="1.0"?>\n{start}\n{ecg}{more}</unisens>')


def write_xlsx(folder):
    pd.DataFrame({"time (s)": TIME, "ECG": ECG}).to_excel(folder / "a.xlsx", index=False)
    return folder / "a.xlsx"


def write_parquet(folder):
    pd.DataFrame({"time (s)": TIME, "ECG": ECG, "note": "a\tb"}).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def write_empatica(folder, kept=slice(None)):
    rows = [f"{40 + end:.6f},{rr / 1000:.6f}" for end, rr in zip(ENDS[kept], RR[kept], strict=True)]
    return save(folder / "IBI.csv", "\n".join(["1495437325.000000, IBI", *rows, ""]))


def write_hexoskin(folder):
    ticks = np.round(RR * 0.256)
    rows = [f"{5 + end / 256},{n:g}" for end, n in zip(np.cumsum(ticks), ticks, strict=True)]
    title = "time [s],RR_interval [s/256](/api/datatype/18/)"
    return save(folder / "RR_interval.csv", "\n".join([title, "5.0,0", *rows, ""]))


def write_peaks(folder):
    return save(folder / "peaks.txt", "".join(f"{5 + end:.3f}\n" for end in ENDS))


def write_hrm(folder, interval=238, length="00:03:06.0"):
    params = (
        f"Version=106\nStartTime=08:50:31.0\nLength={length}\nInterval={interval}\nStartDelay=300"
    )
    laps = "00:01:05.6\t83\t38\n0\t0\t0\n00:02:00.0\t90\t51\n0\t0\t0"
    text = f"[Params]\n{params}\n\n[Note]\n12\n[IntTimes]\n{laps}\n[IntNotes]\n2\tspeech\n[HRData]"
    return save(folder / "a.hrm", lines(text, lambda n, t, v: f"{v:g}", RR))


def write_fit(folder, kept=range(200), zone_s=3600):
    """A record each second in which a beat of these ends, and then its interval."""
    from fitdecode.utils import compute_crc

    def define(local, number, *fields):
        return struct.pack("<BBBHB", 0x40 | local, 0, 0, number, len(fields)) + bytes(
            sum(fields, ())
        )

    stamp, start = (253, 4, 0x86), 86400 * 12000 + 8 * 3600
    data = define(0, 20, stamp) + define(1, 78, (0, 4, 0x84)) + define(2, 34, stamp, (5, 4, 0x86))
    data += define(3, 19, stamp, (2, 4, 0x86)) + struct.pack("<BI", 0, start)
    for at in kept:
        data += struct.pack("<BIBHH", 0, start + int(ENDS[at]), 1, int(RR[at]), 65535)
    data += struct.pack("<BIIBII", 3, start + 60, start, 3, start + 186, start + 60)
    data += struct.pack("<BII", 2, start + 186, start + 186 + zone_s)
    raw = struct.pack("<BBHI4s", 12, 16, 100, len(data), b".FIT") + data
    return save(folder / "a.fit", raw + struct.pack("<H", compute_crc(raw)))
