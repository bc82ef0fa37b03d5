"""beatstress describe DIR [OPTION=VALUE ...]

Gives heart-rate variability, QT and signal quality for each recording and stage, as tables for
SPSS, jamovi or R and as a page. It needs no stress label, and RR lists will do.

  DIR                          the cohort folder; short for dataset=folder dataset.path=DIR
  calibration.stage=baseline   the stage that changes are taken from
  hrv.hf_hz=[0.15,0.4]  hrv.lf_hz=[0.04,0.15]
  subjects=[N01,N03]  output=DIR  engine.jobs=1
  --cfg                        print every option with its value

Example:
  beatstress describe "My Study" output=hrv
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import describe_command  # It is imported late, so that --help is quick.

    describe_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
