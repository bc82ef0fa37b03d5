"""What the lines above the data say about the recording. Nothing else in them is kept."""

import datetime as dt
import json
import re
from dataclasses import dataclass

from pipeline.readers.channels import plain
from pipeline.readers.failures import damaged
from pipeline.readers.spelling import parse_clock, parse_number

_APPLE_DEVICE = re.compile(r"\bWatch\d+[,.]\d+")
_NUMBER = r"(\d+(?:[.,\u066b]\d+)*)"
_RATE = re.compile(
    r"(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|abtast\w+|messrate)(?![a-z])|chantillonnage"
    rf"|muestreo|amostragem|campionamento)(?P<before>[^\d\n]{{0,15}}){_NUMBER}\s*(?P<kilo>khz)?",
    re.IGNORECASE,
)
_HERTZ = re.compile(rf"(?P<key>\D*)(?<![\w.]){_NUMBER}\s*(?:hz|hertz)\W*", re.IGNORECASE)
_FILTER = re.compile(r"filt|pass|notch|mains|line|power|band|cut|netz|\b[hl]pf?\b")
_PERIOD = re.compile(rf"{_NUMBER} (m)?sec/sample|Interval=\s*{_NUMBER} (m)?s\b")


@dataclass(frozen=True)
class Facts:
    format: str = "text"
    rate: float | None = None
    start_time: dt.time | None = None
    titles: tuple[str | None, ...] | None = None
    """Of the columns, where the preamble gives them and no header row counts."""
    sensors: tuple[str, ...] = ()
    """What each column measures, where its title does not say. Empty for one with no sensor."""
    modulus: int | None = None
    """At which the sample counter wraps around."""


def has_decimal_comma(lines: list[str]) -> bool:
    """Whether this is an Apple Watch export, whose single column may have decimal commas."""
    return any(_APPLE_DEVICE.search(line) for line in lines[:20])


def read_preamble(lines: list[str]) -> Facts:
    """The facts in the `lines` above the data, the header row included."""
    lines = [line[:50_000] for line in lines if line.strip(" \t,;")]
    if any("OpenSignals" in line for line in lines[:3]):
        return _opensignals(lines)
    for at, line in enumerate(lines[:-1]):
        if _APPLE_DEVICE.search(line):
            return _apple_watch(lines[:at], lines[at + 1])
    words = plain(" ".join(lines[-4:]))
    device = "text"
    if "phone timestamp" in words:
        device = "Polar Sensor Logger"
    elif words.endswith("timestamp sample"):
        device = "Movesense"
    elif re.search(r"\bshimmer|timestamp( \w+){0,4} (un)?cal\b", words):
        device = "Shimmer"
    return Facts(device, _stated_rate([line[:300] for line in lines]))


def _rate(text: str) -> float | None:
    """No ECG is sampled at 1.000 Hz, so that is a thousand."""
    return parse_number(re.sub(r"^([1-9]\d?)[.,](\d{3})$", r"\1\2", text))


def _stated_rate(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line):
            if found["kilo"] or "khz" in found["before"].lower():
                return 1000 * (parse_number(found[2]) or 0)
            return _rate(found[2])
        if found := _PERIOD.match(line):
            period = parse_number(found[1] or found[3])
            return (1000 if found[2] or found[4] else 1) / period if period else None
    stated = [found for line in lines if (found := _HERTZ.fullmatch(line))]
    rates = {_rate(found[2]) for found in stated if not _FILTER.search(plain(found["key"]))}
    return rates.pop() if len(rates) == 1 else None


def _apple_watch(above: list[str], rate_line: str) -> Facts:
    """The keys are in the phone's language, but their order is fixed."""
    number = re.search(_NUMBER, rate_line)
    clocks = [parse_clock(line) for line in above if re.search(r"\d:\d\d:\d\d", line)]
    rate = parse_number(number[1]) if number else None
    return Facts("Apple Watch", rate, clocks[-1] if clocks else None, ("Lead I",))


def _opensignals(lines: list[str]) -> Facts:
    """The JSON header describes each device's columns; those of several stand side by side."""
    with damaged("its OpenSignals header, line 2,"):
        line = next(line for line in lines if "{" in line)
        described = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        titles: list[str | None] = []
        sensors: list[str] = []
        for device in devices:
            analog = len(device["sensor"])
            titles += [str(title) for title in device["column"]]
            sensors += [""] * (len(device["column"]) - analog) + list(map(str, device["sensor"]))
        first = devices[0]
        bits = first.get("resolution", ())
        modulus = 2 ** min(int(bits[0]), 62) if len(bits) == len(first["column"]) else None
        start = parse_clock(str(first.get("time", "")))
        rate = float(first["sampling rate"])
    return Facts("OpenSignals", rate, start, tuple(titles), tuple(sensors), modulus)
