"""The stages in which a subject walked or ran, and the caution that names them: locomotion.csv."""

from collections.abc import Iterator

import pandas as pd

from pipeline.cohort.manifest import Cohort
from pipeline.errors import listing

SPAN_COLUMNS = {"subject": "str", "recording": "str", "start": "float", "end": "float"}
_STAGE_COLUMNS = {
    "subject": "str", "recording": "str", "stage": "str", "start": "float", "label": "str",
    "locomotion_s": "float", "locomotion_percent": "float",
}  # fmt: skip

# A few steps to a chair do not make a stage one of exercise.
_LEAST_S = 20
_LEAST_PERCENT = 10
_MOST_STAGES_NAMED = 8
_MOST_SUBJECTS_NAMED = 4


def stages_with_locomotion(spans: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """A row for each stage of a recording that these spans of locomotion fill much of."""
    by_recording = dict(list(spans.groupby(["subject", "recording"])))
    rows = []
    for entry in cohort.entries:
        own = by_recording.get((entry.subject, entry.recording))
        if own is None:
            continue
        for stage in entry.protocol.stages:
            inside = own[["start", "end"]].clip(stage.start, stage.end)
            seconds = float((inside["end"] - inside["start"]).sum())
            percent = 100 * seconds / (stage.end - stage.start)
            if seconds >= _LEAST_S and percent >= _LEAST_PERCENT:
                whose = [entry.subject, entry.recording, stage.name, stage.start, stage.label]
                rows.append([*whose, seconds, percent])
    return pd.DataFrame(rows, columns=list(_STAGE_COLUMNS)).astype(_STAGE_COLUMNS)


def explain_locomotion(stages: pd.DataFrame) -> Iterator[str]:
    named = []
    for stage, rows in stages.groupby("stage", sort=False):
        subjects = listing(rows["subject"].unique(), _MOST_SUBJECTS_NAMED)
        named.append(f"{stage} ({subjects})")
    if named:
        where = listing(named, _MOST_STAGES_NAMED)
        yield (
            f"The accelerometer suggests walking or running in {where}. "
            "Such locomotion raises the heart rate more than stress does. Those stages were "
            "measured and scored as any other; see locomotion.csv."
        )
