"""Groups, defaults and overrides → one plain dictionary, with a problem for each mistake."""

from dataclasses import dataclass
from typing import Any, cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.checking import Config, check, flatten
from pipeline.config.arguments import CONFIG_DIR, Override
from pipeline.config.defaults import alternatives, declared, plain, with_defaults
from pipeline.config.foreign import FUNCTION, TARGET, as_recorded, load_code
from pipeline.config.groups import LIST_GROUPS, Groups
from pipeline.errors import suggest


@dataclass
class Composition:
    """The options of one command on their way to its settings class, `kind`."""

    kind: Any
    groups: Groups
    config: Config
    problems: list[str]

    def set(self, key: str, value: Any) -> None:
        """One value stands for a list of one."""
        known = dict(flatten(self.config))
        for_estimator = TARGET in self.config.get("classifier", {}) and key.count(".") == 1
        if key not in known and not (for_estimator and key.startswith("classifier.")):
            self.problems.append(self._explain_unknown(key, [*known, *self.groups.names]))
            return
        *parents, last = key.split(".")
        section, value = self.config, plain(value)
        for parent in parents:
            section = section[parent]
        is_single = isinstance(known.get(key), list) and not isinstance(value, list)
        section[last] = [value] if is_single else value

    def settings(self, **unasked: Any) -> Any:
        """The checked settings, with the code loaded that they name. Raises every problem."""
        loaded, problems = load_code(self.kind, self.config, self.groups.folders)
        if "recorded" in self.kind.__dataclass_fields__:
            unasked["recorded"] = as_recorded(self.config, loaded)
        return check(self.kind, loaded | unasked, [*self.problems, *problems])

    def _explain_unknown(self, key: str, known: list[str]) -> str:
        group = key.partition(".")[0]
        for choice in self.groups.choices(group) if group in self.groups.names else []:
            chosen = _completed(self.kind, self.groups, {group: self.groups.content(group, choice)})
            if key in dict(flatten(chosen)):
                return f"The option '{key}' belongs to {group}={choice}. Choose that as well."
        if alike := [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]:
            return f"There is no option '{key}'. {suggest(key, alike)}"
        hint = suggest(key, known)
        hint = hint if hint.startswith("Did") else "--cfg lists them all."
        return f"There is no option '{key}'. {hint}"


def compose(kind: Any, command: str, overrides: list[Override]) -> Composition:
    """The config with the sound overrides applied, and what is wrong with the others."""
    groups, problems = Groups.of(command, overrides), list[str]()
    names = groups.names
    chosen = {o.key: o for o in overrides if o.key in names}
    config = groups.compose(list(chosen.values()), problems)
    for group in (group for group in config.pop("every", []) if group not in chosen):
        config[group] = _every(kind, groups, group, config.get(group, {}))
    composition = Composition(kind, groups, _completed(kind, groups, config), problems)
    options = [o for o in overrides if o.key not in (*names, CONFIG_DIR)]
    for override in (o for o in options if not o.is_text):
        _apply(composition, override)
    try:
        resolved = OmegaConf.to_container(OmegaConf.create(composition.config), resolve=True)
    except OmegaConfBaseException as error:
        raise groups.damaged(error) from None
    composition.config = cast("Config", resolved)
    for override in (o for o in options if o.is_text):  # Only now, since a path may hold ${...}.
        composition.set(override.key, override.text())
    return composition


def _every(kind: Any, groups: Groups, group: str, given: Config) -> Config:
    """Each built-in part of a group, in their own order."""
    hint = next(hint for option, hint in declared(kind) if option.name == group)
    built_in = [name for name in alternatives(hint)[1] if name in groups.choices(group)]
    return {name: {"kind": name} | given.get(name, {}) for name in built_in}


def _completed(kind: Any, groups: Groups, config: Config) -> Config:
    """An experiment may set options of a part that the command line then does not choose."""
    for group in (group for group in LIST_GROUPS if isinstance(config.get(group), dict)):
        for name, part in list(config[group].items()):
            if isinstance(part, dict) and FUNCTION in part:
                part["kind"] = FUNCTION
            elif isinstance(part, dict) and "kind" not in part and name in groups.choices(group):
                own = groups.content(group, name).get(name)
                if isinstance(own, dict) and {"kind", FUNCTION} & set(own):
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
        composition.set(override.key, parsed.value())
