"""What the commands share: help, exit statuses, and errors without a traceback."""

import os
import sys
from collections.abc import Callable
from typing import NoReturn

from pipeline.cli.failures import INTERRUPTED, explain_os_error, watch_for_interrupts
from pipeline.cli.output_streams import prepare_output_streams
from pipeline.errors import InputError
from pipeline.garbage import collect_seldom

BAD_INPUT = 2


def run_command(usage: str, main: Callable[[list[str]], None], skip: int = 1) -> NoReturn:
    """Call `main` with the command line, less its first `skip` words."""
    words = sys.argv[skip:]
    prepare_output_streams()
    watch_for_interrupts(main)
    collect_seldom()
    try:
        if {"-h", "--help"} & set(words):
            print(usage.strip())
        else:
            main(words)
        sys.stdout.flush()
    except InputError as error:
        _fail(str(error))
    except KeyboardInterrupt as interruption:
        print(str(interruption) or "Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # Whoever reads the output has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(explain_os_error(error))
    except RuntimeError as error:
        if "home directory" not in str(error):  # So pathlib refuses ~name for an unknown user.
            raise
        _fail("A path starts with ~ and a name that has no home folder. Yours is written ~/.")
    sys.exit(0)


def _fail(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
