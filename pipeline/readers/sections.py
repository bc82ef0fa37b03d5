"""Text in `[sections]` of `key=value` lines. configparser refuses devices' free text."""

from collections import defaultdict
from pathlib import Path

from pipeline.readers.source import header_lines

Lines = list[tuple[int, str]]
"""Each with its number from 1."""


def read_sections(path: Path) -> defaultdict[str, Lines]:
    """By their names in lower case, without empty lines and comments."""
    sections, name = defaultdict[str, Lines](list), ""
    for number, line in enumerate(header_lines(path), 1):
        if (bare := line.strip(' \t",;')).startswith("[") and bare.endswith("]"):
            name = bare[1:-1].casefold()
        elif bare and not line.startswith(";"):
            sections[name].append((number, line.strip()))
    return sections


def as_keys(lines: Lines) -> dict[str, str]:
    pairs = (line.partition("=") for _, line in lines)
    return {key.strip(' "').casefold(): value.strip() for key, _, value in pairs}
