"""beatstress log [output=]DIR [tracking.uri=URI]

Logs the finished results in a folder to MLflow, for example after the server was down.

  output=DIR                  the folder that holds reports/ and data/
  tracking.uri=URI            Default: where the run wanted to log
  tracking.experiment=NAME  tracking.run_name=NAME

Example:
  beatstress log output=results tracking.uri=sqlite:///mlflow.db
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import log_command  # It is imported late, so that --help is quick.

    log_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
