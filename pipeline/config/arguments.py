"""Command-line words → Hydra overrides, with paths and names kept exactly as they were typed.

Hydra's grammar rejects `dataset.path=My Study (2)`, and reads subject 007 as the number 7.
"""

import itertools
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from pipeline.errors import InputError

CONFIG_DIR = "--config-dir"
TEXTS = {
    "cache.path", "calibration.stage", "channel", "cohort", "dataset.path", "engine.address",
    "host", "input", "mirror", "model", "output", "tracking.experiment", "tracking.run_name",
    "tracking.uri",
}  # fmt: skip
TEXT_LISTS = {"dataset.stress_stages", "recordings", "subjects"}
MAIN_INPUTS = {
    "run": "dataset.path",
    "describe": "dataset.path",
    "review": "dataset.path",
    "train": "dataset.path",
    "extract": "input",
    "monitor": "input",
    "export": "model",
    "log": "output",
    "ui": "tracking.uri",
    "fetch": "cohort",
}
"""For each command, the option that a first word without `=` stands for."""
_SWEPT_TEXTS = {"calibration.stage", "dataset.path", "model"}
_NO_EFFECT_ON_RESULTS = ("cache", "engine", "output", "tracking")
_NAME = re.compile(r"""\s*(?:"[^"]*"|'[^']*')\s*(?=,|$)|[^,]+""")
_ALIASES = {"hydra.run.dir": "output", "hydra.sweep.dir": "output", "-cd": CONFIG_DIR}


@dataclass(frozen=True)
class Override:
    key: str
    value: str

    def __str__(self) -> str:
        return f"{self.key}={self.value}"

    @property
    def is_text(self) -> bool:
        return self.key in {CONFIG_DIR, *TEXTS, *TEXT_LISTS}

    def text(self) -> str | list[str] | None:
        """The value of a text option."""
        if self.value == "null":
            return None
        if self.key == "dataset.path" and self._has_brackets:
            with suppress(OSError):  # A long list is too long for a folder's name.
                if Path(self.value).is_dir():
                    return self.value
            return self.names()
        return self.names() if self.key in TEXT_LISTS else _unquoted(self.value)

    @property
    def _has_brackets(self) -> bool:
        return self.value[:1] + self.value[-1:] == "[]"

    def swept(self) -> list[str]:
        """The values of a text option in a sweep. A list, or a path that exists, is one."""
        if self.key not in _SWEPT_TEXTS or self._has_brackets:
            return [self.value]
        with suppress(OSError):
            if self.key != "calibration.stage" and Path(self.value).expanduser().exists():
                return [self.value]
        return [cell.strip() for cell in _NAME.findall(self.value) if cell.strip()] or [self.value]

    def names(self) -> list[str]:
        """`a`, `a,b` or `[a, "b, c"]` as a list."""
        inner = self.value[1:-1] if self._has_brackets else self.value
        return [_unquoted(cell.strip()) for cell in _NAME.findall(inner) if cell.strip()]


def parse_command(command: str, words: list[str]) -> list[Override]:
    """The overrides of a command line, whose first word may be the command's main input."""
    if not words or not _is_main_input(words[0]):
        return parse_overrides(words)
    main_input = Override(MAIN_INPUTS[command], words[0])
    others = parse_overrides(words[1:])
    for other in others:
        if other.key == main_input.key:
            raise InputError(
                f"The first word, '{words[0]}', stands for {main_input.key}, and {other} gives "
                "that again. Drop one of them. A path that holds spaces needs quotes."
            )
    names_dataset = any(other.key == "dataset" for other in others)
    if main_input.key == "dataset.path" and not names_dataset:
        return [Override("dataset", "folder"), main_input, *others]
    return [main_input, *others]


def _is_main_input(word: str) -> bool:
    if word.startswith("-"):
        return word == "-"  # That is the monitor's standard input, and the others are flags.
    key, equals, _ = word.partition("=")
    # No option has a slash in its name, so `./seed=1` is a path.
    return not equals or "/" in key or "\\" in key


def parse_overrides(words: list[str]) -> list[Override]:
    """Each word is KEY=VALUE. Hydra's leading `+` makes no difference here."""
    overrides, remaining = [], iter(words)
    for word in remaining:
        key, equals, value = word.partition("=")
        key = _ALIASES.get(key.lstrip("+"), key.lstrip("+"))
        if key == CONFIG_DIR:
            value = value if equals else next(remaining, "")
        elif not equals or not key or key.startswith("-"):
            raise InputError(
                f"'{word}' is no option. Options are written key=value, in quotes if they hold "
                "spaces; --help lists the main ones."
            )
        overrides.append(Override(key, value))
    return overrides


def expand_sweep(overrides: list[Override]) -> list[list[Override]]:
    """One list for each combination of a Hydra sweep, such as `seed=0,1 method=hbm,whrv`."""
    parser = OverridesParser.create()
    choices = []
    for override in overrides:
        try:
            parsed = None if override.is_text else parser.parse_override(str(override))
            sweeps = parsed is not None and parsed.is_sweep_override()
            values = list(parsed.sweep_string_iterator()) if parsed and sweeps else None
        except HydraException:
            raise InputError(
                f"Cannot read the sweep '{override}'. Write it as {override.key}=a,b,c."
            ) from None
        choices.append([Override(override.key, value) for value in values or override.swept()])
    return [list(combination) for combination in itertools.product(*choices)]


def shaping_words(overrides: list[Override]) -> list[str]:
    """Those that have an effect on results."""
    return [str(o) for o in overrides if o.key.partition(".")[0] not in _NO_EFFECT_ON_RESULTS]


def command_line(command: str, overrides: list[Override]) -> str:
    return shlex.join(["python", "-m", f"pipeline.{command}", *shaping_words(overrides)])


def _unquoted(text: str) -> str:
    quoted = len(text) >= 2 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if quoted else text
