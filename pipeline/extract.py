"""beatstress extract [input=]FILE output=FILE.csv [OPTION=VALUE ...]

Turns one recording into a table, and says what it found in the file.

  method=hbm           the samples of a method, such as hbm or whrv.
                       Without it: every beat, with its six points and its status
  channel=NAME         where the names do not single out the ECG
  sampling_rate=HZ     where the file gives none
  fiducials=paper  gate=paper  calibration=[0,300]
  --cfg                print every option with its value

The output is CSV, or TSV or Parquet by its ending.

Example:
  beatstress extract night.edf output=windows.csv method=whrv
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import extract_command  # It is imported late, so that --help is quick.

    extract_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
