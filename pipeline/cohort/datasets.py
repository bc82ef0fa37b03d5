"""The values of the option `dataset`: there is one class of options for each kind of cohort."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le, MinLen

Count = Annotated[int, Ge(0), Le(5000)]
Text = Annotated[str, MinLen(1)]
Names = Annotated[tuple[Text, ...], MinLen(1)]


@dataclass(frozen=True)
class SimulatedDataset:
    """Made-up people in the shape of the published study."""

    name: Literal["simulated"] = "simulated"
    firefighters: Count = 13
    """The cohort has this many firefighters, who are named FF01, FF02 and so on."""
    controllers: Count = 11
    """The cohort has this many air traffic controllers, who are named ATC01, ATC02 and so on."""
    recordings: Annotated[int, Ge(1), Le(10)] = 1
    """Each subject makes this many visits, with one recording each."""
    minutes: Annotated[float, Ge(5), Le(1440)] = 60.0
    """A visit lasts this many minutes, and its stages grow or shrink in proportion."""
    sampling_rate: Annotated[float, Ge(100), Le(4000)] = 500.0
    """The ECG is sampled at this rate, in Hz."""
    seed: Annotated[int, Ge(0)] = 0
    """Another seed gives other people. A subject follows from the seed and their name alone."""


@dataclass(frozen=True)
class FolderDataset:
    """Your recordings, with the tables `recordings` and `protocol`."""

    path: Text | Names
    """The cohort is read from this folder. Several cohorts are given as `[DIR,DIR]`."""
    name: Literal["folder"] = "folder"
    stress_stages: tuple[str, ...] = ("TSST",)
    """Stages with these names count as stress, unless the protocol gives them a label."""
    times: Literal["auto", "seconds", "minutes", "mm:ss", "hh:mm", "hh:mm:ss", "clock"] = "auto"
    """The protocol's times are read in this way. `auto` takes the one that fits the recordings."""
    placebo: Text | None = None
    """No stage of this condition counts as stress, whatever its name or label."""

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,) if isinstance(self.path, str) else self.path


@dataclass(frozen=True)
class WesadDataset:
    """The public WESAD data set (Schmidt et al. 2018)."""

    path: Text
    """WESAD is read from this folder or zip file, as it was downloaded."""
    name: Literal["wesad"] = "wesad"
    meditation: bool = True
    """If this is true, meditation counts as non-stress. Else it is ignored, as in the paper."""


Dataset = SimulatedDataset | FolderDataset | WesadDataset
