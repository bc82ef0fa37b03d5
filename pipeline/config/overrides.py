"""A command line, or DVC's params.yaml → overrides of the form key=value.

Paths and names are kept exactly as they were typed. Hydra's own grammar would reject
`dataset.path=My Study (2)`, and read subject 007 as the number 7.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from pipeline.checking import flatten
from pipeline.errors import InputError
from pipeline.shell import shell_command

CONFIG_DIR = "--config-dir"
TEXTS = {
    "cache.path", "calibration.stage", "channel", "cohort", "dataset.path", "dataset.placebo",
    "engine.address",
    "host", "input", "log", "mirror", "model", "output", "raw", "results", "tracking.experiment",
    "tracking.run_name", "tracking.uri",
}  # fmt: skip
TEXT_LISTS = {"covariates", "dataset.stress_stages", "recordings", "subjects"}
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
    "init": "raw",
    "reproduce": "results",
}
"""A command's first word, if it has no `=`, stands for this option."""
_SWEPT_TEXTS = {"calibration.stage", "dataset.path", "model"}
_NO_EFFECT_ON_RESULTS = ("cache", "engine", "output", "tracking")
_NAME = re.compile(r"""\s*(?:"[^"]*"|'[^']*')\s*(?=,|$)|[^,]+""")
"""A name in a list is either in quotes, or runs up to the next comma."""
_ALIASES = {"hydra.run.dir": "output", "hydra.sweep.dir": "output", "-cd": CONFIG_DIR}


@dataclass(frozen=True)
class Override:
    key: str
    value: str
    from_params: bool = field(default=False, compare=False)
    """A study's params.yaml serves all commands, so one of them may have no use for this line."""

    def __str__(self) -> str:
        return f"{self.key}={self.value}"

    @property
    def is_text(self) -> bool:
        return self.key in {CONFIG_DIR, *TEXTS, *TEXT_LISTS}

    def text(self) -> str | list[str] | None:
        """Give the value of a text option."""
        if self.value == "null":
            return None
        if self.key == "dataset.path" and self._has_brackets:
            with suppress(OSError):  # A long list is too long for a folder's name.
                if Path(self.value).is_dir():
                    return self.value
            return self.names()
        if self.key in TEXT_LISTS:
            return self.names()
        return _unquoted(self.value)

    @property
    def _has_brackets(self) -> bool:
        return self.value.startswith("[") and self.value.endswith("]")

    def swept(self) -> list[str]:
        """Give the values of a text option in a sweep. A list, or a path that exists, is one."""
        if self.key not in _SWEPT_TEXTS or self._has_brackets:
            return [self.value]
        with suppress(OSError):
            if self.key != "calibration.stage" and Path(self.value).expanduser().exists():
                return [self.value]
        return [cell.strip() for cell in _NAME.findall(self.value) if cell.strip()] or [self.value]

    def names(self) -> list[str]:
        """Give `a`, `a,b` or `[a, "b, c"]` as a list."""
        inner = self.value[1:-1] if self._has_brackets else self.value
        return [_unquoted(cell.strip()) for cell in _NAME.findall(inner) if cell.strip()]


def parse_command(command: str, words: list[str]) -> list[Override]:
    """Give the overrides of a command line, whose first word may be the command's main input."""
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
    overrides = []
    remaining = iter(words)
    for word in remaining:
        key, equals, value = word.partition("=")
        key = _ALIASES.get(key.lstrip("+"), key.lstrip("+"))
        if key == CONFIG_DIR:
            if not equals:
                value = next(remaining, "")
        elif not equals or not key or key.startswith("-"):
            raise InputError(
                f"'{word}' is no option. Options are written key=value, in quotes if they hold "
                "spaces; --help lists the main ones."
            )
        overrides.append(Override(key, value))
    return overrides


def expand_sweep(overrides: list[Override]) -> list[list[Override]]:
    """Give one list for each combination of a sweep, such as `seed=0,1 method=hbm,whrv`."""
    choices = []
    for override in overrides:
        choices.append([replace(override, value=value) for value in _swept_values(override)])
    return [list(combination) for combination in itertools.product(*choices)]


def _swept_values(override: Override) -> list[str]:
    if override.is_text:
        return override.swept()
    try:
        parsed = OverridesParser.create().parse_override(str(override))
        values = list(parsed.sweep_string_iterator()) if parsed.is_sweep_override() else []
    except HydraException:
        raise InputError(
            f"Cannot read the sweep '{override}'. Write it as {override.key}=a,b,c."
        ) from None
    return values or [override.value]


def shaping_words(overrides: list[Override]) -> list[str]:
    """Give the overrides that have an effect on results."""
    return [str(o) for o in overrides if o.key.partition(".")[0] not in _NO_EFFECT_ON_RESULTS]


def command_line(command: str, overrides: list[Override]) -> str:
    return shell_command("python", "-m", f"pipeline.{command}", *shaping_words(overrides))


def _unquoted(text: str) -> str:
    quoted = len(text) >= 2 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if quoted else text


def overrides_of_params(path: Path) -> list[Override]:
    """Read params.yaml as a command line. Values stay text, as there, so that 007 is not 7."""
    try:
        params = yaml.load(path.read_text(encoding="utf-8-sig"), yaml.BaseLoader)
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid YAML in UTF-8. Mend it. {error}") from None
    if not isinstance(params, dict) or not isinstance(params.get("cohort"), str):
        raise InputError(f"{path} needs a line 'cohort: PATH'. Restore it with git.")
    cohort = params.pop("cohort")
    overrides = [
        Override(key, _word(key, value))
        for key, value in flatten(params)
        if value not in ("", "null", "~")
    ]
    paths = []
    for override in overrides:
        if override.key == "dataset.path":
            paths += override.names()
    if not all(Path(name).resolve().is_relative_to(Path(cohort).resolve()) for name in paths):
        raise InputError(
            f"{path}: give the path as 'cohort', which DVC watches for changes. For several "
            "cohorts, give the folder that holds them, and list them in dataset.path."
        )
    if is_study_folder(path.parent) and (path.parent / "conf").is_dir():
        overrides.append(Override(CONFIG_DIR, str(path.parent / "conf")))
    return [*_cohort_overrides(cohort, overrides), *overrides]


def is_study_folder(folder: Path) -> bool:
    """It is one if its params.yaml names the folder itself as the cohort, as `init` writes it."""
    return cohort_in_params(folder) in (".", "./")


def cohort_in_params(folder: Path) -> str | None:
    """Give what `cohort` is in this folder's params.yaml, even if other lines of it are faulty."""
    with suppress(OSError):
        text = (folder / "params.yaml").read_bytes().decode("utf-8-sig", "replace")
        line = re.search(r"(?m)^cohort: *(.*?) *( #.*)?\r?$", text)
        return _unquoted(line[1]) if line else None
    return None


def _cohort_overrides(cohort: str, others: list[Override]) -> Iterator[Override]:
    if Path(cohort).suffix == ".yaml":
        return
    if all(override.key != "dataset" for override in others):
        yield Override("dataset", "folder")
    yield Override("dataset.path", cohort)


def _word(key: str, value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(_word(key, item) for item in value)}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{_word(key, item)}" for name, item in value.items()) + "}"
    if key in (*TEXT_LISTS, "dataset.path") and "," in value:
        return f'"{value}"'
    return str(value)
