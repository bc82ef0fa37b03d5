"""What a study will run."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Plan:
    """The plan is all that was asked for, less what the cohort cannot support."""

    methods: list[str]
    splits: list[str]
    analyses: list[str]
    skipped: list[str]
    hide_calibration: bool
    """If true, splits across subjects leave the calibration span unscored, for every method."""
    doubts: dict[str, Literal["future", "memory", "trained"]] = field(default_factory=dict)
    """A method is in doubt if it uses the future, if it looks further back than it says, or if it
    is a saved model that was trained on this cohort."""
    model: str = ""
    """If a saved model is scored, this describes it in words."""
    overlap: str = ""
    """This says which of the cohort's recordings the saved model was trained on."""
    placebo: bool = False
    """If true, some stage is stress under one condition and non-stress under another."""
    unchecked: list[str] = field(default_factory=list)
    """Each sentence says that a method could not be checked for use of the future, and why."""
