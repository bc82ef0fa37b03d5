"""What ends a command from outside, with one plain message: Ctrl-C, and a disk that fails it.

Every command imports this before it can catch anything, so it imports little itself.
"""

import errno
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, NoReturn

INTERRUPTED = 130


def explain_os_error(error: OSError) -> str:
    """Give the message for a failure of the system that no other code has explained."""
    reason = error.strerror or error
    try:
        sys.stdout.flush()
    except OSError:
        # Python would try again as it ends, and report that failure in its own way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if error.errno == errno.ENOSPC:
        where = error.filename or "the output"
        return f"Cannot write {where}: {reason}. Make room on the disk, and try again."
    if error.filename is None:
        return f"{reason}. Check the disks of the input, the output and the temporary files."
    return f"Cannot use {error.filename}: {reason}. Check the path and its disk."


def watch_for_interrupts(main: Callable[..., None]) -> None:
    """Make Ctrl-C and SIGTERM raise KeyboardInterrupt, at a place where that can be caught."""
    handler = partial(_on_signal, main)
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # A background job ignores it.
        signal.signal(signal.SIGINT, handler)
    sys.unraisablehook = _on_unraisable


def _on_signal(main: Callable[..., None], number: int, frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt, but not inside an import, unless the signal comes a second time.

    A library that is interrupted as it loads may print a traceback, raise another error, or go on
    as if nothing had happened.
    """
    importer = _outermost_importer(frame)
    if importer is None or importer.f_trace is _interrupt:
        raise KeyboardInterrupt
    if importer.f_code is main.__code__:
        # The command's own imports take seconds, and it has not begun anything to clear away.
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)
    _interrupt_at_next_line(importer)


def _on_unraisable(unraisable: Any) -> None:
    """Python cannot raise out of a destructor or a callback from C, so Ctrl-C is raised anew."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        frame = sys._getframe().f_back
        if frame is not None:  # Otherwise Python is ending anyway.
            _interrupt_at_next_line(_outermost_importer(frame) or frame)
    else:
        sys.__unraisablehook__(unraisable)


def _outermost_importer(frame: FrameType | None) -> FrameType | None:
    """Find the frame that waits for all the imports under way, if there are any."""
    importer = None
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            importer = frame.f_back
        frame = frame.f_back
    return importer


def _interrupt_at_next_line(frame: FrameType) -> None:
    """This uses the hook of debuggers, which Python calls only while some tracing is on."""
    frame.f_trace = _interrupt
    sys.settrace(lambda *_: None)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt
