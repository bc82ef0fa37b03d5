"""The options of each kind of cohort."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le, MinLen

from pipeline.parts import BY_NAME

Count = Annotated[int, Ge(0), Le(5000)]
Text = Annotated[str, MinLen(1)]
Names = Annotated[tuple[Text, ...], MinLen(1)]


@dataclass(frozen=True)
class SimulatedDataset:
    """Made-up people in the shape of the published study."""

    name: Literal["simulated"] = "simulated"
    firefighters: Count = 13
    """Subjects named FF01, FF02 and so on."""
    controllers: Count = 11
    """Subjects named ATC01, ATC02 and so on."""
    recordings: Annotated[int, Ge(1), Le(10)] = 1
    """Visits of each subject."""
    minutes: Annotated[float, Ge(5), Le(1440)] = 60.0
    """The length of a visit. The stages scale with it."""
    sampling_rate: Annotated[float, Ge(100), Le(4000)] = 500.0
    """Of the ECG, in Hz."""
    seed: Annotated[int, Ge(0)] = 0
    """A subject follows from this and their name alone."""


@dataclass(frozen=True)
class FolderDataset:
    """Your recordings, with the tables `recordings` and `protocol`."""

    path: Text | Names
    """The cohort folder, or several as `[DIR,DIR]`."""
    name: Literal["folder"] = "folder"
    stress_stages: tuple[str, ...] = ("TSST",)
    """The stages that are stress, where the protocol gives them no label."""
    times: Literal["auto", "seconds", "minutes", "mm:ss", "hh:mm", "hh:mm:ss", "clock"] = "auto"
    """How the protocol writes its times."""

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,) if isinstance(self.path, str) else self.path


@dataclass(frozen=True)
class WesadDataset:
    """The public WESAD data set (Schmidt et al. 2018)."""

    path: Text
    """Its folder or zip, as downloaded."""
    name: Literal["wesad"] = "wesad"
    meditation: bool = True
    """Whether meditation counts as non-stress. Schmidt et al. leave it out."""


Dataset = SimulatedDataset | FolderDataset | WesadDataset


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    dataset: Annotated[Dataset, BY_NAME]
    subjects: Names | None = None
    """Only these subjects."""


@dataclass(frozen=True)
class Calibration:
    stage: Text = "baseline"
    """The stage that calibrated methods take as a person's reference, and changes are from."""
    fallback_s: Annotated[float, Gt(0)] = 300.0
    """Without that stage, they take so many seconds from the recording's start."""
    share: Annotated[float, Gt(0), Le(1)] = 1.0
    """They take this share of either, from its start. The remainder can be scored as rest."""
