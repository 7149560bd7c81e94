"""What the families of lives share: θ^k is the mean of t^k, and units may be right-censored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from poi_bayes.checks import COUNT, NOT_NEGATIVE, SMALLEST, InputError, Rule, Values, refuse, whole
from poi_bayes.distributions.base import Conjugate
from poi_bayes.distributions.inverse_gamma import InverseGamma
from poi_bayes.families.base import Bounds, Family, Layout
from poi_bayes.families.data import Data
from poi_bayes.numerics import Floats, Mask, Numbers, floats
from poi_bayes.text import counted

_UPPER = Rule("a time, or inf for a unit that is still running", 0.0, np.inf)


class InspectionDataError(InputError):
    """Failures known only to lie between two ages, which no family here can fit."""

    def __init__(self, evidence: str, advice: str = "") -> None:
        super().__init__(
            f"{evidence}. These are inspection data (interval- or left-censored), which cannot be "
            f"fitted: each failure needs its exact time. {advice}".strip()
        )


@dataclass(frozen=True)
class LifetimeFamily(Family):
    units = "failures"
    outcome = "life"
    discrete = False
    layout = Layout("times", NOT_NEGATIVE, size_rule=whole(0), censored=True)

    @property
    def power(self) -> float:
        return 1.0

    @property
    def memoryless(self) -> bool:
        return self.power == 1

    def kernel(self, size: Numbers, total: Numbers) -> InverseGamma:
        return InverseGamma(self.power * size, total, self.power)

    def divergence(self, mle: Floats, theta: Numbers) -> Floats:
        ratio = np.minimum(self.tau(mle / theta), 1e300)
        return floats(ratio - 1 - np.log(ratio))

    def information(self, theta: Numbers) -> Numbers:
        return (self.power / theta) ** 2

    def tau(self, theta: Numbers) -> Numbers:
        return theta if self.power == 1 else np.power(theta, self.power)

    def from_tau(self, tau: Numbers) -> Numbers:
        return tau if self.power == 1 else np.power(tau, 1 / self.power)

    def statistic(self, value: Numbers) -> Numbers:
        return self.tau(value)

    def from_statistic(self, statistic: Numbers) -> Numbers:
        return self.from_tau(statistic)

    def total_fault(self, size: Floats, total: Floats) -> tuple[Mask, str]:
        reason = "times add up to 0, or nearly; the total time on test must be at least 1e-30."
        return np.less(self.from_tau(total), SMALLEST), reason

    def observe(self, pm: Any, theta: Any, size: Any, total: Any) -> Any:
        # Failures in a known time: the same kernel in θ, and defined with no failure too.
        expected = pm.math.exp(pm.math.log(total) - self.power * pm.math.log(theta))
        return pm.Poisson("failures", mu=expected, observed=size)

    @property
    def jeffreys(self) -> InverseGamma:
        return InverseGamma(1.0, 0.0, self.power)

    def vague(self, theta: Numbers) -> InverseGamma:
        return InverseGamma(self.power + 1, self.tau(theta), self.power)

    def prior_ess(self, prior: Conjugate) -> Numbers:
        return ((self.power + 1) * (prior.a - 1) - prior.a) / self.power**2

    def _standard(self, total: Numbers, theta: Numbers) -> Numbers:
        return self.tau(self.from_tau(np.maximum(total, 0)) / theta)

    def total_logpdf(self, total: Numbers, size: Numbers, theta: Numbers) -> Floats:
        scale = size * self.power * np.log(theta) + special.gammaln(size)
        return floats(special.xlogy(size - 1, total) - self._standard(total, theta) - scale)

    def total_cdf(self, total: Numbers, size: Numbers, theta: Numbers) -> Floats:
        return floats(special.gammainc(size, self._standard(total, theta)))

    def total_sf(self, total: Numbers, size: Numbers, theta: Numbers) -> Floats:
        return floats(special.gammaincc(size, self._standard(total, theta)))

    def total_quantile(
        self, tail: Numbers, size: Numbers, theta: Numbers, upper: bool = False
    ) -> Floats:
        inverse = special.gammainccinv if upper else special.gammaincinv
        return floats(self.tau(theta) * inverse(size, tail))

    def confidence_bounds(self, size: float, total: float, tail: float, by_clock: bool) -> Bounds:
        """The chi-squared bounds. Stopped by the clock, the next failure was about to come."""
        low = total / special.gammainccinv(size + 1 if by_clock else size, tail)
        high = total / special.gammaincinv(size, tail) if size else np.inf
        return float(self.from_tau(low)), float(self.from_tau(high))

    def outcome_moments(self, theta: Numbers) -> tuple[Numbers, Numbers]:
        first, second = (special.gamma(1 + order / self.power) for order in (1, 2))
        return theta * first, theta**2 * (second - first**2)

    def row_logpdf(self, value: Numbers, size: Numbers, theta: Numbers) -> Floats:
        hazard = np.log(self.power / theta) + special.xlogy(self.power - 1, value / theta)
        return np.where(size > 0, hazard, 0.0) - self.tau(value / theta)

    def failure(self, theta: Numbers, threshold: float) -> tuple[Numbers, Numbers]:
        hazard = self.tau(threshold / theta)
        return -np.expm1(-hazard), np.exp(-hazard)

    def describe(self, size: float, total: float, rows: float) -> str:
        censored = f" and {rows - size:,.0f} censored" if rows > size else ""
        return counted(size, "failure") + censored


class Lifetimes(Data):
    """Rows of a time and the failures in it: 1 for a failed unit, 0 for one still running."""

    def __init__(
        self,
        family: LifetimeFamily,
        times: Values | None,
        censored: Values | None,
        lower: Values | None,
        upper: Values | None,
        counts: Values | None,
        entry: Values | None,
    ) -> None:
        if lower is None and upper is None:
            ages, failed = _from_lists(times, censored)
        elif lower is None or upper is None or times is not None or censored is not None:
            raise InputError("lower and upper go together, in place of times and censored.")
        else:
            ages, failed = _from_bounds(lower, upper)
        repeats = 1.0 if counts is None else _one_each("counts", counts, COUNT, len(ages))
        entries = 0.0 if entry is None else _one_each("entry", entry, NOT_NEGATIVE, len(ages))
        if (late := np.flatnonzero(entries > ages)).size:
            raise InputError(
                f"entry (item {late[0] + 1}) is after that unit's time, {ages[late[0]]:g}; both "
                "must be ages on one clock."
            )
        super().__init__(family, ages, failed, repeats, entries)

    def units(self) -> tuple[Floats, Floats, Floats] | None:
        return None if self.summed else super().units()

    def arguments(self) -> dict[str, Numbers]:
        if self.summed:
            return {"failures": self.size, "total_time": self.total, **self.family.constants}
        failed = self.sizes == 1
        lists = {"times": self.values[failed], "censored": self.values[~failed]}
        if self.entries.any():
            lists["entry"] = np.concatenate([self.entries[failed], self.entries[~failed]])
        return {key: times for key, times in lists.items() if len(times)} | self.family.constants


def _from_lists(times: Values | None, censored: Values | None) -> tuple[Floats, Floats]:
    failed = NOT_NEGATIVE.series("times", [] if times is None else times, empty=True)
    running = NOT_NEGATIVE.series("censored", [] if censored is None else censored, empty=True)
    if not len(failed) + len(running):
        raise InputError("times is empty; give at least one failure time or censored time.")
    like_flags = len(running) == len(failed) and set(running) <= {0, 1} and 0 in running
    if like_flags or (len(running) and np.asarray(censored).dtype == bool):
        raise refuse(
            "censored", running.tolist(), "the running times of units that did not fail, not flags"
        )
    return np.concatenate([failed, running]), np.repeat([1.0, 0.0], [len(failed), len(running)])


def _from_bounds(lower: Values, upper: Values) -> tuple[Floats, Floats]:
    lows = NOT_NEGATIVE.series("lower", lower)
    highs = _one_each("upper", upper, _UPPER, len(lows))
    if (reversed_at := np.flatnonzero(highs < lows)).size:
        row = reversed_at[0]
        raise refuse(f"upper (item {row + 1})", highs[row], f"at least its lower, {lows[row]:g}")
    if (intervals := np.flatnonzero(np.isfinite(highs) & (highs > lows))).size:
        row = intervals[0]
        raise InspectionDataError(f"Item {row + 1} failed between {lows[row]:g} and {highs[row]:g}")
    return lows, np.isfinite(highs).astype(float)


def _one_each(field: str, given: Values, rule: Rule, rows: int) -> Floats:
    values = rule.series(field, given)
    if len(values) not in (1, rows):
        raise InputError(
            f"{field} has {len(values)} values for {rows} times; give one for all, or one for each "
            "(the failures' first, then the censored units')."
        )
    return np.broadcast_to(values, rows)
