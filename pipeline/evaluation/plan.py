"""What a study will run."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Plan:
    """All that was asked for, less what the cohort cannot support."""

    methods: list[str]
    splits: list[str]
    analyses: list[str]
    skipped: list[str]
    hide_calibration: bool
    """Whether splits across subjects leave the calibration span unscored, for every method."""
    doubts: dict[str, Literal["future", "memory", "trained"]] = field(default_factory=dict)
    """A user's methods that use the future, or look further back than they say; or a saved
    model that was trained on the cohort."""
    model: str = ""
    """The saved model that is scored, in words."""
    overlap: str = ""
    """Which of the cohort's recordings it was trained on, in words."""
