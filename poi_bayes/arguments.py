"""Arguments that several verbs share."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from poi_bayes.checks import POSITIVE_COUNT, InputError, Rule
from poi_bayes.distributions.base import Density
from poi_bayes.families.base import Family
from poi_bayes.io.scenarios import read_scenario
from poi_bayes.notes import NO_FAILURE, POISSON_FORM, Note
from poi_bayes.numerics import Array
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.scenario import Scenario

Source: TypeAlias = Scenario | str | PathLike[str]

LEVEL = Rule("a probability from 0.001 to 0.999999", 1e-3, 1 - 1e-6)


def scenario_of(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else read_scenario(source)


def size_rule(family: Family) -> Rule:
    """Units are counted, unless the data give each row a size of its own."""
    return family.layout.size_rule if family.layout.size else POSITIVE_COUNT


def no_estimate_notes(experiment: Experiment) -> list[Note]:
    """With no failure, point to the Poisson form: t^k is the exposure and θ^−k the rate."""
    if experiment.size:
        return []
    family = experiment.family
    rate = f"1 / {family.parameter}" if family.memoryless else "scale^-shape"
    estimate = 1 / family.tau(experiment.prior_estimate)
    return [
        NO_FAILURE,
        POISSON_FORM.filled(rate=rate, exposure=experiment.total, estimate=estimate),
    ]


def need_estimate(experiment: Experiment, verb: str) -> None:
    if notes := no_estimate_notes(experiment):
        raise InputError(f"{verb} needs at least one failure. {' '.join(notes)}")


@dataclass(frozen=True)
class Requirement:
    """θ is at least, or at most, `bound`, with a posterior probability above `confidence`."""

    side: str
    bound: float
    confidence: float

    @classmethod
    def given(
        cls, family: Family, at_least: float | None, at_most: float | None, confidence: float
    ) -> "Requirement | None":
        confidence = LEVEL.number("confidence", confidence)
        if at_least is not None and at_most is not None:
            raise InputError("at_least and at_most are both given; a requirement takes one.")
        if at_least is None and at_most is None:
            return None
        side, bound = ("at_most", at_most) if at_least is None else ("at_least", at_least)
        return cls(side, family.checked(side, bound), confidence)

    def probability(self, posterior: Density) -> Array:
        below = posterior.cdf(self.bound)
        return 1 - below if self.side == "at_least" else below

    def details(self) -> dict[str, Any]:
        return {self.side: self.bound, "confidence": self.confidence}


def requirement_text(details: dict[str, float], parameter: str) -> str:
    side = "at_least" if "at_least" in details else "at_most"
    return (
        f"{parameter} {side.replace('_', ' ')} {details[side]:.10g}, "
        f"with posterior probability above {details['confidence']:g}"
    )


def values_around(experiment: Experiment, centre: Array, include: Array, count: int) -> Array:
    """Values of θ within five standard errors of `centre`, stretched to reach `include`."""
    family = experiment.family
    link = family.flat.link
    error = 1 / np.sqrt(experiment.size * family.information(centre))
    if not any(link.bounded):
        low, high = (
            min(centre - 5 * error, include - error),
            max(centre + 5 * error, include + error),
        )
        return _through(low, centre, high, count)
    middle, other = link.forward(centre), link.forward(include)
    reach = min(5 * error / link.jacobian(centre), 4.0 if all(link.bounded) else np.log(10))
    low, high = min(middle - reach, other - reach / 5), max(middle + reach, other + reach / 5)
    rule = family.parameter_rule
    values = np.clip(link.inverse(_through(low, middle, high, count)), rule.least, rule.most)
    values[np.argmin(np.abs(values - centre))] = centre
    return np.unique(values)


def _through(low: Array, middle: Array, high: Array, count: int) -> Array:
    below = int(np.clip(np.round((count - 1) * (middle - low) / (high - low)), 2, count - 3))
    return np.concatenate(
        [np.linspace(low, middle, below, endpoint=False), np.linspace(middle, high, count - below)]
    )
