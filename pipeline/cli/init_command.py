"""`pipeline.init`: a lab's raw folder → a study folder."""

import statistics
import textwrap
from dataclasses import dataclass
from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Text
from pipeline.errors import listing
from pipeline.rounding import counted
from pipeline.shell import command_to_enter, shell_command
from pipeline.study_folder.initialising import RECORD, Initialised, SubjectRow, initialise


@dataclass(frozen=True)
class InitSettings:
    raw: Text | None = None
    """The recordings are sought in this folder and below it. By default it is the last one."""
    log: Text | None = None
    """This table gives the stages. By default it is sought in the raw folder."""
    output: Text | None = None
    """This study folder is written. By default it is the current one if that is one, or `study`."""


def main(words: list[str]) -> None:
    settings = read_settings(InitSettings, "init", words)
    output = settings.output or ("." if Path(RECORD).exists() else "study")
    done = initialise(_path(settings.raw), _path(settings.log), Path(output).expanduser().resolve())
    _print_subjects(done.subjects)
    print(f"\nAdded:   {counted(done.new_files, 'file')}, to the tables in {output}")
    if done.logs:
        print(f"Log:     {listing(done.logs)}")
    _print_labels(done)
    _print_list("Check these:", done.doubts)
    _print_list("Mend these before you go on:", done.problems)
    _print_next(Path(output).expanduser(), bool(done.problems))


def _print_next(study: Path, has_problems: bool) -> None:
    is_inside = study == Path()
    steps = []
    if has_problems:
        words = ["init"] if is_inside else ["init", f"output={study}"]
        steps.append((words, "after your edits: adds what is missing, and checks again"))
    for command, purpose in (("describe", "HRV by stage"), ("run", "the detection of stress")):
        steps.append(([command] if is_inside else [command, str(study)], purpose))
    lines = {shell_command("beatstress", *words): purpose for words, purpose in steps}
    width = max(map(len, lines))
    print("\nNext:")
    for line, purpose in lines.items():
        print(f"  {line:<{width}}    # {purpose}")
    if not is_inside:
        print(f"To use its params.yaml or dvc repro, type {command_to_enter(study)} first.")
        print("Then leave the folder's name out of these commands.")


def _path(name: str | None) -> Path | None:
    return Path(name).expanduser().resolve() if name else None


def _print_subjects(subjects: list[SubjectRow]) -> None:
    width = max(len(name) for name in ["Subject", *(row.subject for row in subjects)])
    print(f"{'Subject':<{width}}  Files  Minutes  Heart rate  Stages")
    for row in subjects:
        rate = (
            f"{statistics.median(row.heart_rates_bpm):.0f} bpm" if row.heart_rates_bpm else "none"
        )
        stages = listing(row.stages, 8) or "none"
        print(f"{row.subject:<{width}}  {row.files:>5}  {row.minutes:>7.1f}  {rate:>10}  {stages}")


def _print_labels(done: Initialised) -> None:
    parts = []
    for label in ("stress", "non-stress"):
        stages = [stage for stage, own in done.labels.items() if own == label]
        if stages:
            parts.append(f"{listing(stages)} as {label}")
    if parts:
        print(f"Labels:  going by their names, {'; '.join(parts)}")


def _print_list(heading: str, items: list[str]) -> None:
    if items:
        print(f"\n{heading}")
    for item in items:
        wrapper = textwrap.TextWrapper(100, "  - ", "    ", break_long_words=False)
        wrapper.break_on_hyphens = False
        print(wrapper.fill(item))
