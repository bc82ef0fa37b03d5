"""python docs/generate.py

Rewrites the manual's lists of options and of result columns from their declarations.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import MISSING, is_dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from pipeline.classifiers.all_classifiers import FAMILIES
from pipeline.cli.extract_command import ExtractSettings
from pipeline.cli.fetch_command import FetchSettings
from pipeline.cli.init_command import InitSettings
from pipeline.cli.log_command import LogSettings
from pipeline.cli.reproduce_command import ReproduceSettings
from pipeline.cli.ui_command import UiSettings
from pipeline.config.composing import CONF, Groups, compose
from pipeline.config.defaults import alternatives, bare, declared, is_named_parts, plain
from pipeline.device.export_settings import ExportSettings
from pipeline.editor.cohort_review import ReviewSettings
from pipeline.evaluation.measures.columns import columns_of
from pipeline.hrv import hrv_columns
from pipeline.live.monitor_settings import MonitorSettings
from pipeline.study.settings import DescribeSettings, StudySettings, TrainSettings

DOCS = Path(__file__).parent
COMMANDS = {
    "run": StudySettings, "describe": DescribeSettings, "review": ReviewSettings,
    "train": TrainSettings, "extract": ExtractSettings, "monitor": MonitorSettings,
    "export": ExportSettings, "log": LogSettings, "ui": UiSettings, "fetch": FetchSettings,
    "init": InitSettings, "reproduce": ReproduceSettings,
}  # fmt: skip
_FIRST = ("experiment", "dataset", "method", "split", "classifier")
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


class Option(NamedTuple):
    key: str
    default: str
    meaning: str
    needs: str
    """The choice that it belongs to."""


def options_of(kind: Any, prefix: str = "", needs: str = "") -> Iterator[Option]:
    for option, hint in declared(kind):
        key, members = prefix + option.name, alternatives(hint)[1]
        for name, member in members.items():
            if is_named_parts(hint):
                own = "NAME" if name == "function" else name
                yield from options_of(member, f"{key}.{own}.")
            else:
                yield from options_of(member, f"{key}.", f"{key}={name}")
        if is_dataclass(bare(hint)):
            yield from options_of(bare(hint), f"{key}.", needs)
        elif not members and option.name not in ("name", "kind"):
            owner, name = option.metadata.get("declared", (kind, option.name))
            # An option of a command that has no string means what it does in a study.
            classes = (*owner.__mro__, StudySettings)
            meanings = (_docstrings(cls).get(name) for cls in classes if is_dataclass(cls))
            yield Option(key, _shown(option.default), next(filter(None, meanings), ""), needs)


def options() -> str:
    """A table for each group, and for each command one of the options that belong to none."""
    groups, parts, seen = Groups("run").names, [], set()
    everything = list(options_of(StudySettings))
    for group in dict.fromkeys([*_FIRST, *groups]):
        own = [option for option in everything if option.key.startswith(f"{group}.")]
        parts += [f"## `{group}`", _table(["Choice", "Meaning"], _choices(group)), _options(own)]
        seen.update(own)
    for command, kind in COMMANDS.items():
        own = [option for option in options_of(kind) if option not in seen]
        shared = sorted({o.key.partition(".")[0] for o in options_of(kind) if o in seen})
        also = f"It also takes, from above: `{'`, `'.join(shared)}`." if shared else ""
        parts += [f"## `beatstress {command}`", _options(own), textwrap.fill(also, 100)]
        seen.update(own)
    return "\n\n".join(filter(None, parts))


def columns() -> str:
    rows = (
        [f"`{column.name}`", f"`{table}.csv`", column.meaning]
        for table in ("table2", "table3")
        for column in columns_of(table)
    )
    return _table(["Column", "In", "Meaning"], rows)


def hrv() -> str:
    rows = ([f"`{column.name}`", column.unit, column.meaning] for column in hrv_columns.MEASURES)
    return _table(["Column", "Unit", "Meaning"], rows)


def generated(text: str) -> str:
    """A page with its generated blocks made anew."""
    makers = {"options": options, "columns": columns, "hrv": hrv}
    return _BLOCK.sub(lambda block: f"{block[1]}{makers[block[2]]()}\n{block[3]}", text)


def _choices(group: str) -> Iterator[list[str]]:
    """A choice's meaning is the comment in its file, or else the docstring of its class."""
    hints = {option.name: hint for option, hint in declared(StudySettings)}
    classes = FAMILIES if group == "classifier" else alternatives(hints.get(group))[1]
    chosen = compose(StudySettings, "run", []).config.get(group, {})
    defaults = [chosen["name"]] if "name" in chosen else list(chosen)
    for name in sorted(Groups("run").choices(group), key=lambda name: name not in defaults):
        comment = re.findall(r"^# (?!@)(.*)", (CONF / group / f"{name}.yaml").read_text(), re.M)
        meaning = " ".join(comment) or classes[name].__doc__.splitlines()[0]
        yield [f"`{name}` (default)" if name in defaults else f"`{name}`", meaning]


def _options(own: list[Option]) -> str:
    rows = []
    for option in own:
        meaning = option.meaning
        if option.needs:
            meaning += f" It needs `{option.needs}`."
        rows.append([f"`{option.key}`", option.default, meaning])
    return _table(["Option", "Default", "Meaning"], rows) if rows else ""


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _shown(default: Any) -> str:
    text = yaml.safe_dump([plain(default)], default_flow_style=True, sort_keys=False, width=9999)
    return "needed" if default is MISSING else f"`{text.strip()[1:-1]}`"


@cache
def _docstrings(cls: type) -> dict[str, str]:
    """The string below each field."""
    body = ast.parse(inspect.getsource(cls)).body[0].body
    return {
        field.target.id: " ".join(below.value.value.split())
        for field, below in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(generated(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
