"""Decisions about the next unit, at each estimate and under each posterior predictive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from poi_bayes.arguments import LEVEL, Source, no_estimate_notes, scenario_of, size_rule
from poi_bayes.checks import NOT_NEGATIVE, REAL, InputError
from poi_bayes.commands.compare import left_out
from poi_bayes.distributions.base import Density
from poi_bayes.distributions.integrals import expectation, log_expectation
from poi_bayes.engines.exact import fit
from poi_bayes.families.base import Family
from poi_bayes.numerics import Array, Function, infinities_expected
from poi_bayes.numerics.links import Link
from poi_bayes.numerics.search import first_whole
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along
from poi_bayes.scenario import Scenario, experiment_of, priors_of
from poi_bayes.text import listed, number, whole_number

# A probability that equals its target in exact arithmetic must count as meeting it.
_TIE = 1e-10
_FIGURES = ("within", "beyond", "needed", "tolerated", "mean", "variance")


@dataclass(frozen=True)
class ParameterSource:
    """What is taken to be known of θ: a plugged-in estimate, or a posterior and its median."""

    point: Array
    law: Density | None = None
    notes: tuple[str, ...] = ()

    def average(self, function: Function, landmark: Array = np.nan) -> float:
        """The mean of a function that is never negative, and may be steep at `landmark`."""
        if self.law is None:
            return float(function(np.float64(self.point)))
        marks = [landmark] if np.isfinite(landmark) else []
        return float(np.exp(log_expectation(self.law, lambda x: np.log(function(x)), marks)))


def sources(scenario: Scenario, priors: Any) -> dict[str, ParameterSource]:
    """The three estimates, then each prior's posterior. The point is NaN where there is none."""
    experiment = experiment_of(scenario)
    points = {
        "prior-estimate": experiment.prior_estimate,
        "mle": experiment.mle,
        "poi": experiment.estimate,
    }
    known = {
        name: ParameterSource(point)
        if np.isfinite(point)
        else ParameterSource(np.nan, None, ("Undefined without a failure.",))
        for name, point in points.items()
    }
    for name, prior in priors_of(scenario, priors).items():
        fitted = fit(experiment, prior)
        law = fitted.posterior
        if law.proper:
            point = float(law.link.inverse(law.link.inside(law.ppf(0.5))))
            known[name] = ParameterSource(point, law, tuple(fitted.resolved.notes))
        else:
            why = "The posterior is improper, so it predicts nothing."
            known[name] = ParameterSource(
                np.nan, None, (why if fitted.exists else fitted.resolved.undefined,)
            )
    return known


@dataclass(frozen=True)
class Outcome:
    """The law of the next outcome X: one unit's, or the total of `size` units that are counted."""

    family: Family
    size: float
    known: ParameterSource

    def _chance(self, tail: Callable[..., Array], x: float) -> float:
        family = self.family
        total = np.floor(x) if family.discrete else family.statistic(np.float64(x))
        steepest = family.from_tau(total / self.size)
        return min(self.known.average(lambda theta: tail(total, self.size, theta), steepest), 1.0)

    def within(self, x: float) -> float:
        return self._chance(self.family.total_cdf, x)

    def beyond(self, x: float) -> float:
        return self._chance(self.family.total_sf, x)

    def needed(self, level: float) -> float:
        if self.family.discrete:
            return self._first(lambda x: self.within(x) >= level - _TIE)
        return self._quantile(level)

    def tolerated(self, level: float) -> float:
        if self.family.discrete:
            return self._first(lambda x: self.within(x) > 1 - level + _TIE) - 1
        return self._quantile(1 - level)

    def _first(self, holds: Callable[[float], bool]) -> float:
        least = self.family.total_range(self.size)[0]
        return float(first_whole(lambda x: np.bool_(x > 1e30 or holds(float(x))), least))

    def _quantile(self, level: float) -> float:
        family = self.family
        guess = float(family.from_tau(family.total_quantile(level, 1.0, self.known.point)))
        if self.known.law is None:
            return guess
        from scipy.optimize import brentq

        link = Link(*family.total_range(1.0), guess, np.sqrt(family.outcome_moments(guess)[1]))

        def miss(u: float) -> float:
            return self.within(float(link.inverse(u))) - level

        start = float(link.inside(guess))
        for reach in (0.5, 4.0, 40.0, 500.0):
            low, high = np.clip([start - reach, start + reach], *link.limits)
            if miss(low) <= 0 <= miss(high):
                return float(link.inverse(brentq(miss, low, high, xtol=1e-10)))
        return np.inf

    def moments(self) -> tuple[Array, Array]:
        def given(theta: Array) -> tuple[Array, Array]:
            mean, variance = self.family.outcome_moments(theta)
            return self.size * mean, self.size * variance

        if self.known.law is None:
            return given(np.float64(self.known.point))
        # Centred, since the mean may dwarf the sd.
        origin = given(np.float64(self.known.point))[0]
        mean = origin + expectation(self.known.law, lambda theta: given(theta)[0] - origin)
        if np.isinf(mean):
            return mean, np.inf
        return mean, self.known.average(
            lambda theta: given(theta)[1] + (given(theta)[0] - mean) ** 2
        )


class Prediction(Result):
    """One row for each source of θ; `summary` runs along "source"."""

    _kind = "predict"
    _row_dimensions = ("source",)

    @property
    def _whole(self) -> tuple[str, ...]:
        return ("needed", "tolerated") if self._subject.family.discrete else ()

    def _page(self) -> Page:
        title, opening = self._heading("the next outcome")
        family, asked = self._subject.family, self._details["settings"]
        count = whole_number if family.discrete else number
        columns: dict[str, tuple[str, Callable[[float], str]]] = {}
        legend = [
            f"X: {family.outcome}"
            + (
                f" in {asked['size']:g} {family.units}."
                if asked["size"] != 1
                else " in the next test."
            )
        ]
        if (x := asked["within"]) is not None:
            columns |= {"within": (f"P(X <= {x:g})", number), "beyond": (f"P(X > {x:g})", number)}
        if (level := asked["needed"]) is not None:
            columns["needed"] = ("needed", count)
            legend.append(f"needed: the least x with P(X <= x) >= {level:g}.")
        if (level := asked["tolerated"]) is not None:
            columns["tolerated"] = ("tolerated", count)
            legend.append(f"tolerated: the greatest x with P(X > x) >= {level:g}.")
        columns |= {"mean": ("mean", number), "variance": ("variance", number)}
        legend.append(
            "The first three rows plug an estimate in; the rest are posterior predictive."
        )
        rows = [
            [row["source"], *(show(row[key]) for key, (_, show) in columns.items())]
            for row in self._rows()
        ]
        table = Table(["source", *(head for head, _ in columns.values())], rows)
        closing = [self._details["finding"], *self.notes, *self._row_notes(), " ".join(legend)]
        return Page(title, [*opening, table, *closing])


def _row(outcome: Outcome, asked: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(_FIGURES, np.nan)
    notes = list(outcome.known.notes)
    if np.isnan(outcome.known.point):
        return row | {"notes": notes}
    if asked["within"] is not None:
        row |= {
            "within": outcome.within(asked["within"]),
            "beyond": outcome.beyond(asked["within"]),
        }
    for key, decide in (("needed", outcome.needed), ("tolerated", outcome.tolerated)):
        row[key] = np.nan if asked[key] is None else decide(asked[key])
        if row[key] >= 1e30:
            row[key] = np.inf
            notes.append(f"The {key} value is beyond 1e30.")
    if outcome.family.discrete and row["tolerated"] < 0:
        row["tolerated"] = np.nan
        notes.append(f"Nothing is tolerated: even P(X > 0) is below {asked['tolerated']:g}.")
    row["mean"], row["variance"] = outcome.moments()
    if np.isinf(row["variance"]):
        both = "mean and variance are" if np.isinf(row["mean"]) else "variance is"
        notes.append(f"The outcome's {both} infinite.")
    return row | {"notes": notes}


def _finding(rows: list[dict[str, Any]], asked: dict[str, Any], experiment: Experiment) -> str:
    settled, moved, unmeasured = [], [], set()
    for key in ("within", "needed", "tolerated"):
        values = [row[key] for row in rows[3:] if not np.isnan(row[key])]
        if len(values) > 1:
            show = whole_number if experiment.family.discrete and key != "within" else number
            low, high = show(min(values)), show(max(values))
            what = f"P(X <= {asked[key]:g})" if key == "within" else key
            if low == high:
                settled.append(f"{what} = {low}")
                unmeasured |= {row["source"] for row in rows[3:] if np.isnan(row[key])}
            else:
                moved.append(f"{what} from {low} to {high}")
    which = f"{left_out(sorted(unmeasured))}every other prior" if unmeasured else "Every prior"
    sentences = [f"{which} gives {listed(settled)}."] if settled else []
    return " ".join(sentences + ([f"The choice of prior moves {listed(moved)}."] if moved else []))


@infinities_expected
def predict(
    source: Source,
    priors: Any = None,
    *,
    within: float | None = None,
    needed: float | None = None,
    tolerated: float | None = None,
    size: float = 1,
) -> Prediction:
    """Questions about the next unit's outcome X: the trials needed, a life, a count or a value.

    `within` is an x, for P(X ≤ x) and P(X > x). `needed` is a probability Q, for the least x with
    P(X ≤ x) ≥ Q, and `tolerated` one for the greatest x with P(X > x) ≥ Q. For counts, X may be the
    total of `size` units. Each is given at the prior estimate, the MLE and POI, and under each
    prior's posterior predictive, which also carries the uncertainty in θ.

    >>> predict("radar", needed=0.8).summary["needed"].values[:3]
    array([4., 7., 6.])
    """
    scenario = scenario_of(source)
    family, experiment = scenario.family, experiment_of(scenario)
    size = size_rule(family).number("size", size)
    if size != 1 and not family.discrete:
        raise InputError(f"size is {size:g}; for a {family.outcome} it must be 1.")
    x_rule = NOT_NEGATIVE if family.total_range(1.0)[0] >= 0 else REAL
    asked = {
        "within": None if within is None else x_rule.number("within", within),
        "needed": None if needed is None else LEVEL.number("needed", needed),
        "tolerated": None if tolerated is None else LEVEL.number("tolerated", tolerated),
    }
    rows = [
        {"source": name} | _row(Outcome(family, size, known), asked)
        for name, known in sources(scenario, priors).items()
    ]
    notes: list[str] = [*no_estimate_notes(experiment)]
    if unasked := [f"--{key}" for key, value in asked.items() if value is None]:
        notes.append(f"Not asked for: {listed(unasked)}.")
    details = {
        "finding": _finding(rows, asked, experiment),
        "settings": asked | {"size": size},
        "notes": notes,
    }
    return Prediction(scenario, along("source", rows), details)
