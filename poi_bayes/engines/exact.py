"""Posteriors by conjugate forms, else by quadrature, and how far they lie from POI."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from poi_bayes.distributions.base import Conjugate, Density
from poi_bayes.distributions.integrals import shortest_interval
from poi_bayes.distributions.modes import local_modes, rises_without_limit
from poi_bayes.numerics import Array
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.priors import Prior, named
from poi_bayes.priors.resolved import ResolvedPrior

MATCH = 1e-4
ONE_SIGMA = (float(ndtr(-1)), float(ndtr(1)))
VERDICTS = np.array(["matches", "close", "diverges", ""], dtype=object)


@dataclass(frozen=True, eq=False)
class Fit:
    """One prior and its posterior, for one data set or a batch."""

    experiment: Experiment
    resolved: ResolvedPrior

    @cached_property
    def posterior(self) -> Density:
        return self.resolved.law.times(self.experiment.likelihood)

    @cached_property
    def spread(self) -> Array:
        """Half the width of the central 68.27% interval, which is finite where the sd is not."""
        low, high = self.posterior.quantiles(*ONE_SIGMA)
        return (high - low) / 2

    @property
    def exists(self) -> Array:
        """False where the prior itself is undefined."""
        numbers = [weight for weight, _ in self.posterior.parts]
        if isinstance(self.posterior, Conjugate):
            numbers.append(self.posterior.a)
        return ~np.isnan(sum(numbers)) & np.ones(np.shape(self.experiment.size), dtype=bool)

    def interval(self, probability: float) -> Array:
        return self.posterior.quantiles((1 - probability) / 2, (1 + probability) / 2)


def fit(experiment: Experiment, prior: Prior) -> Fit:
    return Fit(experiment, prior.given(experiment))


class PoiReference:
    """Measures a MAP against POI, in units of the induced posterior's spread."""

    def __init__(self, experiment: Experiment, close: float) -> None:
        self.induced = Fit(experiment, named.induced(experiment))
        self._estimate, self._close = experiment.estimate, close
        self.unit = np.where(np.isfinite(self.induced.spread), self.induced.spread, np.nan)
        # With one failure the spread can be 1e16 times the estimate, and every shift near zero.
        self.too_wide = (experiment.size > 0) & ~np.isfinite(self.induced.posterior.mean)

    def shift(self, mode: Array) -> Array:
        return (mode - self._estimate) / self.unit

    def distance(self, mode: Array) -> Array:
        """|shift|, but never measured by a spread that dwarfs the estimate itself."""
        unit = np.where(self.too_wide, np.fmin(self.unit, self._estimate), self.unit)
        return np.abs(mode - self._estimate) / unit

    def verdict_code(self, mode: Array) -> Array:
        shift = np.abs(self.shift(mode))
        code = np.where(self.distance(mode) <= MATCH, 0, np.where(shift < self._close, 1, 2))
        return np.where(np.isnan(shift), 3, code).astype(np.int8)

    def measures(self, fitted: Fit, mode: Array) -> dict[str, Array]:
        return {
            "map": mode,
            "shift": self.shift(mode),
            "verdict": VERDICTS[self.verdict_code(mode)],
            "spread_ratio": fitted.spread / self.unit,
        }


TOO_WIDE = (
    "The induced posterior is too wide to have a mean, so every shift is small or undefined: "
    "compare the MAPs themselves. Here a MAP matches only if it is within 0.01% of POI."
)


def moments(fitted: Fit) -> dict[str, Any]:
    law = fitted.posterior
    return {"map": law.mode, "mean": law.mean, "sd": law.sd}


def summarise(fitted: Fit, probability: float) -> dict[str, Any]:
    """A single posterior in full."""
    return {key: float(value) for key, value in moments(fitted).items()} | {
        "median": float(fitted.posterior.ppf(0.5)),
        "hdi": list(shortest_interval(fitted.posterior, probability)),
        "eti": list(fitted.interval(probability)),
    }


def posterior_warnings(fitted: Fit, summary: dict[str, Any]) -> list[str]:
    """What a reader must know about a single posterior before quoting its numbers."""
    law, mode = fitted.posterior, summary["map"]
    if not fitted.exists:
        return [fitted.resolved.undefined or "The posterior could not be computed accurately."]
    notes: list[str] = [*fitted.resolved.notes]
    if not law.proper:
        peak = "; its density has no maximum either" if np.isnan(mode) else ""
        notes.append(f"The posterior is improper, so it has no draws, mean, sd or interval{peak}.")
    for end, bound in enumerate(law.support):
        if mode == bound and rises_without_limit(law.logpdf, law.link, end):
            notes.append(f"The density is unbounded at the boundary {mode:g}, given as the MAP.")
        elif mode == bound:
            notes.append(f"The MAP is on the boundary, {mode:g}.")
    if not law.proper:
        return notes
    if not isinstance(law, Conjugate) and len(modes := local_modes(law)) > 1:
        count = "two" if len(modes) == 2 else len(modes)
        listed = " and ".join(f"{peak:.3g}" for peak in modes)
        notes.append(
            f"The posterior has {count} modes, near {listed}. The MAP is the higher, and the HDI "
            "the shortest single interval."
        )
    if np.isinf(summary["mean"]):
        notes.append("The posterior's mean and sd are infinite.")
    elif np.isinf(summary["sd"]):
        notes.append("The posterior's sd is infinite.")
    if not np.isfinite([summary["median"], *summary["eti"], *summary["hdi"]]).all():
        notes.append("The posterior is so wide that its quantiles pass the largest number.")
    return notes
