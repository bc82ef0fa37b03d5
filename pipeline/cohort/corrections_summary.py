"""What became of a cohort's corrections, in words. The table is corrections_applied.csv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.rounding import counted

_DONE = {
    "add": ("beat", "added"),
    "remove": ("beat", "removed"),
    "reject": ("beat", "rejected"),
    "accept": ("beat", "accepted"),
    "move_r": ("R peak", "moved"),
    "move_t_peak": ("T peak", "moved"),
    "move_t_end": ("T end", "moved"),
}
_NAMED = 5


def count_corrections(outcomes: pd.DataFrame) -> str:
    """Give the sentence for a methods paragraph. Only the corrections that took effect count."""
    applied = outcomes[outcomes["took_effect"]]
    recordings = [rows for _, rows in applied.groupby(["subject", "recording"])]
    counts = applied["action"].value_counts()
    parts = []
    for action, (noun, done) in _DONE.items():
        if action in counts:
            parts.append(f"{counted(counts[action], noun)} {done}")
    if "drop_marks" in counts:
        parts.append(f"the wave marks dropped in {counted(counts['drop_marks'], 'place')}")
    if "exclude" in counts:
        seconds = sum(_excluded_s(rows[rows["action"] == "exclude"]) for rows in recordings)
        parts.append(f"{counted(counts['exclude'], 'span')} of {seconds:,.0f} s in all excluded")

    sentence = "No beat was corrected manually"
    if parts:
        sentence = (
            f"We made {counted(len(applied), 'manual correction')} in "
            f"{counted(len(recordings), 'recording')} ({', '.join(parts)})"
        )
    failed = int((outcomes["problem"] != "").sum())
    if failed:
        sentence += f"; {counted(failed, 'correction')} did not match the beats"
    return f"{sentence}."


def explain_unapplied(outcomes: pd.DataFrame) -> Iterator[str]:
    failed = outcomes[outcomes["problem"] != ""]
    for row in failed[:_NAMED].to_dict("records"):
        yield (
            f"The correction in row {row['row']} ({row['subject']}: {row['action']} at "
            f"{row['start']:.2f} s) was not applied: {row['problem']}. Correct or delete that row."
        )
    if len(failed) > _NAMED:
        yield f"Nor were {len(failed) - _NAMED:,} more, which corrections_applied.csv lists."


def _excluded_s(rows: pd.DataFrame) -> float:
    """Time in which spans overlap counts once."""
    starts, ends = rows[["start", "end"]].dropna().sort_values("start").to_numpy(float).T
    reached = np.maximum.accumulate(np.append(0.0, ends))
    return float(np.sum(reached[1:] - np.maximum(starts, reached[:-1])))
