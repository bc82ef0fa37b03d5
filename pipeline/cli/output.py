"""The folder that a command's results go to."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from pipeline.files.safe_writing import remove_abandoned


@contextmanager
def output_folder(named: str | None) -> Iterator[Path]:
    """The one that was named, or else a dated one, which stays only if something is in it."""
    output = Path(named).expanduser() if named else _dated_folder()
    try:
        yield output
    finally:
        if not named:
            with suppress(OSError):
                output.rmdir()


def _dated_folder() -> Path:
    """A new folder under outputs/, also when two runs start in the same second."""
    for left in list(Path("outputs").glob("????-??-??/*/.unfinished-*")):
        for folder in (*left.parent.glob("[0-9]*"), left.parent):  # A sweep's, and its own.
            remove_abandoned(folder)
    stem = f"outputs/{dt.datetime.now():%Y-%m-%d/%H-%M-%S}"
    for attempt in count(1):
        with suppress(FileExistsError):
            (folder := Path(stem if attempt == 1 else f"{stem}-{attempt}")).mkdir(parents=True)
            return folder
    raise AssertionError
