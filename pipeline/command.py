"""What the commands share: help, exit statuses, and errors without a traceback."""

import os
import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

from pipeline.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130


def run_command(name: str, usage: str, main: Callable[[list[str]], None]) -> NoReturn:
    """Call `main` with the command line. `name` is the command's file in conf/."""
    words = sys.argv[1:]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # An old console may lack σ or −.
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        if {"-h", "--help"} & set(words):
            print(usage.strip())
        elif {"-c", "--cfg"} & set(words):
            _print_config(name, [word for word in words if word not in ("-c", "--cfg", "job")])
        else:
            main(words)
        sys.stdout.flush()
    except InputError as error:
        _fail(str(error))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # Whoever reads the output has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        if error.filename is None:
            raise
        _fail(f"Cannot use {error.filename}: {error.strerror}. Check the path and its disk.")
    sys.exit(0)


def _fail(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _print_config(name: str, words: list[str]) -> None:
    import yaml

    from pipeline.config.arguments import parse_overrides
    from pipeline.config.composing import compose_config
    from pipeline.errors import raise_problems

    config, problems = compose_config(name, parse_overrides(words))
    raise_problems("in the options", problems)
    print(yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None))
