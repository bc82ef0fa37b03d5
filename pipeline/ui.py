"""beatstress ui [[tracking.uri=]URI] [OPTION=VALUE ...]

Starts the MLflow UI on this computer, and opens the latest study in the browser. Ctrl-C ends it.

  tracking.uri=URI   the database. Default: mlflow.db
  port=5000          0 takes a free one
  open=false         only print the links

Example:
  beatstress ui port=5001
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import ui_command  # It is imported late, so that --help is quick.

    ui_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
