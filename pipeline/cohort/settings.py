"""The options of each kind of cohort."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le, MinLen

Count = Annotated[int, Ge(0), Le(5000)]


@dataclass(frozen=True)
class SimulatedDataset:
    name: Literal["simulated"] = "simulated"
    firefighters: Count = 13
    controllers: Count = 11
    recordings: Annotated[int, Ge(1), Le(10)] = 1
    minutes: Annotated[float, Ge(5), Le(1440)] = 60.0
    sampling_rate: Annotated[float, Ge(100), Le(4000)] = 500.0
    seed: Annotated[int, Ge(0)] = 0


@dataclass(frozen=True)
class FolderDataset:
    path: Annotated[str, MinLen(1)]
    name: Literal["folder"] = "folder"
    stress_stages: tuple[str, ...] = ("TSST",)
    times: Literal["auto", "seconds", "minutes", "mm:ss", "hh:mm", "hh:mm:ss", "clock"] = "auto"


@dataclass(frozen=True)
class WesadDataset:
    path: Annotated[str, MinLen(1)]
    name: Literal["wesad"] = "wesad"
    meditation: bool = True


Dataset = SimulatedDataset | FolderDataset | WesadDataset
