"""Standard output and standard error, made to behave alike on every system."""

import codecs
import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

_LOOK_ALIKES = {"−": "-", "–": "-", "×": "x", "±": "+/-", "→": "->", "σ": "sigma"}
_SPELL_OUT = "beatstress-spell-out"


def prepare_output_streams() -> None:
    """Let no character be lost, and let a closed pipe raise BrokenPipeError."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    sys.stdout = _prepared(sys.stdout)
    sys.stderr = _prepared(sys.stderr)


def _prepared(stream: Any) -> Any:
    if not hasattr(stream, "reconfigure"):
        return stream
    stream.reconfigure(errors=_SPELL_OUT)
    if stream.isatty():
        return stream
    # Windows would write a file or a pipe in its old code page, which has no minus sign.
    if not os.environ.get("PYTHONIOENCODING"):
        stream.reconfigure(encoding="utf-8", errors=_SPELL_OUT)
    if sys.platform == "win32":
        return _RedirectedOnWindows(stream)
    return stream


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Write what the encoding lacks in ASCII. A question mark would hide a number's sign."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    text = "".join(_LOOK_ALIKES.get(character, character) for character in lacking)
    return text.encode("ascii", "backslashreplace").decode(), error.end


class _RedirectedOnWindows:
    """Windows reports a closed pipe as "Invalid argument".

    It is renamed here, at the stream, since the same error from anywhere else is a real failure.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with _as_broken_pipe():
            return self._stream.write(text)

    def flush(self) -> None:
        with _as_broken_pipe():
            self._stream.flush()


@contextmanager
def _as_broken_pipe() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise
