"""beatstress train [DIR] output=FILE [OPTION=VALUE ...]

Fits one method for pipeline.monitor, prints its honest score, and logs it to MLflow.

  DIR                               your cohort folder, or several as [DIR,DIR]
  dataset=folder dataset.path=DIR   the same in full; or dataset=wesad
  subjects=[N01,N03]                whom to train on. Default: everyone
  recordings=[N12a]                 only these recordings
  method=hbm                        or reactivity (for strangers), whrv, ...
  classifier=auto                   or forest, boosted, search, knn, ...
  --cfg                             print every option with its value

Example:
  beatstress train study subjects=N12 output=N12.model
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import train_command  # It is imported late, so that --help is quick.

    train_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
