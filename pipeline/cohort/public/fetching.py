"""From a public cohort to a plain cohort folder, with a note of its source and terms.

A new folder appears whole or not at all. A folder that an earlier fetch wrote can gain subjects,
but nothing that the user has changed or added in it is touched. Any other folder is refused.
"""

import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from pipeline.cohort.manifest import unknown_subjects
from pipeline.cohort.public.conversions import convert
from pipeline.cohort.public.download import download
from pipeline.cohort.public.known_cohorts import PublicCohort, PublicRecording, SourceFile
from pipeline.errors import InputError, raise_problems
from pipeline.files.publishing import is_as_written, publishing
from pipeline.files.safe_writing import remove_abandoned, replacing, scratch_folder

NOTE = "SOURCE.md"
_RECORDINGS, _PROTOCOL = "recordings.csv", "protocol.csv"
_GITIGNORE = f"# These are recordings of people, on the terms in {NOTE}. Git leaves them out.\n*\n"


def fetch_cohort(
    cohort: PublicCohort, subjects: Sequence[str] | None, output: Path, server: str
) -> list[PublicRecording]:
    """Put these `subjects`, or everyone, into the folder `output`. Return what was added."""
    everyone = cohort.recordings()
    problems = unknown_subjects(subjects, (recording.subject for recording in everyone))
    raise_problems("in the options", problems)
    is_earlier_fetch = _check_output(cohort, output)
    present = [recording for recording in everyone if (output / recording.file).exists()]
    asked = [recording for recording in everyone if not subjects or recording.subject in subjects]
    added = [recording for recording in asked if recording not in present]
    if not added:
        return []
    if is_earlier_fetch:
        _check_tables_unchanged(output)
    _check_writable(output)

    downloaded = download([source for recording in added for source in recording.sources], server)

    listed = [recording for recording in everyone if recording in present or recording in added]
    texts = {_RECORDINGS: _recordings_table(listed), _PROTOCOL: _protocol_table(listed)}
    if not is_earlier_fetch:
        texts[NOTE] = _note(cohort)
        texts[".gitignore"] = _GITIGNORE
    print(f"Converting the recordings ({len(added)})", file=sys.stderr, flush=True)
    if output.exists():
        _write(cohort, added, downloaded, texts, output)
    else:
        with replacing(output) as draft:
            _write(cohort, added, downloaded, texts, draft)
    return added


def _check_output(cohort: PublicCohort, output: Path) -> bool:
    """Tell whether `output` is an earlier fetch of this cohort. Else it must be new or empty."""
    if not output.exists():
        return False
    if not output.is_dir():
        raise InputError(f"{output} is a file. Give a new folder as output=DIR.")
    remove_abandoned(output)
    if not any(output.iterdir()):
        return False
    note = output / NOTE
    if note.is_file() and note.read_bytes().splitlines()[:1] == [_title(cohort).encode()]:
        return True
    raise InputError(
        f"The folder {output} holds other files than a fetch of {cohort.name}, and is left as it "
        "is. Give a new folder as output=DIR."
    )


def _check_tables_unchanged(output: Path) -> None:
    for table in (_RECORDINGS, _PROTOCOL):
        if not is_as_written(output, table):
            raise InputError(
                f"{output / table} has been changed since it was fetched, and adding recordings "
                "would overwrite it. Give a new folder as output=DIR."
            )


def _check_writable(output: Path) -> None:
    """Find out before the long download, and make no folder for it."""
    nearest = next(folder for folder in (output, *output.parents) if folder.exists())
    with scratch_folder(nearest):
        pass


def _write(
    cohort: PublicCohort,
    recordings: Sequence[PublicRecording],
    downloaded: dict[SourceFile, Path],
    texts: dict[str, str],
    folder: Path,
) -> None:
    names = [*(recording.file for recording in recordings), *texts]
    with publishing(folder, names, last=[_RECORDINGS]) as draft:
        for recording in recordings:
            sources = [downloaded[source] for source in recording.sources]
            convert(cohort, recording, sources, draft / recording.file)
        for name, text in texts.items():
            (draft / name).write_text(text, encoding="utf-8", newline="\n")


def _recordings_table(recordings: Sequence[PublicRecording]) -> str:
    lines = ["subject,recording,file"]
    for recording in recordings:
        lines.append(f"{recording.subject},{recording.name},{recording.file}")
    return "\n".join(lines) + "\n"


def _protocol_table(recordings: Sequence[PublicRecording]) -> str:
    lines = ["subject,recording,stage,start,end,label"]
    for recording in recordings:
        for stage in recording.stages:
            times = f"{stage.start:g},{stage.end:g}"
            lines.append(f"{recording.subject},{recording.name},{stage.name},{times},{stage.label}")
    return "\n".join(lines) + "\n"


def _title(cohort: PublicCohort) -> str:
    return f"# The public cohort {cohort.name}"


def _note(cohort: PublicCohort) -> str:
    def bullet(text: str) -> str:
        return textwrap.fill(
            text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )

    lines = [
        _title(cohort),
        "",
        cohort.content,
        "",
        bullet(f"Source: {cohort.source}"),
        bullet(f"Terms: {cohort.terms}"),
        bullet(f"Citation: {cohort.citation}"),
        "",
        f"`beatstress fetch {cohort.name}` converted the source's files to those in this folder,",
        "and added the two tables. The licence of beatstress does not cover these data.",
        "",
        "## Before you trust a result",
        "",
        *(bullet(caution) for caution in cohort.cautions),
    ]
    return "\n".join(lines) + "\n"
