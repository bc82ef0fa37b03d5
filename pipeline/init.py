"""beatstress init RAW [OPTION=VALUE ...]

Makes a study folder from a lab's raw files, which it only reads. Run it again to add new subjects;
your edits stay.

  RAW             the folder of recordings, with the log of stages. Subfolders count too
  log=FILE        the log, if it lies elsewhere or there are several
  output=study    the study folder to write

It drafts recordings.csv and protocol.csv, and lists its doubts. The folder is ready for git and
DVC. Inside it, run, describe, review, train and `dvc repro` need no option.

Example:
  beatstress init raw output=study
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import init_command  # It is imported late, so that --help is quick.

    init_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
