"""Subjects whose recordings deserve a look before the results are believed."""

from collections.abc import Iterator

import pandas as pd

from pipeline.report.results import Results, records

_MOST_REJECTED_PERCENT = 30
_MOST_IMBALANCE_POINTS = 15
_LEAST_COVERAGE_PERCENT = 80
_USUAL_BPM = (40, 140)
_FALL_BPM = 2


def flag_subjects(results: Results) -> dict[str, list[str]]:
    """The reasons, for each subject who has any."""
    flags: dict[str, list[str]] = {subject: [] for subject in results.cohort.by_subject()}
    foreseen = {split.foreseen for split in results.settings.split.values()}
    for row in records(results.tables["left_out"]):
        if not row["split"].endswith(", sham") and row["reason"] not in foreseen:
            scope = ", ".join(filter(None, [row["recording"], row["method"], row["split"]]))
            flags[row["subject"]].append(f"left out ({scope}): {row['reason']}")
    beats = results.tables["beats"]
    for subject, own in beats[beats["label"] != "ignore"].groupby("subject"):
        flags[str(subject)] += _oddities(own.groupby("label").sum(numeric_only=True))
    return {subject: reasons for subject, reasons in flags.items() if reasons}


def _oddities(labels: pd.DataFrame) -> Iterator[str]:
    total = labels.sum()
    if not total["nn_s"]:
        return
    if not total["rr_only"]:
        if (rejected := 100 * total["rejected"] / total["beats"]) > _MOST_REJECTED_PERCENT:
            yield f"{rejected:.0f}% of beats rejected"
        shares = 100 * labels["rejected"] / labels["beats"]
        if abs(shares["stress"] - shares["non-stress"]) > _MOST_IMBALANCE_POINTS:
            yield (
                f"{shares['stress']:.0f}% of stress beats rejected, but "
                f"{shares['non-stress']:.0f}% of the others"
            )
    if (covered := 100 * total["nn_s"] / 60 / total["minutes"]) < _LEAST_COVERAGE_PERCENT:
        yield f"normal beats cover only {covered:.0f}% of the scored time"
    if not _USUAL_BPM[0] <= (rate := 60 * total["nn_intervals"] / total["nn_s"]) <= _USUAL_BPM[1]:
        yield f"a mean heart rate of {rate:.0f} bpm; check the sampling rate"
    rates = 60 * labels["nn_intervals"] / labels["nn_s"]
    if (fall := rates["non-stress"] - rates["stress"]) > _FALL_BPM:
        yield f"the heart rate is {fall:.0f} bpm lower under stress; check the stage times"
