"""How often the rules of the report name a winner, and how often its intervals cover the truth.

Cohorts of subjects' measures are drawn with a seed. Every method in them is far above chance, so
that only the tests stand between no difference and a winner.
"""

import numpy as np
import pandas as pd
from scipy import stats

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
    return Contest(rows, [("hbm", "whrv")], Statistics())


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


def our_interval(values: np.ndarray) -> tuple[float, float]:
    return Statistics().interval(values, 0)[1:]


def student_interval(values: np.ndarray) -> tuple[float, float]:
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return values.mean() - half, values.mean() + half


def bootstrap_t_interval(values: np.ndarray) -> tuple[float, float]:
    drawn = np.random.default_rng(0).choice(values, (2000, len(values)))
    errors = np.maximum(drawn.std(axis=1, ddof=1), 1e-12) / np.sqrt(len(values))
    high, low = np.quantile((drawn.mean(axis=1) - values.mean()) / errors, [0.025, 0.975])
    return values.mean() - low * stats.sem(values), values.mean() - high * stats.sem(values)


def bca_interval(values: np.ndarray) -> tuple[float, float]:
    return stats.bootstrap([values], np.mean, n_resamples=2000, rng=0).confidence_interval


INTERVALS = {
    "ours": our_interval,
    "Student": student_interval,
    "bootstrap-t": bootstrap_t_interval,
    "BCa": bca_interval,
}


def interval_ends(measure: str, count: int, cohorts: int, interval: str) -> np.ndarray:
    draw, _ = MEASURES[measure]
    random = np.random.default_rng(count)
    return np.array([INTERVALS[interval](draw(random, count)) for _ in range(cohorts)])


def coverage(measure: str, count: int, cohorts: int = COHORTS, interval: str = "ours") -> float:
    _, truth = MEASURES[measure]
    low, high = interval_ends(measure, count, cohorts, interval).T
    return float(100 * np.mean((low <= truth) & (truth <= high)))


def main() -> None:
    named = pd.DataFrame({n: 100 * (winners(n) != "").mean() for n in SIZES})
    print(f"% of {COHORTS} null cohorts with a winner, by n (at most 7)", named.round(1), sep="\n")
    print("% of 95% intervals that cover the truth (ours: at least 90)")
    for interval in INTERVALS:
        covered = {n: {m: coverage(m, n, interval=interval) for m in MEASURES} for n in SIZES}
        widths = [np.diff(interval_ends("a delay", n, COHORTS, interval)) for n in SIZES]
        print(interval, pd.DataFrame(covered).round(1), sep="\n")
        print("median width of a delay's (s):", *(f"{np.median(w):.3g}" for w in widths))
    found = 100 * (winners(25, lead=0.10)["localises"] == "whrv").mean()
    print(
        f"A lead of 0.10 AUROC with an SD of {_SD} is found in {found:.1f}% at n = 25 (at least 70)"
    )
