"""conf/, the defaults and the overrides → a command's checked settings.

There are three stages. Hydra merges the files of the chosen groups, such as `method=hbm`, from
conf/ and a lab's own folder beside it. The settings class then fills in its defaults. Last, the
other overrides are applied. Each mistake on the way becomes a problem, and the user gets them all
in one message.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.checking import Config, check, flatten
from pipeline.config.defaults import alternatives, declared, plain, with_defaults
from pipeline.config.overrides import CONFIG_DIR, Override
from pipeline.config.user_code import FUNCTION, TARGET, as_recorded, load_code
from pipeline.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""conf/ lies inside an installed package, and beside the package in a clone."""
LIST_GROUPS = ("method", "split")
"""A study may take several choices of these groups at once."""


@dataclass
class Composition:
    """It holds the options of one command on their way to its settings class, `kind`."""

    kind: Any
    groups: "Groups"
    config: Config
    problems: list[str]

    def set(self, key: str, value: Any, if_known: bool = False) -> None:
        """Set an option by its dotted key, or note that there is no such option."""
        known = dict(flatten(self.config))
        if key not in known and not self._is_for_users_estimator(key):
            if not if_known:
                self.problems.append(self._explain_unknown(key, [*known, *self.groups.names]))
            return
        value = plain(value)
        if isinstance(known.get(key), list) and not isinstance(value, list):
            value = [value]  # One value stands for a list of one.
        *parents, last = key.split(".")
        section = self.config
        for parent in parents:
            section = section[parent]
        section[last] = value

    def _is_for_users_estimator(self, key: str) -> bool:
        """We do not know the parameters of a user's own classifier, so any is let through."""
        has_estimator = TARGET in self.config.get("classifier", {})
        return has_estimator and key.startswith("classifier.") and key.count(".") == 1

    def settings(self, **unasked: Any) -> Any:
        """Load the code that the options name, and check them. Raises every problem."""
        loaded, problems = load_code(self.kind, self.config, self.groups.folders)
        if "recorded" in self.kind.__dataclass_fields__:
            unasked["recorded"] = as_recorded(self.config, loaded)
        return check(self.kind, loaded | unasked, [*self.problems, *problems])

    def _explain_unknown(self, key: str, known: list[str]) -> str:
        group = key.partition(".")[0]
        if group in self.groups.names:
            for choice in self.groups.choices(group):
                content = {group: self.groups.content(group, choice)}
                if key in dict(flatten(_completed(self.kind, self.groups, content))):
                    return f"The option '{key}' belongs to {group}={choice}. Choose that as well."
        last_word = key.rpartition(".")[2]
        alike = [name for name in known if name.rpartition(".")[2] == last_word]
        if alike:
            return f"There is no option '{key}'. {suggest(key, alike)}"
        hint = suggest(key, known)
        if not hint.startswith("Did you mean"):
            hint = "--cfg lists them all."
        return f"There is no option '{key}'. {hint}"


def compose(kind: Any, command: str, overrides: list[Override]) -> Composition:
    """Give the config with the sound overrides applied, and what is wrong with the others."""
    groups = Groups.of(command, overrides)
    group_names = groups.names
    choices = {override.key: override for override in overrides if override.key in group_names}
    problems: list[str] = []
    config = groups.compose(list(choices.values()), problems)
    for group in config.pop("every", []):
        if group not in choices:
            config[group] = _every_built_in(kind, groups, group, config.get(group, {}))
    composition = Composition(kind, groups, _completed(kind, groups, config), problems)

    options = [override for override in overrides if override.key not in (*group_names, CONFIG_DIR)]
    for override in options:
        if not override.is_text:
            _apply(composition, override)
    try:
        resolved = OmegaConf.to_container(OmegaConf.create(composition.config), resolve=True)
    except OmegaConfBaseException as error:
        raise groups.damaged(error) from None
    composition.config = cast("Config", resolved)

    # Texts come last, since Hydra would try to resolve a path that holds ${...}.
    for override in options:
        if override.is_text:
            composition.set(override.key, override.text(), override.from_params)
    return composition


def _every_built_in(kind: Any, groups: "Groups", group: str, given: Config) -> Config:
    """Give each built-in part of a group, in their own order. An experiment asks with `every`."""
    hint = next(hint for option, hint in declared(kind) if option.name == group)
    _, parts = alternatives(hint)
    built_in = [name for name in parts if name in groups.choices(group)]
    return {name: {"kind": name} | given.get(name, {}) for name in built_in}


def _completed(kind: Any, groups: "Groups", config: Config) -> Config:
    """Give the config with every default, and without the options of parts that are not chosen.

    An experiment may set options of a method or split that the command line then leaves out.
    """
    for group in LIST_GROUPS:
        if not isinstance(config.get(group), dict):
            continue
        for name, part in list(config[group].items()):
            if not isinstance(part, dict):
                continue
            if FUNCTION in part:
                part["kind"] = FUNCTION
            elif "kind" not in part and name in groups.choices(group):
                # The part's own file would have given its kind, so that file was not chosen.
                in_file = groups.content(group, name).get(name)
                if isinstance(in_file, dict) and ("kind" in in_file or FUNCTION in in_file):
                    del config[group][name]
    return with_defaults(kind, config)


def _apply(composition: Composition, override: Override) -> None:
    try:
        parsed = OverridesParser.create().parse_override(f"key={override.value}")
    except HydraException:
        composition.problems.append(
            f"Cannot read the value of '{override}'. Write a number, a word or a list as [a,b]."
        )
        return
    if parsed.is_sweep_override():
        composition.problems.append(
            f"{override}: write a list as [a,b] and a decimal with a point; a sweep needs -m."
        )
    else:
        composition.set(override.key, parsed.value(), override.from_params)


@dataclass(frozen=True)
class Groups:
    """These are the groups of one command, which its file in conf/ lists."""

    command: str
    folders: tuple[Path, ...] = (CONF,)

    @classmethod
    def of(cls, command: str, overrides: list[Override]) -> "Groups":
        named = [str(o.text()) for o in overrides if o.key == CONFIG_DIR]
        for name in named:
            if not name or not Path(name).expanduser().is_dir():
                raise InputError(
                    f"{CONFIG_DIR} '{name}' is no folder. Give the one that holds your method/, "
                    "classifier/ or experiment/."
                )
        folders = [CONF, *(Path(name).expanduser().resolve() for name in named)]
        return cls(command, tuple(dict.fromkeys(folders)))

    @property
    def names(self) -> list[str]:
        return _groups_in(self.command)

    def choices(self, group: str) -> list[str]:
        names = set()
        for folder in self.folders:
            names |= {file.stem for file in (folder / group).glob("*.yaml")}
        return sorted(names)

    def compose(self, chosen: list[Override], problems: list[str]) -> Config:
        """Have Hydra merge the files of these choices. A mistaken choice adds to `problems`."""
        words = []
        for override in chosen:
            word = self._for_hydra(override, problems)
            if word:
                words.append(word)
        own = (QuotedString(f"file://{path}", Quote.double) for path in self.folders[1:])
        words.append(f"hydra.searchpath=[{','.join(path.with_quotes() for path in own)}]")
        outer = GlobalHydra.instance().hydra  # The caller may be a Hydra application itself.
        GlobalHydra.instance().clear()
        try:
            with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
                config = cast("Config", OmegaConf.to_container(hydra.compose(self.command, words)))
        except (
            HydraException,
            OmegaConfBaseException,
            yaml.YAMLError,
            ValueError,
            OSError,
        ) as error:
            raise self.damaged(error) from None
        finally:
            GlobalHydra.instance().hydra = outer
        if config.pop("experiment", None):
            problems.append("An experiment's file must begin with the line '# @package _global_'.")
        return config

    def damaged(self, error: BaseException) -> InputError:
        reason = " ".join(str(error.__cause__ or error).split("\n\n")[0].split())
        places = " and ".join(map(str, self.folders[1:])) or "conf/"
        return InputError(f"The config cannot be composed; check the files in {places}. {reason}")

    def content(self, group: str, choice: str) -> Config:
        """Give what one file says, or nothing if it cannot be read."""
        with suppress(yaml.YAMLError, ValueError):
            content = yaml.safe_load(self._files(group, choice)[0].read_bytes())
            return content if isinstance(content, dict) else {}
        return {}

    def _files(self, group: str, choice: str) -> list[Path]:
        files = (folder / group / f"{choice}.yaml" for folder in self.folders)
        return [file for file in files if file.is_file()]

    def _for_hydra(self, override: Override, problems: list[str]) -> str | None:
        group = override.key
        names = list(dict.fromkeys(override.names()))
        wrong = [
            f"There is no {group} '{name}'. {suggest(name, self.choices(group))}"
            for name in names
            if name not in self.choices(group)
        ]
        if not names or (len(names) > 1 and group not in LIST_GROUPS):
            wrong.append(f"{override}: give one {group}, or sweep over several with -m.")
        problems += wrong
        problems += [
            f"{file} has the name of another {group}, which Hydra would take instead. Rename it."
            for name in names
            for file in self._files(group, name)[1:]
        ]
        if wrong:
            return None
        if group in LIST_GROUPS:
            return f"{group}=[{','.join(names)}]"
        return f"{group}={names[0]}"


def _groups_in(name: str) -> list[str]:
    """Give the groups in a file's defaults list, and in those of the files that it includes."""
    content = yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))
    groups: list[str] = []
    for entry in content["defaults"]:
        if isinstance(entry, dict):
            groups += list(entry)
        elif entry != "_self_":
            groups += _groups_in(entry)
    return groups
