"""How often the rules of the report name a winner, and how often its intervals cover the truth.

Cohorts of subjects' measures are drawn with a seed. Every method in them is far above chance, so
that only the tests stand between no difference and a winner.
"""

import numpy as np
import pandas as pd

from pipeline.evaluation.claims.contest import AUROC, DELAY, Contest
from pipeline.evaluation.statistics import Statistics

COHORTS = 1000
SIZES = (3, 4, 6, 8, 12, 18, 25)
_VARIANTS = pd.DataFrame({"method": ["hbm", "hbm", "whrv"], "smoothing": [1, 16, 1]})
_SD = 0.14
"""Of the difference in AUROC between two methods, over subjects."""
MEASURES = {
    "a difference": (lambda random, n: random.normal(0, _SD, n), 0.0),
    "an AUROC near 1": (lambda random, n: random.beta(8, 1, n), 8 / 9),
    "a delay": (lambda random, n: random.gamma(2, 50, n), 100.0),
}


def contest(random: np.random.Generator, count: int, lead: float = 0.0) -> Contest:
    """HBM in two smoothings against W-HRV, whose AUROC is higher by `lead`."""
    rows = pd.DataFrame({"subject": range(count)}).merge(_VARIANTS, how="cross")

    def scores() -> np.ndarray:
        return random.normal(0.75, _SD / np.sqrt(2), len(rows))

    auroc, who = scores() + lead * (rows["method"] == "whrv"), rows["subject"]
    rows = rows.assign(
        auroc=auroc,
        instant_auroc=auroc,
        sham_mean_auroc=np.nan,
        budget_delay_s=random.gamma(2, 50, len(rows)),
        chance_delay_s=600.0,
        over_heart_rate_calibrated=auroc - scores()[who],
        over_clock=auroc - scores()[who],
    )
    return Contest(rows, ["hbm", "whrv"], Statistics())


def winners(count: int, cohorts: int = COHORTS, lead: float = 0.0) -> pd.DataFrame:
    """A row a cohort, and for each question the winning method, if any."""
    random = np.random.default_rng(count)
    rows = [
        {
            "localises": own.winner(AUROC),
            "detects": own.winner(DELAY),
            "beats_heart_rate": own.winner_against("heart_rate_calibrated"),
            "timetable": own.winner_against("clock"),
        }
        for own in (contest(random, count, lead) for _ in range(cohorts))
    ]
    return pd.DataFrame(rows).map(lambda winner: winner.method if winner else "")


def coverage(measure: str, count: int, cohorts: int = COHORTS) -> float:
    (draw, truth), random = MEASURES[measure], np.random.default_rng(count)
    ends = np.array([Statistics().interval(draw(random, count), 0)[1:] for _ in range(cohorts)])
    return float(100 * np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])))


def main() -> None:
    named = pd.DataFrame({n: 100 * (winners(n) != "").mean() for n in SIZES})
    print(f"% of {COHORTS} null cohorts with a winner, by n (at most 7)", named.round(1), sep="\n")
    covered = pd.DataFrame({n: {name: coverage(name, n) for name in MEASURES} for n in SIZES})
    print("% of 95% intervals that cover the truth (at least 90)", covered.round(1), sep="\n")
    found = 100 * (winners(25, lead=0.10)["localises"] == "whrv").mean()
    print(
        f"A lead of 0.10 AUROC with an SD of {_SD} is found in {found:.1f}% at n = 25 (at least 70)"
    )
