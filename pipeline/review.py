"""beatstress review DIR [OPTION=VALUE ...]

Serves a page on this computer for checking the beats of each recording, and correcting them.
Each edit is saved at once to corrections.csv in the cohort folder, and every command applies it.
Who has checked which recording is kept in reviews.csv, and counted in the methods paragraphs.

  DIR                  the cohort folder; short for dataset=folder dataset.path=DIR
  port=8766            0 takes a free one
  subjects=[N01,N03]   only these
  --cfg                print every option with its value

Example:
  beatstress review "My Study"
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import review_command  # It is imported late, so that --help is quick.

    review_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
