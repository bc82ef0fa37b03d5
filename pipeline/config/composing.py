"""conf/ and overrides → one plain dictionary, with a problem for each mistaken override."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.arguments import Override
from pipeline.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside an installed package, or beside it in a clone."""

LIST_GROUPS = ("method", "split")
Config = dict[str, Any]


def choices(group: str) -> list[str]:
    """The names of a group's files."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def compose_config(command: str, overrides: list[Override]) -> tuple[Config, list[str]]:
    """The config with the sound overrides applied, and what is wrong with the others."""
    config = _hydra(command, [])  # Also reports a damaged file.
    groups = _groups_of(command)
    problems: list[str] = []
    chosen = {o.key: o for o in overrides if o.key in groups}.values()
    words = [word for override in chosen if (word := _choose(override, problems))]
    config, group_words = _hydra(command, words) if words else config, len(words)
    known = dict(flatten(config))
    texts = []
    for override in overrides:
        if override.key in groups:
            continue
        if override.key not in known:
            problems.append(_explain_unknown(override.key, [*known, *groups], groups))
        elif override.is_text:
            texts.append(override)
        elif problem := _explain_unreadable(override):
            problems.append(problem)
        else:
            words.append(
                _as_list(override) if isinstance(known[override.key], list) else str(override)
            )
    if len(words) > group_words:
        config = _hydra(command, words)
    for override in texts:
        *parents, last = override.key.split(".")
        section = config
        for parent in parents:
            section = section[parent]
        section[last] = override.text()
    return config, problems


def flatten(config: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted key."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _hydra(command: str, words: list[str]) -> Config:
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            return cast("Config", OmegaConf.to_container(compose(command, words), resolve=True))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        reason = " ".join(str(error.__cause__ or error).split("\n\n")[0].split())
        raise InputError(f"The config cannot be composed; check conf/. {reason}") from None


def _groups_of(command: str) -> list[str]:
    """The groups in a file's defaults list, and in those of the files that it includes."""
    content = yaml.safe_load((CONF / f"{command}.yaml").read_text(encoding="utf-8"))
    groups: list[str] = []
    for entry in content.get("defaults", []):
        if entry != "_self_":
            groups += _groups_of(entry) if isinstance(entry, str) else list(entry)
    return groups


def _choose(override: Override, problems: list[str]) -> str | None:
    group, names = override.key, list(dict.fromkeys(override.names()))
    wrong = [
        f"There is no {group} '{name}'. {suggest(name, choices(group))}"
        for name in names
        if name not in choices(group)
    ]
    if not names or (len(names) > 1 and group not in LIST_GROUPS):
        wrong.append(f"{override}: give one {group}, or sweep over several with -m.")
    problems += wrong
    if wrong:
        return None
    return f"{group}=[{','.join(names)}]" if group in LIST_GROUPS else f"{group}={names[0]}"


def _as_list(override: Override) -> str:
    """One value stands for a list of one."""
    return str(override) if override.value.startswith("[") else f"{override.key}=[{override.value}]"


def _explain_unreadable(override: Override) -> str | None:
    try:
        if OverridesParser.create().parse_override(str(override)).is_sweep_override():
            return (
                f"{override}: write a list as [a,b] and a decimal with a point; a sweep needs -m."
            )
    except HydraException:
        return f"Cannot read the value of '{override}'. Write a number, a word or a list as [a,b]."
    return None


def _explain_unknown(key: str, known: list[str], groups: list[str]) -> str:
    group = key.partition(".")[0]
    for choice in choices(group) if group in groups else []:
        content = yaml.safe_load((CONF / group / f"{choice}.yaml").read_text(encoding="utf-8"))
        if key in dict(flatten(content, f"{group}.")):
            return f"The option '{key}' belongs to {group}={choice}. Choose that as well."
    if same_ending := [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]:
        return f"There is no option '{key}'. {suggest(key, same_ending)}"
    hint = suggest(key, known)
    return (
        f"There is no option '{key}'. {hint if hint.startswith('Did') else '--cfg lists them all.'}"
    )
