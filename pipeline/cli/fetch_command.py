"""`pipeline.fetch`: the name of a public cohort → a cohort folder."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.cohort.datasets import Names, Text
from pipeline.cohort.public.download import SERVER, TRY_AGAIN, check_server, describe_size
from pipeline.cohort.public.fetching import NOTE, fetch_cohort
from pipeline.cohort.public.known_cohorts import COHORTS, PublicCohort
from pipeline.errors import InputError, suggest
from pipeline.rounding import counted
from pipeline.shell import shell_command

_WESAD = """\
WESAD (Schmidt et al. 2018) is a TSST of 15 subjects, for non-commercial scientific use. It is not
fetched by name. Get its zip file by way of https://archive.ics.uci.edu/dataset/465/wesad, and run:
  beatstress run dataset=wesad dataset.path=WESAD.zip"""


@dataclass(frozen=True)
class FetchSettings:
    cohort: Text | None = None
    """The public cohort of this name is downloaded. Without a name, the cohorts are listed."""
    output: Text | None = None
    """This cohort folder is written. By default it is the cohort's name, in the current folder."""
    subjects: Names | None = None
    """Only these subjects are downloaded."""
    mirror: Text | None = None
    """The files come from this server, which has them under the same paths as the source."""


def main(words: list[str]) -> None:
    settings = read_settings(FetchSettings, "fetch", words)
    if settings.cohort is None:
        if settings.output or settings.subjects:
            raise InputError(f"Name the cohort to fetch as the first word: {', '.join(COHORTS)}.")
        _print_cohorts()
        return
    cohort = _cohort_named(settings.cohort)
    server = settings.mirror or SERVER
    check_server(server)
    output = Path(settings.output or cohort.name).expanduser()
    try:
        added = fetch_cohort(cohort, settings.subjects, output, server)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. {TRY_AGAIN}") from None
    if added:
        subjects = counted(len({recording.subject for recording in added}), "subject")
        print(f"Wrote:  {counted(len(added), 'recording')} of {subjects} to {output}")
    else:
        print(f"{output} holds these recordings already, and is left as it is.")
    print(f"Terms:  {cohort.terms}")
    print(f"Read:   {output / NOTE} for the source, the citation and the cohort's limits")
    print(f"Run:    {_run_command(output)}")


def _cohort_named(name: str) -> PublicCohort:
    if name.lower() == "wesad":
        raise InputError(_WESAD)
    if name.lower() not in COHORTS:
        raise InputError(f"There is no public cohort '{name}'. {suggest(name, COHORTS)}")
    return COHORTS[name.lower()]


def _print_cohorts() -> None:
    for cohort in COHORTS.values():
        recordings = cohort.recordings()
        subjects = counted(len({recording.subject for recording in recordings}), "subject")
        size = describe_size([source for recording in recordings for source in recording.sources])
        print(f"{cohort.name}: {subjects}, {size} to download")
        print(f"  {cohort.content}")
        print(f"  Terms: {cohort.terms}\n")
    print("To get one:\n  beatstress fetch mused\n")
    print(_WESAD)


def _run_command(folder: Path) -> str:
    """Give the command that runs the study on this folder, as it must be typed."""
    path = str(folder)
    if "=" in path or path.startswith("-"):  # As a first word, it would read as an option.
        return shell_command("beatstress", "run", "dataset=folder", f"dataset.path={path}")
    return shell_command("beatstress", "run", path)
