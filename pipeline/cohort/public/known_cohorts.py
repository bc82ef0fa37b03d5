"""The public cohorts: who made each, on what terms, and which files and stages it has.

No signal is part of this package. Three kinds of table in tables/ say all that is needed:

- `sources.csv` has the address, size and SHA-256 of the source files of each recording.
- `NAME.csv` is the protocol of the cohort NAME. tables/README.md credits its stage times.
- `fitted.csv` has the digest by which the general model knows each recording that it has seen.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from pipeline.cohort.manifest import Entry
from pipeline.cohort.protocol import Label, Stage

TABLES = Path(__file__).parent / "tables"


@dataclass(frozen=True)
class SourceFile:
    path: str
    """The path lies below the server's root, and names the owner, repository, commit and file."""
    size_bytes: int
    sha256: str


@dataclass(frozen=True)
class PublicRecording:
    subject: str
    name: str
    file: str
    """The recording gets this file name in the cohort folder."""
    sources: tuple[SourceFile, ...]
    stages: tuple[Stage, ...]


@dataclass(frozen=True)
class PublicCohort:
    name: str
    content: str
    """One line describes the cohort's signal and its tasks."""
    source: str
    terms: str
    citation: str
    cautions: tuple[str, ...]
    """A reader should know these things before trusting a result on the cohort."""
    ending: str = ".edf"

    def recordings(self) -> list[PublicRecording]:
        """List all recordings, in the order of the cohort folder's tables."""
        stages: dict[str, list[Stage]] = {}
        for row in _read_table(f"{self.name}.csv"):
            label = cast(Label, row["label"])
            stage = Stage(row["stage"], float(row["start"]), float(row["end"]), label)
            stages.setdefault(row["recording"], []).append(stage)
        sources: dict[tuple[str, str], list[SourceFile]] = {}
        for row in _read_table("sources.csv"):
            if row["cohort"] == self.name:
                source = SourceFile(row["path"], int(row["bytes"]), row["sha256"])
                sources.setdefault((row["subject"], row["recording"]), []).append(source)
        return [
            PublicRecording(subject, name, name + self.ending, tuple(own), tuple(stages[name]))
            for (subject, name), own in sources.items()
        ]


_NO_LICENCE = "No licence is stated for the data. Ask the authors before you pass them on."

MUSED = PublicCohort(
    name="mused",
    content="A Trier Social Stress Test (TSST); ECG at 130 Hz and chest acceleration.",
    source="https://github.com/WillPowellUk/Modular-Multimodal-Stress-Detector, commit 6bca261",
    terms=_NO_LICENCE,
    citation="Will Powell, the MUSED data set, in Modular-Multimodal-Stress-Detector on GitHub.",
    cautions=(
        "Everyone sits, then stands, and then does the tasks, with no recovery. So posture and "
        "the passing of time are confounded with stress.",
        "The source timed its stages on another clock. They were tied to the moment of standing "
        "up in the accelerometer, and are good to about 10 s.",
        "The stage `baseline` is the first 120 s of sitting, and `rest` is the remainder.",
        "Whether the subjects faced a live panel is not known.",
    ),
)
STRESS_LAB = PublicCohort(
    name="stress-lab",
    content="Stroop, arithmetic and a speech, each with a rest; ECG at 250 Hz and acceleration.",
    source="https://github.com/kuoweien/Stress_Detection_Model, commit 49cda6e",
    terms=_NO_LICENCE,
    citation="Wayne Kuo and colleagues, the repository Stress_Detection_Model.",
    cautions=(
        "The protocol is no TSST, although it has that test's two tasks.",
        "The source has 50 subjects, and this cohort takes half of them.",
        "The experimenter noted the stage times. Typing errors in them were repaired.",
        "The acceleration is in the sensor's counts, and is not calibrated.",
        "`model=general` was fitted on this cohort, so it is no test of that model.",
    ),
)
ARITHMETIC = PublicCohort(
    name="arithmetic",
    content="Rest, and one minute of serial subtraction; ECG at 500 Hz from an EEG study.",
    source=(
        "https://github.com/manel79/EEG-arithmetic-task-Manel-Mestre, commit 4707c0b, "
        "which is a copy of PhysioNet's eegmat"
    ),
    terms="Open Data Commons Attribution License (ODC-By): free to use, with credit.",
    citation=(
        'Zyma et al., "Electroencephalograms during Mental Arithmetic Task Performance", '
        "Data 4(1), 2019; and for PhysioNet, Goldberger et al. 2000."
    ),
    cautions=(
        "Rest and task are separate recordings. The first half of the rest is the `baseline`.",
        "No heartbeat shows in the rest of Subject02 and Subject13, nor in the task of Subject20 "
        "and Subject35.",
        "The task is too short for blocked folds and for the default window of W-HRV.",
        "`model=general` was fitted on this cohort, so it is no test of that model.",
    ),
)
VITASTRESS = PublicCohort(
    name="vitastress",
    content="A cognitive task, a speech, exercise and rests; RR lists from a wearable, no ECG.",
    source="https://github.com/paulvincenz/VitaStress, commit 1792642",
    terms="CC BY-NC 4.0: for non-commercial use only, with credit.",
    citation="The VitaStress data set, in the repository paulvincenz/VitaStress.",
    cautions=(
        "The wearable lost many beats, above all in the speech. Each loss is one long interval.",
        "The stage times come from the buttons in the source's annotations. Exercise is ignored.",
        "`model=general` was fitted on this cohort, so it is no test of that model.",
    ),
    ending=".csv",
)
COHORTS = {cohort.name: cohort for cohort in (MUSED, STRESS_LAB, ARITHMETIC, VITASTRESS)}


def digests_as_fitted(entries: Sequence[Entry]) -> dict[str, str]:
    """Map the digest of each public recording to the one by which the general model knows it.

    A digest is of a file's bytes, and those may change with the library that wrote the file. So
    a public recording is told here by its name together with the times of all its stages.
    """
    fitted = {row["recording"]: row["digest"] for row in _read_table("fitted.csv")}
    stages = {
        recording.name: recording.stages
        for cohort in COHORTS.values()
        for recording in cohort.recordings()
    }
    return {
        entry.digest: fitted[entry.recording]
        for entry in entries
        if entry.recording in fitted and _same_times(entry.protocol.stages, stages[entry.recording])
    }


def _same_times(stages: Sequence[Stage], public: Sequence[Stage]) -> bool:
    """Names and labels may differ, and a stage may have been shortened to fit its recording."""
    if len(stages) != len(public):
        return False
    return all(
        stage.start == other.start and abs(stage.end - other.end) <= 1
        for stage, other in zip(stages, public, strict=True)
    )


def _read_table(name: str) -> list[dict[str, str]]:
    with (TABLES / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
