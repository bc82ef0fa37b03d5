"""Split a line into cells, tell what a cell holds, and find the separator."""

import csv
import itertools
import re
from typing import Literal

from pipeline.readers.spelling import CLOCK, parse_number

Kind = Literal["number", "clock", "text", "empty"]

MISSING = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")
SPACES = " "
"""As a separator, any run of spaces."""
ONE_COLUMN = ";"

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,8}[!?])(?![\w ])")
_ALL_MISSING = re.compile(r"(?i)(n/?a|nan)([\t;,| ](n/?a|nan))+")
_COMMA_NUMBER = re.compile(r"([+\-−]?\d+)(?:,(\d+(?:[eE][+-]?\d+)?))?")


def split(line: str, separator: str) -> list[str]:
    """The cells, without quotes and stray spaces."""
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r"[^ \t]+", line)]
    quoted = '"' in line
    cells = line.split(separator)
    if quoted:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Whether a line opens with `#`, other than as a spreadsheet's error such as `#DIV/0!`."""
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def kind_of(cell: str) -> Kind:
    """What a cell holds."""
    if cell in MISSING:
        return "empty"
    if parse_number(cell) is not None:
        return "number"
    return "clock" if len(cell) < 50 and re.search(CLOCK, cell) else "text"


def find_separator(lines: list[str], decimal_comma: bool = False) -> str:
    """Of the data, which the last of `lines` are. `decimal_comma` is what a preamble suggests."""
    numeric = [line.strip(" ") for line in lines if re.search(r"\d", line) and line[:1] != "#"]
    numeric += [line for line in lines[-300:] if _ALL_MISSING.fullmatch(line)]
    sample = numeric[len(numeric) // 2 :][-300:]

    def most(test: list[bool]) -> bool:
        return sum(test) > len(test) / 2

    for separator in "\t;|":
        if most([len(split(line, separator)) > 1 for line in sample]):
            return separator
    if most([_spaced_numbers(line) for line in sample]):
        return SPACES
    if most([len(split(line, ",")) > 1 for line in sample]):
        return ONE_COLUMN if _commas_are_decimal(lines, sample, decimal_comma) else ","
    if most([len(split(line, SPACES)) > 1 for line in sample]):
        return SPACES
    return ONE_COLUMN


def _spaced_numbers(line: str) -> bool:
    cells = split(line, SPACES)
    return len(cells) > 1 and all(
        kind_of(cell) == "number" and cell == cell.strip(",") for cell in cells
    )


def _commas_are_decimal(lines: list[str], sample: list[str], suggested: bool) -> bool:
    """Whether lines such as `27,648` are one number each, and not two."""
    pairs = [found.groups() for line in sample if (found := _COMMA_NUMBER.fullmatch(line))]
    if len(pairs) < 0.8 * len(sample):
        return False
    wholes = [whole for whole, _ in pairs]
    fractions = [fraction for _, fraction in pairs if fraction]
    padded = set(fractions) == {"0"} or any(len(f) > 1 and f[0] == "0" for f in fractions)
    if suggested or "-0" in wholes or padded:
        return True
    above = list(itertools.takewhile(lambda line: not _COMMA_NUMBER.fullmatch(line.strip()), lines))
    if title := next((line for line in reversed(above) if line.strip()), None):
        return len(split(title, ",")) == 1
    numbers = [int(whole[-18:].replace("−", "-")) for whole in wholes]
    if numbers == sorted(numbers) and len(set(numbers)) > 2:
        return False
    return (
        set(wholes) <= {"0", "1"}
        or len(fractions) < len(pairs) - 1
        or (len(set(fractions)) > 7 and max(map(len, fractions)) == 1)
        or (len(set(fractions)) > 50 and not any(fraction[-1] == "0" for fraction in fractions))
    )
