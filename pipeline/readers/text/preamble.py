"""What the lines above the data say about the recording: its device, its rate and its start.

Nothing else in those lines is kept, since they may name the person who was recorded.
"""

import datetime as dt
import json
import re
from dataclasses import dataclass

from pipeline.readers.failures import damaged
from pipeline.readers.spelling import parse_clock, parse_number, parse_sampling_rate, plain_words

_APPLE_DEVICE = re.compile(r"\bWatch\d+[,.]\d+")
_NUMBER = r"(?P<number>\d+(?:[.,\u066b]\d+)*)"
# This finds a line such as "Sampling rate (Hz): 500", in several languages.
_RATE = re.compile(
    r"(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|abtast\w+|messrate)(?![a-z])|chantillonnage"
    rf"|muestreo|amostragem|campionamento)(?P<before>[^\d\n]{{0,15}}){_NUMBER}\s*(?P<kilo>khz)?",
    re.IGNORECASE,
)
# AcqKnowledge and LabChart state the time from one sample to the next.
_PERIODS = (
    re.compile(rf"{_NUMBER} (?P<milli>m)?sec/sample"),
    re.compile(rf"Interval=\s*{_NUMBER} (?P<milli>m)?s\b"),
)
_ANY_FREQUENCY = re.compile(rf"(?P<key>\D*)(?<![\w.]){_NUMBER}\s*(?:hz|hertz)\W*", re.IGNORECASE)
_FILTER = re.compile(r"filt|pass|notch|mains|line|power|band|cut|netz|\b[hl]pf?\b")


@dataclass(frozen=True)
class Preamble:
    format: str = "text"
    rate: float | None = None
    start_time: dt.time | None = None
    titles: tuple[str | None, ...] | None = None
    """Where the preamble gives the columns' titles, no header row counts."""
    sensors: tuple[str, ...] = ()
    """This says what each column measures, if the titles do not. An empty text means nothing."""
    counter_modulus: int | None = None
    """The sample counter wraps around to 0 at this number."""


def read_preamble(lines: list[str]) -> Preamble:
    """Read the `lines` above the data, which include the header row."""
    lines = [line[:50_000] for line in lines if line.strip(" \t,;")]
    if any("OpenSignals" in line for line in lines[:3]):
        return _opensignals(lines)
    for at, line in enumerate(lines[:-1]):
        if _APPLE_DEVICE.search(line):
            return _apple_watch(lines[:at], lines[at + 1])
    return Preamble(_device(lines), _stated_rate([line[:300] for line in lines]))


def has_decimal_comma(lines: list[str]) -> bool:
    """Tell whether this is an Apple Watch export, whose single column may have decimal commas."""
    return any(_APPLE_DEVICE.search(line) for line in lines[:20])


def _device(lines: list[str]) -> str:
    """Recognise a device by its column titles."""
    words = plain_words(" ".join(lines[-4:]))
    if "phone timestamp" in words:
        return "Polar Sensor Logger"
    if words.endswith("timestamp sample"):
        return "Movesense"
    if re.search(r"\bshimmer|timestamp( \w+){0,4} (un)?cal\b", words):
        return "Shimmer"
    return "text"


def _stated_rate(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line):
            if found["kilo"] or "khz" in found["before"].lower():
                return 1000 * (parse_number(found["number"]) or 0)
            return parse_sampling_rate(found["number"])
        for pattern in _PERIODS:
            if found := pattern.match(line):
                period = parse_number(found["number"])
                units_per_second = 1000 if found["milli"] else 1
                return units_per_second / period if period else None
    # Failing that, the rate is the preamble's only frequency that is not a filter's.
    rates = set()
    for line in lines:
        found = _ANY_FREQUENCY.fullmatch(line)
        if found and not _FILTER.search(plain_words(found["key"])):
            rates.add(parse_sampling_rate(found["number"]))
    return rates.pop() if len(rates) == 1 else None


def _apple_watch(lines_above_device: list[str], rate_line: str) -> Preamble:
    """The keys are in the phone's language, but their order is fixed."""
    found = re.search(_NUMBER, rate_line)
    rate = parse_number(found["number"]) if found else None
    start_time = None
    for line in lines_above_device:
        if re.search(r"\d:\d\d:\d\d", line):
            start_time = parse_clock(line)
    return Preamble("Apple Watch", rate, start_time, titles=("Lead I",))


def _opensignals(lines: list[str]) -> Preamble:
    """A JSON header describes each device's columns. Several devices stand side by side."""
    with damaged("its OpenSignals header, line 2,"):
        line = next(line for line in lines if "{" in line)
        described, _ = json.JSONDecoder().raw_decode(line[line.index("{") :])
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        titles: list[str | None] = []
        sensors: list[str] = []
        for device in devices:
            titles += [str(title) for title in device["column"]]
            # The sensors belong to a device's last columns.
            sensors += [""] * (len(device["column"]) - len(device["sensor"]))
            sensors += [str(sensor) for sensor in device["sensor"]]
        first = devices[0]
        bits = first.get("resolution", ())
        modulus = 2 ** min(int(bits[0]), 62) if len(bits) == len(first["column"]) else None
        start_time = parse_clock(str(first.get("time", "")))
        rate = float(first["sampling rate"])
    return Preamble("OpenSignals", rate, start_time, tuple(titles), tuple(sensors), modulus)
