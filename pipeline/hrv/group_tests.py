"""The tests of a stress study, on plain arrays: t tests, a linear model, and the ANOVA.

Their results equal those of R's `t.test`, of `lm` with HC3 errors, and of the package afex.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from pipeline.arrays import Floats

FEWEST = 3
"""An arm needs this many subjects. With two, a test says next to nothing of the spread."""
_ROUNDING = 1e-10


class UntestableError(Exception):
    """These values give no test, and the text says why."""


@dataclass(frozen=True)
class TTest:
    difference: float
    standard_error: float
    df: float
    effect_size: float

    @property
    def t(self) -> float:
        return self.difference / self.standard_error

    @property
    def p(self) -> float:
        return float(2 * special.stdtr(self.df, -abs(self.t)))

    def interval(self, confidence: float) -> tuple[float, float]:
        half = special.stdtrit(self.df, (1 + confidence) / 2) * self.standard_error
        return self.difference - half, self.difference + half

    def effect_size_interval(self, confidence: float) -> tuple[float, float]:
        """Invert the noncentral t distribution (Steiger and Fouladi, 1997)."""
        if self.difference == 0:
            return math.nan, math.nan
        ends = []
        for share_below in ((1 + confidence) / 2, (1 - confidence) / 2):
            noncentrality = special.nctdtrinc(self.df, share_below, abs(self.t))
            ends.append(float(noncentrality * self.effect_size / abs(self.t)))
        return min(ends), max(ends)


def paired_t(differences: Floats) -> TTest:
    """The effect size is Cohen's d_z, the mean difference over its standard deviation."""
    count = len(differences)
    if count < FEWEST:
        raise UntestableError(f"only {count} of the {FEWEST} subjects needed have both values")
    sd = _checked_spread(differences.std(ddof=1))
    mean = float(differences.mean())
    return TTest(mean, sd / math.sqrt(count), count - 1, mean / sd)


def welch_t(one: Floats, other: Floats) -> TTest:
    """The effect size is Hedges' g, with the pooled standard deviation."""
    sd = _pooled_sd(one, other)
    shares = [arm.var(ddof=1) / len(arm) for arm in (one, other)]
    df = sum(shares) ** 2 / (shares[0] ** 2 / (len(one) - 1) + shares[1] ** 2 / (len(other) - 1))
    difference = float(one.mean() - other.mean())
    g = _hedges_factor(len(one) + len(other) - 2) * difference / sd
    return TTest(difference, math.sqrt(sum(shares)), float(df), g)


def adjusted_t(one: Floats, other: Floats, covariates: Floats) -> TTest:
    """Give the arms' coefficient in a linear model. `covariates` has a row for each value."""
    from statsmodels.regression.linear_model import OLS  # It takes a second to import.

    sd = _pooled_sd(one, other)
    arm = np.repeat([1.0, 0.0], [len(one), len(other)])
    design = np.column_stack([np.ones(len(arm)), arm, covariates])
    if len(arm) < design.shape[1] + 2:
        raise UntestableError("there are too few subjects for these covariates")
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise UntestableError(
            "a covariate is the same for all, or follows from the others or the arm"
        )
    leverage = np.sum(np.linalg.qr(design)[0] ** 2, axis=1)
    if leverage.max() > 1 - 1e-8:
        raise UntestableError("one subject alone has one of a covariate's values")
    fit = OLS(np.concatenate([one, other]), design).fit(cov_type="HC3")
    difference = float(fit.params[1])
    g = _hedges_factor(fit.df_resid) * difference / sd
    return TTest(difference, _checked_spread(fit.bse[1]), float(fit.df_resid), g)


def _pooled_sd(one: Floats, other: Floats) -> float:
    _check_arms([one, other])
    squares = sum((len(arm) - 1) * arm.var(ddof=1) for arm in (one, other))
    return _checked_spread(math.sqrt(squares / (len(one) + len(other) - 2)))


def _hedges_factor(df: float) -> float:
    return math.exp(math.lgamma(df / 2) - math.lgamma((df - 1) / 2)) / math.sqrt(df / 2)


def _check_arms(arms: Sequence[Floats]) -> None:
    smallest = min(len(arm) for arm in arms)
    if smallest < FEWEST:
        whose = "an arm" if len(arms) > 1 else "it"
        raise UntestableError(f"{whose} has only {smallest} of the {FEWEST} subjects needed")


def _checked_spread(spread: float) -> float:
    if spread <= _ROUNDING:
        raise UntestableError("the values do not vary between subjects")
    return float(spread)


@dataclass(frozen=True)
class FTest:
    """Its degrees of freedom have Greenhouse and Geisser's correction, `epsilon`, in them."""

    f: float
    df1: float
    df2: float
    epsilon: float

    @property
    def p(self) -> float:
        return float(special.fdtrc(self.df1, self.df2, self.f))

    @property
    def partial_eta_squared(self) -> float:
        return self.f * self.df1 / (self.f * self.df1 + self.df2)

    def eta_interval(self, confidence: float) -> tuple[float, float]:
        """Invert the noncentral F distribution (Steiger, 2004)."""
        ends = []
        for share_below in ((1 + confidence) / 2, (1 - confidence) / 2):

            def excess(noncentrality: float, share: float = share_below) -> float:
                below = special.ncfdtr(self.df1, self.df2, noncentrality, self.f)
                return float(np.nan_to_num(below) - share)

            found = 0.0
            if excess(0.0) > 0:
                found = optimize.brentq(excess, 0.0, 100 * (self.f * self.df1 + 10))
            ends.append(found / (found + self.df1 + self.df2 + 1))
        return ends[0], ends[1]


def anova_between(arms: Sequence[Floats]) -> dict[str, FTest]:
    """Each arm has a row for each subject, and a column for each stage.

    The sums of squares are of type III, so each arm weighs the same in the effect of the stage.
    """
    _check_arms(arms)
    stages = arms[0].shape[1]
    overall = [arm @ _mean_over(stages) for arm in arms]
    by_stage = [arm @ _contrasts_among(stages) for arm in arms]
    if len(arms) == 1:
        return {"stage": _test_of_the_mean(by_stage)}
    return {
        "condition": _test_between_arms(overall),
        "stage": _test_of_the_mean(by_stage),
        "condition:stage": _test_between_arms(by_stage),
    }


def anova_within(values: Floats) -> dict[str, FTest]:
    """`values` has the axes subject, condition and stage."""
    count, conditions, stages = values.shape
    if count < FEWEST:
        raise UntestableError(f"only {count} of the {FEWEST} subjects needed have every value")
    cells = values.reshape(count, -1)
    weights = {
        "condition": np.kron(_contrasts_among(conditions), _mean_over(stages)),
        "stage": np.kron(_mean_over(conditions), _contrasts_among(stages)),
        "condition:stage": np.kron(_contrasts_among(conditions), _contrasts_among(stages)),
    }
    return {effect: _test_of_the_mean([cells @ own]) for effect, own in weights.items()}


def _mean_over(levels: int) -> Floats:
    return np.full((levels, 1), 1 / math.sqrt(levels))


def _contrasts_among(levels: int) -> Floats:
    """Give orthonormal columns that span all differences among the levels."""
    with_mean = np.column_stack([np.ones(levels), np.eye(levels)[:, :-1]])
    return np.asarray(np.linalg.qr(with_mean)[0][:, 1:])


def _test_of_the_mean(arms: list[Floats]) -> FTest:
    """Test whether the unweighted mean of the arms' means is zero."""
    mean = np.mean([arm.mean(axis=0) for arm in arms], axis=0)
    its_variance = sum(1 / len(arm) for arm in arms) / len(arms) ** 2
    return _f_test(float(mean @ mean) / its_variance, 1, arms)


def _test_between_arms(arms: list[Floats]) -> FTest:
    mean = np.vstack(arms).mean(axis=0)
    squares = sum(len(arm) * np.sum((arm.mean(axis=0) - mean) ** 2) for arm in arms)
    return _f_test(float(squares), len(arms) - 1, arms)


def _f_test(effect_squares: float, effect_df: int, arms: list[Floats]) -> FTest:
    residuals = np.vstack([arm - arm.mean(axis=0) for arm in arms])
    count, contrasts = residuals.shape
    error = residuals.T @ residuals
    error_squares = _checked_spread(math.sqrt(np.trace(error))) ** 2
    epsilon = float(error_squares**2 / (contrasts * np.sum(error**2)))
    df1 = effect_df * contrasts
    df2 = (count - len(arms)) * contrasts
    f = (effect_squares / df1) / (error_squares / df2)
    return FTest(f, epsilon * df1, epsilon * df2, epsilon)
