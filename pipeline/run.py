"""python -m pipeline.run [OPTION=VALUE ...]

Compares ways to detect stress on a cohort, writes a report, and logs it to MLflow.

  dataset=folder dataset.path=DIR   your recordings; or wesad. Default: simulated
  method=[hbm,whrv]                 also hbm_context, whrv_calibrated, poincare,
                                    stress_level, heart_rate
  split=[shuffled,blocked]          also subject, recording
  classifier=auto                   or forest, boosted, search, knn, ...
  experiment=quick                  or paper, unseen, features, windows, classifiers, full
  subjects=[N01,N03]  seed=0  output=DIR  engine.jobs=1  tracking.uri=URI
  -m seed=0,1,2                     a sweep: one run for each combination
  --cfg                             print every option with its value

Example:
  python -m pipeline.run dataset=folder "dataset.path=My Study" method=hbm
"""

from contextlib import suppress
from pathlib import Path

from pipeline.command import run_command

_SWEEP = ("-m", "--multirun")


def main(words: list[str]) -> None:
    from pipeline.config.arguments import expand_sweep, parse_overrides
    from pipeline.stages.study import Study, dated_folder

    overrides = parse_overrides([word for word in words if word not in _SWEEP])
    sweeping = any(word in _SWEEP for word in words)
    studies = [Study.checked(own) for own in (expand_sweep(overrides) if sweeping else [overrides])]
    named = studies[0].settings.output
    output = Path(named).expanduser() if named else dated_folder()
    try:
        for number, study in enumerate(studies):
            study.run(output / str(number) if sweeping else output)
    finally:
        if not named:
            with suppress(OSError):
                output.rmdir()  # Succeeds only if nothing was finished.


if __name__ == "__main__":
    run_command("run", __doc__, main)
