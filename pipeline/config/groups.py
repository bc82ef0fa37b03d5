"""conf/, a lab's own folder beside it, and what Hydra composes of their groups."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.checking import Config
from pipeline.config.arguments import CONFIG_DIR, Override
from pipeline.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside an installed package, or beside it in a clone."""
LIST_GROUPS = ("method", "split")


@dataclass(frozen=True)
class Groups:
    """The groups of one command, which is a file in conf/."""

    command: str
    folders: tuple[Path, ...] = (CONF,)

    @classmethod
    def of(cls, command: str, overrides: list[Override]) -> "Groups":
        named = [str(o.text()) for o in overrides if o.key == CONFIG_DIR]
        for name in (name for name in named if not (name and Path(name).expanduser().is_dir())):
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
        return sorted({f.stem for folder in self.folders for f in (folder / group).glob("*.yaml")})

    def compose(self, chosen: list[Override], problems: list[str]) -> Config:
        """The files of these choices, merged. A mistaken choice adds to `problems`."""
        words = [word for override in chosen if (word := self._word(override, problems))]
        own = (QuotedString(f"file://{path}", Quote.double) for path in self.folders[1:])
        words.append(f"hydra.searchpath=[{','.join(path.with_quotes() for path in own)}]")
        outer = GlobalHydra.instance().hydra  # The caller may be a Hydra application itself.
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(CONF), version_base="1.3"):
                config = cast("Config", OmegaConf.to_container(compose(self.command, words)))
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
        """What one file says, or nothing if it cannot be read."""
        with suppress(yaml.YAMLError, ValueError):
            content = yaml.safe_load(self._files(group, choice)[0].read_bytes())
            return content if isinstance(content, dict) else {}
        return {}

    def _files(self, group: str, choice: str) -> list[Path]:
        files = (folder / group / f"{choice}.yaml" for folder in self.folders)
        return [file for file in files if file.is_file()]

    def _word(self, override: Override, problems: list[str]) -> str | None:
        group, names = override.key, list(dict.fromkeys(override.names()))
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
        return f"{group}=[{','.join(names)}]" if group in LIST_GROUPS else f"{group}={names[0]}"


def _groups_in(name: str) -> list[str]:
    """The groups in a file's defaults list, and in those of the files that it includes."""
    content = yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))
    groups: list[str] = []
    for entry in content["defaults"]:
        if entry != "_self_":
            groups += _groups_in(entry) if isinstance(entry, str) else list(entry)
    return groups
