"""beatstress export [model=]FILE sampling_rate=HZ output=DIR [OPTION=VALUE ...]

Writes a model as a small C library: push a sample, get a verdict and an alarm for each beat.

  model=FILE                   hbm or reactivity, trained with fiducials=device
  model=general                the part of the built-in model that needs the heart rate alone
  rule=any                     or consecutive, majority; set rule.k, rule.n, rule.duration_s
  smoothing=1  threshold=0.5   the mean of so many scores must pass the threshold
  calibration=[0,300]          the seconds of rest that reactivity starts from
  flash_kb=128  ram_kb=8       what the library may take
  --cfg                        print every option with its value

Example:
  beatstress export model=general sampling_rate=250 output=firmware
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import export_command  # It is imported late, so that --help is quick.

    export_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
