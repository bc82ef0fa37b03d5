"""A made-up ECG, and writers that store it in each format without the code under test."""

import gzip
import json
import struct

import edfio
import numpy as np

RATE = 250
SECONDS = 12


def made_ecg(seconds=SECONDS, rate=RATE):
    """Whole microvolts, with an R peak at 0.5 s and about every 0.8 s from there."""
    time = np.arange(round(seconds * rate)) / rate
    phase = (time - 0.1) % 0.8 - 0.4
    waves = [(-0.16, 0.02, 90), (0.0, 0.011, 1000), (0.03, 0.01, -200), (0.24, 0.04, 250)]
    clean = sum(height * np.exp(-0.5 * ((phase - at) / width) ** 2) for at, width, height in waves)
    return np.round(clean + np.random.default_rng(0).normal(0, 3, len(time)))


ECG = made_ecg()
TIME = np.arange(len(ECG)) / RATE


def lines(header, row, values=ECG, rate=RATE):
    """A text with `row(number, seconds, value)` for each sample."""
    body = [row(at, at / rate, value) for at, value in enumerate(values)]
    return "\n".join([*([header] if header else []), *body]) + "\n"


def save(path, content, encoding="utf-8"):
    raw = content.encode(encoding) if isinstance(content, str) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(raw, 1) if path.suffix == ".gz" else raw)
    return path


def write_csv(folder, name="ecg.csv"):
    return save(folder / name, lines("time,ECG", lambda _, t, v: f"{t:.3f},{v:g}"))


def write_edf(folder, name="a.edf", signals=None, rate=RATE, start=None, **header):
    bdf = name.endswith(".bdf")
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    limits = (-30000, 30000)
    parts = [
        signal(values, rate, label=label, physical_range=limits, digital_range=limits)
        for label, values in (signals or {"Resp": -ECG, "ECG": ECG}).items()
    ]
    file(parts, starttime=start, **header).write(folder / name)
    return folder / name


def write_biosemi(folder, states=((0, 0xFF00),)):
    """The ECG lies between two electrodes. Each state of the trigger inputs holds from its time."""
    status = np.zeros(len(ECG))
    for time_s, state in states:
        status[round(time_s * RATE) :] = state | 1 << 20
    hum = np.round(5000 * np.sin(2 * np.pi * 50 * TIME))
    signals = {"EXG1": ECG + hum, "EXG2": hum, "ECG": ECG, "Status": status}
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    parts = [edfio.BdfSignal(v, RATE, label=name, **limits) for name, v in signals.items()]
    edfio.Bdf(parts).write(folder / "a.bdf")
    return folder / "a.bdf"


def write_wfdb(folder, name="rec", fmt="16", signal=ECG):
    first, second = (-signal).astype(np.int16), signal.astype(np.int16)
    stored = np.column_stack([first, second]).astype("<i2")
    if fmt == "212":
        halves = (first >> 8 & 15) | (second >> 8 & 15) << 4
        stored = np.column_stack([first, halves, second]).astype(np.uint8)
    stored.tofile(folder / f"{name}.dat")
    rows = [f"{name}.dat {fmt} 1(0)/uV 12 0 0 0 0 {label}\n" for label in ("RESP", "MLII")]
    return save(folder / f"{name}.hea", f"{name} 2 {RATE} {len(signal)} 09:30:00\n" + "".join(rows))


def write_npz(folder):
    np.savez_compressed(folder / "a.npz", resp=-ECG, ecg=ECG, fs=RATE)
    return folder / "a.npz"


def write_bids(folder, **sidecar):
    keys = {"SamplingFrequency": RATE, "StartTime": 0, "Columns": ["respiratory", "cardiac"]}
    save(folder / "dataset_description.json", "{}")
    save(folder / "task-a_physio.json", json.dumps(keys | sidecar))
    text = lines("", lambda _, t, v: f"{t:.1f}\t{v:g}")
    return save(folder / "sub-01/beh/sub-01_task-a_physio.tsv.gz", text)


def write_xdf(folder, name="a.xdf", streams=None, names=None):
    """Each stream is (type, nominal rate, labels, stamps, rows)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    raw = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    streams = streams or [("ExG", RATE, ["EDA", "ECG"], 500 + TIME, np.column_stack([-ECG, ECG]))]
    for number, (kind, rate, labels, stamps, rows) in enumerate(streams, 1):
        text = isinstance(rows[0], str)
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        device = names[number - 1] if names else f"device{number}"
        info = (
            f"<info><name>{device}</name><type>{kind}</type>"
            f"<channel_count>{1 if text else len(rows[0])}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if text else 'float32'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (bytes([1, len(row)]) + row.encode() if text else np.asarray(row, "<f4").tobytes())
            for stamp, row in zip(stamps, rows, strict=True)
        )
        raw += chunk(2, struct.pack("<I", number) + info.encode())
        raw += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + samples)
    return save(folder / name, raw)


def write_acq(folder, events=()):
    """AcqKnowledge 3.7 for Windows, as in BIOPAC's application note 156."""
    graph = bytearray(2976)
    struct.pack_into("<hiihhhd", graph, 0, 0, 38, len(graph), 2, 0, 0, 1000 / RATE)
    raw = bytes(graph)
    for number, name in enumerate([b"Respiration", b"ECG100C"]):
        channel = bytearray(256)
        struct.pack_into("<ih40s", channel, 0, len(channel), number, name)
        struct.pack_into("<idd", channel, 88, len(ECG), 1.0, 0.0)
        struct.pack_into("<h", channel, 250, 1)
        raw += channel
    raw += struct.pack("<hh", 4, 0) + 2 * struct.pack("<hh", 2, 2)
    raw += np.column_stack([-ECG, ECG]).astype("<i2").tobytes()
    items = b"".join(
        struct.pack("<i3hh", sample, 0, 0, 0, len(text)) + text.encode() + b"\0"
        for sample, text in events
    )
    raw += struct.pack("<ii", len(items), len(events)) + items
    return save(folder / "a.acq", raw + b"\x44\x33\x22\x11" + bytes(6))
