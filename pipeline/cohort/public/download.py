"""Downloading source files with pooch. This is the only code that fetches from the internet.

pooch gives a file its name only once it is whole and has passed its checksum. The files stay in
the user's cache, so a second try asks the server only for those that are missing.
"""

import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch
import requests
from platformdirs import user_cache_path
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TaskID, TimeRemainingColumn

from pipeline.cohort.public.known_cohorts import SourceFile
from pipeline.errors import InputError

SERVER = "https://raw.githubusercontent.com"
TRY_AGAIN = "The files that have arrived are kept, and the same command goes on from there."
_TIMEOUT_S = 30
_CHUNK_BYTES = 2**16


def downloads_folder() -> Path:
    return user_cache_path("beatstress", appauthor=False) / "downloads"


def describe_size(files: Sequence[SourceFile]) -> str:
    return f"{sum(file.size_bytes for file in files) / 1e6:.1f} MB"


def check_server(address: str) -> None:
    """Refuse a `mirror` that is no web address."""
    try:
        parts = urlsplit(address)
        is_sound = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"mirror={address} is no web address. Write it as mirror=https://HOST/FOLDER."
        )


def download(files: Sequence[SourceFile], server: str) -> dict[SourceFile, Path]:
    """Download the `files` that are missing, and return where each lies on this computer."""
    folder = downloads_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        missing = [file for file in files if not _is_whole(file, folder)]
        if missing:
            _download_missing(missing, server, folder)
    except OSError as error:
        raise InputError(
            f"Cannot keep the downloads in {folder}: {error.strerror or error}. Check that "
            "folder's permissions and the space on its disk."
        ) from None
    return {file: folder / file.path for file in files}


def _is_whole(file: SourceFile, folder: Path) -> bool:
    path = folder / file.path
    return path.is_file() and pooch.file_hash(str(path)) == file.sha256


def _download_missing(files: Sequence[SourceFile], server: str, folder: Path) -> None:
    # pooch would announce each file, and break up the bar.
    pooch.get_logger().setLevel(logging.WARNING)
    print(f"Downloading {describe_size(files)} from {server}", file=sys.stderr, flush=True)
    console = Console(stderr=True)
    columns = BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task("", total=sum(file.size_bytes for file in files))
        for file in files:
            url = f"{server.rstrip('/')}/{quote(file.path)}"
            bar = _ShareOfBar(progress, task, file.size_bytes)
            _download_one(url, file.sha256, folder / file.path, bar)


@dataclass
class _ShareOfBar:
    """One file's share of the bar for all files, with the methods that pooch calls on a bar."""

    progress: Progress
    task: TaskID
    left_bytes: int
    total: int = 0
    """pooch sets this to the size that the server claims. The listed size is used instead."""

    def update(self, size_bytes: int) -> None:
        step = min(size_bytes, self.left_bytes)
        self.left_bytes -= step
        self.progress.advance(self.task, step)

    def reset(self) -> None:
        """pooch empties a file's bar in order to fill it at once. The shared bar must not jump."""

    def close(self) -> None:
        self.update(self.left_bytes)


def _download_one(url: str, sha256: str, target: Path, bar: _ShareOfBar) -> None:
    downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_S)
    try:
        pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent, downloader=downloader)
    except requests.RequestException as error:
        has_begun = bar.total > 0 or isinstance(error, requests.exceptions.ChunkedEncodingError)
        raise InputError(f"{_explain_failure(url, error, has_begun)} {TRY_AGAIN}") from None
    except ValueError:
        raise InputError(
            f"{url} does not match its checksum, so it was discarded. It was damaged on the way, "
            f"or the server holds another file. Try again, or give another mirror=URL. {TRY_AGAIN}"
        ) from None


def _explain_failure(url: str, error: requests.RequestException, has_begun: bool) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return (
            f"The server answers {error.response.status_code} ({error.response.reason}) for {url}. "
            "Try again later, leave that subject out with subjects=[...], or give a mirror=URL "
            "that has the file."
        )
    if has_begun:
        return f"The download of {url} was interrupted. Check the network connection."
    host = urlsplit(url).netloc
    if isinstance(error, requests.exceptions.SSLError):
        return (
            f"Cannot make a secure connection to {host}. Check this computer's clock, proxy and "
            "certificates, or give a mirror=URL."
        )
    return f"Cannot reach {host}. Check the network connection, or give a mirror=URL that works."
