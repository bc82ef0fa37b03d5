"""beatstress fetch [NAME] [OPTION=VALUE ...]

Downloads a public cohort, and writes it as a cohort folder with a note of its source and terms.
With no name, it lists the cohorts with their sizes and terms, and says how to get WESAD.

  NAME                 mused, stress-lab, arithmetic or vitastress
  output=DIR           the cohort folder. Default: NAME, in the current folder
  subjects=[S1,S4]     only these
  mirror=URL           a server that has the same files as raw.githubusercontent.com
  --cfg                print every option with its value

Example:
  beatstress fetch mused
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import fetch_command  # It is imported late, so that --help is quick.

    fetch_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
