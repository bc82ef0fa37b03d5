"""beatstress reproduce RESULTS [OPTION=VALUE ...]

Reruns what a results folder recorded, without the cache, and says whether the tables are equal.
If they are not, it says what differs: the data, the options, the versions or the numbers.

  RESULTS             the folder that holds reports/, from run, describe or dvc repro
  dataset.path=DIR    the cohort folder, if it is no longer where it was
  --config-dir DIR    the study's own methods. Without it, no code that RESULTS names is run
  engine.jobs=1       how many processes work

It changes nothing in RESULTS. The exit status is 0 if the tables are equal, and 1 if not.

Example:
  beatstress reproduce results dataset.path=study
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import reproduce_command  # It is imported late, so that --help is quick.

    reproduce_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
