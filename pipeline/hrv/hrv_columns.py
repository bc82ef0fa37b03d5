"""The measures of a stage, as the tables, the pages and the manual name them."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    title: str
    unit: str
    digits: int
    meaning: str

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


RATE = (
    Column("heart_rate_bpm", "Heart rate", "bpm", 1, "60,000 over `avnn`"),
    Column("avnn", "AVNN", "ms", 0, "The mean interval between normal beats (NN)"),
)
VARIABILITY = (
    Column("sdnn", "SDNN", "ms", 1, "The standard deviation (SD) of the NN intervals"),
    Column("rmssd", "RMSSD", "ms", 1, "The root mean square of the differences of neighbours"),
    Column("pnn50", "pNN50", "%", 1, "The share of neighbours that differ by over 50 ms"),
    Column("sd1", "SD1", "ms", 1, "The SD across the diagonal of the Poincaré plot"),
    Column("sd2", "SD2", "ms", 1, "The SD along the diagonal of the Poincaré plot"),
)
SPECTRUM = (
    Column("lf", "LF", "ms²", 0, "The power in the low-frequency band"),
    Column("hf", "HF", "ms²", 0, "The power in the high-frequency band"),
    Column("lf_hf", "LF/HF", "", 2, "LF over HF"),
)
BREATHING = (
    Column(
        "breaths_per_minute", "Breathing, estimated", "1/min", 1,
        "An estimate: the rate at which the height of the QRS complex swings",
    ),
)  # fmt: skip
WAVES = (
    Column("qt", "QT", "ms", 0, "The median time from QT start to T end"),
    Column("qtc", "QTc Bazett", "ms", 0, "The median of QT over the square root of RR in s"),
    Column(
        "qtc_fridericia", "QTc Fridericia", "ms", 0,
        "The median of QT over the cube root of RR in s",
    ),
    Column("rt", "RT", "ms", 0, "The median time from the R peak to the T peak"),
    Column(
        "t_amplitude", "T amplitude", "file's unit", 3,
        "The median height of T over the isoelectric level; negative if T points against R",
    ),
)  # fmt: skip
MEASURES = (*RATE, *VARIABILITY, *SPECTRUM, *BREATHING, *WAVES)
NAMES = [column.name for column in MEASURES]
LOGARITHMS = {"ln_rmssd": "rmssd", "ln_hf": "hf"}
"""These skewed measures are tested as their natural logarithms."""
CHANGES = [f"{name}_change" for name in NAMES]

REJECTIONS = {
    "rejected_ectopic": ("ectopic", "Ectopic"),
    "rejected_noisy": ("noisy", "Noisy"),
    "rejected_after_gap": ("after_gap", "After a gap"),
    "rejected_movement": ("movement", "Movement"),
    "rejected_in_review": ("rejected_in_review", "In review"),
    "rejected_excluded": ("excluded", "Excluded"),
    "rejected_other": ("", "Other"),
}
"""These columns count the beats that are not normal. Each has a status and a title."""
