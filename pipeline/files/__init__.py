"""Writing so that a result is either whole or absent."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files.scratch import scratch_folder


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write a file or folder to. It takes `target`'s place if the block succeeds."""
    with scratch_folder(target.parent) as scratch:
        draft = scratch / target.name
        yield draft
        if draft.is_dir() and target.exists():
            target.rename(scratch / f"{target.name}.old")
        draft.replace(target)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def check_output_file(output: str, *inputs: Path) -> Path:
    """The path of a command's one output file, if it can be written without loss."""
    path = Path(output).expanduser()
    if path.is_dir():
        raise InputError(f"output={output} is a folder. Give the name of a file.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"output={output} would overwrite the input. Choose another name.")
    with scratch_folder(path.parent):
        return path


def file_stem(name: str) -> str:
    """A file name for any text: readable, and distinct even where letter case is ignored."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "x"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def project_root() -> Path:
    """The nearest folder with a dvc.yaml, else this one. A queued DVC experiment names its own."""
    if root := os.environ.get("DVC_ROOT"):
        return Path(root)
    here = Path.cwd()
    return next((up for up in (here, *here.parents) if (up / "dvc.yaml").is_file()), here)
