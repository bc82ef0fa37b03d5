"""beatstress run [DIR] [OPTION=VALUE ...]

Compares ways to detect stress on a cohort, writes a report, and logs it to MLflow.

  DIR                               your cohort folder. Default: a simulated cohort
  dataset=folder dataset.path=DIR   the same in full; or dataset=wesad
  method=[hbm,whrv]                 also reactivity, hbm_context, whrv_calibrated,
                                    poincare, stress_level, heart_rate
  split=[shuffled,blocked]          also subject, recording
  dataset.path=[DIR,DIR] split=cohort   train on the other cohorts, test on each
  model=FILE  model=general         score a saved model, with no training
  classifier=auto                   or forest, boosted, search, knn, ...
  experiment=quick                  or fair, paper, unseen, labs, features, windows, full, ...
  subjects=[N01,N03]  seed=0  output=DIR  engine.jobs=1  tracking.uri=URI
  --config-dir DIR                  your own methods, classifiers and experiments
  -m seed=0,1,2                     a sweep: one run for each combination
  --cfg                             print every option with its value

Example:
  beatstress run "My Study" method=hbm
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import run_command  # It is imported late, so that --help is quick.

    run_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
