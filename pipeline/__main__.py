"""beatstress COMMAND [INPUT] [OPTION=VALUE ...]

Detects acute stress in ECG, and shows how far to trust the result.

  fetch      download a public cohort, or list them
  init       make a study folder from your raw files
  run        compare ways to detect stress on a cohort, and write a report
  describe   give heart-rate variability for each recording and stage
  review     check and correct the beats in a browser
  extract    turn one recording into a table of beats or features
  train      fit a model for live detection
  monitor    judge an ECG as it arrives
  export     write a model as a C library for a wearable
  reproduce  rerun finished results, and compare
  log        log finished results to MLflow
  ui         open the latest study in MLflow

Each takes --help, and is the same as python -m pipeline.COMMAND.
A first word without = is its main input, such as the cohort folder of run.

Example:
  beatstress run experiment=quick
"""

import re
import sys
from importlib import import_module
from typing import NoReturn

import pipeline
from pipeline.cli.command import run_command
from pipeline.errors import InputError, suggest

COMMANDS = re.findall(r"^  (\w+)  +", __doc__, re.MULTILINE)


def main() -> NoReturn:
    if sys.argv[1:] and sys.argv[1] in COMMANDS:
        command = import_module(f"pipeline.{sys.argv[1]}")
        run_command(str(command.__doc__), command.main, skip=2)
    run_command(__doc__, _no_command)


def _no_command(words: list[str]) -> None:
    if words and words != ["--version"]:
        raise InputError(f"There is no command '{words[0]}'. {suggest(words[0], COMMANDS)}")
    print(f"beatstress {pipeline.__version__}" if words else __doc__.strip())


if __name__ == "__main__":
    main()
