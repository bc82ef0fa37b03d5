"""The columns of Tables II and III.

A column is declared once, here. The result files, the report, MLflow and the manual all follow.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

Limits = tuple[float, float]
ANY: Limits = (-inf, inf)
POSITIVE: Limits = (0.0, inf)
SHARE: Limits = (0.0, 1.0)
PERCENT: Limits = (0.0, 100.0)


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    meaning: str
    digits: int = 1
    """The report rounds it to this many decimals."""
    limits: Limits = POSITIVE
    """It can take the values between these limits, and its interval stays within them."""
    compared: bool = False
    """If true, the differences between methods are tested."""
    headline: bool = False
    """If true, DVC's metrics and MLflow's run of the whole study show it."""
    counted: bool = False
    """If true, it is summed over subjects and not averaged."""
    shown: Literal["with interval", "plain", "aside"] = "with interval"
    """This says how the report shows it. A column that is `aside` goes in a table of its own."""


# fmt: off
FIVE_SCORES = (
    Column(
        "accuracy", "Accuracy", "The share of samples whose verdict is right",
        digits=3, limits=SHARE, compared=True,
    ),
    Column(
        "precision", "Precision", "The share of stress verdicts that are right",
        digits=3, limits=SHARE, compared=True,
    ),
    Column(
        "recall", "Recall", "The share of stress samples that get a stress verdict",
        digits=3, limits=SHARE, compared=True,
    ),
    Column(
        "f1", "F1", "The harmonic mean of precision and recall",
        digits=3, limits=SHARE, compared=True, headline=True,
    ),
    Column(
        "auroc", "AUROC", "The chance that a stress sample outscores a non-stress one",
        digits=3, limits=SHARE, compared=True, headline=True,
    ),
)

TABLE2_COLUMNS = (
    *FIVE_SCORES,
    Column(
        "balanced_accuracy", "Balanced accuracy",
        "The mean of the accuracies on stress and on non-stress samples; 0.5 is chance",
        digits=3, limits=SHARE,
    ),
)

BUDGET_COLUMNS = (
    Column(
        "budget_delay_s", "Delay at budget (s)",
        "From an event's onset to its first score above the subject's threshold at the budget of "
        "false alarms. A miss counts as the event's length",
        digits=0, compared=True, headline=True,
    ),
    Column(
        "chance_delay_s", "Chance delay (s)", "The same for the scores shifted in time",
        digits=0, headline=True, shown="plain",
    ),
    Column(
        "budget_perfect_delay_s", "Perfect delay (s)",
        "The same for a classifier that knows the labels: what the window imposes",
        digits=0, shown="plain",
    ),
    Column(
        "budget_caught_percent", "Caught at budget (%)", "Events caught at the budget",
        digits=0, limits=PERCENT, headline=True,
    ),
    Column(
        "chance_caught_percent", "Chance caught (%)", "The same for the scores shifted in time",
        digits=0, limits=PERCENT, headline=True, shown="plain",
    ),
    Column(
        "budget_used_percent", "Budget used (%)",
        "The non-stress minutes that do hold a false alarm. Minutes are whole, so this falls "
        "short of the budget where there are few",
        limits=PERCENT, shown="plain",
    ),
)

ONSET_COLUMNS = (
    Column("events", "Events", "Stress events measured", digits=0, counted=True, shown="aside"),
    Column(
        "unusable_events", "Unusable events",
        "Events with no usable signal, which every measure of this table leaves out",
        digits=0, counted=True, shown="aside",
    ),
    Column(
        "d_percent", "D (%)",
        "From an event's onset to the nearest stress verdict, in % of the event's length",
        digits=2, compared=True, headline=True,
    ),
    Column(
        "chance_d_percent", "Chance D (%)",
        "The same for the verdicts shifted in time. It is small for a method with many verdicts, "
        "however little they know",
        digits=2, shown="plain",
    ),
    Column(
        "d_perfect_percent", "Perfect D (%)", "The same for a classifier that knows the labels",
        digits=2, shown="aside",
    ),
    Column(
        "trigger_percent", "Trigger (%)",
        "From the onset to the first stress verdict since the last event, likewise",
        limits=ANY, compared=True,
    ),
    Column(
        "trigger_perfect_percent", "Perfect trigger (%)",
        "The same for a classifier that knows the labels",
        limits=ANY, shown="aside",
    ),
    Column(
        "missed_events", "Missed events", "Events without a trigger",
        digits=0, counted=True, shown="aside",
    ),
    Column(
        "feasible_percent", "Feasible trigger (%)",
        "Events whose trigger lies within `detection.feasible_percent`",
        limits=PERCENT, shown="aside",
    ),
)

ALARM_COLUMNS = (
    Column(
        "delay_s", "Delay (s)", "From the onset of a caught event to its first moment in alarm",
        compared=True,
    ),
    Column("caught_percent", "Caught (%)", "Events with an alarm", limits=PERCENT, shown="aside"),
    Column(
        "caught_in_time_percent", "Caught in time (%)",
        "Events whose delay is at most `detection.within_s`",
        limits=PERCENT, shown="aside",
    ),
    Column(
        "false_alarms_per_hour", "False alarms (/h)",
        "Alarms that start in non-stress time, for each hour of it",
        compared=True, headline=True,
    ),
    Column(
        "time_in_alarm_percent", "In alarm (%)", "The share of non-stress time in alarm",
        limits=PERCENT, headline=True,
    ),
)

RESOLUTION_COLUMNS = (
    Column(
        "window_s", "Window (s)", "The time behind one smoothed verdict", digits=2, shown="plain"
    ),
    Column("memory_s", "Memory (s)", "How far back it looks, its baseline aside", shown="plain"),
    Column(
        "resolution_s", "Resolution (s)", "From one verdict to the next", digits=2, shown="plain"
    ),
)
# fmt: on

TABLE3_COLUMNS = (*BUDGET_COLUMNS, *ONSET_COLUMNS, *ALARM_COLUMNS, *RESOLUTION_COLUMNS)
COLUMNS = {column.name: column for column in (*TABLE2_COLUMNS, *TABLE3_COLUMNS)}
METRICS = tuple(column.name for column in FIVE_SCORES)


def columns_of(table: str) -> list[Column]:
    return list({"table2": TABLE2_COLUMNS, "table3": TABLE3_COLUMNS}[table])
