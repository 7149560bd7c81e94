"""How much each prior says, whether the data dispute it, and whether the conclusion rests on it."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from poi_bayes.arguments import (
    Requirement,
    Source,
    no_estimate_notes,
    requirement_text,
    scenario_of,
)
from poi_bayes.checks import POSITIVE
from poi_bayes.commands.compare import borrowing_note, left_out
from poi_bayes.engines import exact
from poi_bayes.families.data import Data
from poi_bayes.measures import prior_checks as measures
from poi_bayes.measures import tipping
from poi_bayes.numerics import infinities_expected
from poi_bayes.priors import Prior
from poi_bayes.progress import track
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along
from poi_bayes.scenario import experiment_of, priors_of
from poi_bayes.text import listed, number, yes_or_no

CONFLICT = 0.05
SENSITIVE = 0.05


class Audit(Result):
    """One row for each prior, along "prior". An undefined measure is NaN, with a note."""

    _kind = "audit"
    _row_dimensions = ("prior",)
    _rows_key = "priors"
    _yes_or_no = ("passes",)
    _alias = ("prior", "name")

    @property
    def finding(self) -> str:
        """Whether the conclusion depends on the prior, and on which."""
        return str(self._details["finding"])

    def _requirement_sentence(self) -> str:
        given, parameter = self._details["settings"]["requirement"], self._subject.family.parameter
        return f"Requirement: {requirement_text(given, parameter)}." if given else ""

    def _page(self) -> Page:
        title, opening = self._heading("audit of the priors")
        rows, family = list(self._rows()), self._subject.family
        cells = [
            [
                row["name"],
                number(row["prior_ess"], 3),
                number(row["conflict_p"], 2),
                number(round(row["prior_sensitivity"], 3), 2),
                number(row["elpd_loo"], 3, 0.01),
            ]
            for row in rows
        ]
        tables = [Table(["prior", "prior ESS", "conflict p", "sensitivity", "elpd_loo"], cells)]
        legend = (
            f"prior ESS: what the prior is worth, in {family.units}. conflict p: below {CONFLICT} "
            f"the data dispute the prior. sensitivity: above {SENSITIVE} the posterior leans on "
            "it. elpd_loo: leave-one-out log score; higher predicts better."
        )
        if requirement := self._requirement_sentence():
            opening.append(requirement)
            header = ["prior", "probability", "passes", "tipping point", "tipping weight"]
            cells = [
                [
                    row["name"],
                    number(row["probability"], 3),
                    yes_or_no(row["passes"]),
                    number(row["tipping_point"]),
                    number(row["tipping_weight"], 3),
                ]
                for row in rows
            ]
            tables.append(Table(header, cells))
            legend += (
                " tipping point, weight: the nearest prior estimate, and a mixture's informative "
                "weight, at which the conclusion flips."
            )
        notes = [*self._row_notes(), *self.notes]
        return Page(title, [*opening, *tables, *notes, legend, self.finding])


def _row(
    fit: exact.Fit, prior: Prior, data: Data, requirement: Requirement | None
) -> dict[str, Any]:
    measured: dict[str, Callable[[], float]] = {
        "prior_ess": lambda: measures.effective_sample_size(fit),
        "conflict_p": lambda: measures.conflict_p_value(fit),
        "prior_sensitivity": lambda: measures.sensitivity(fit, "prior"),
        "likelihood_sensitivity": lambda: measures.sensitivity(fit, "likelihood"),
        "elpd_loo": lambda: measures.leave_one_out(fit, prior, data),
    }
    row: dict[str, Any] = dict.fromkeys([*measured, "probability"], np.nan)
    row |= {"passes": np.nan, "tipping_point": np.nan, "tipping_weight": np.nan}
    if not fit.exists:
        return row | {"notes": [fit.resolved.undefined]}
    notes = [*fit.resolved.notes, *borrowing_note(fit.resolved)]
    if requirement is not None:
        measured["tipping_point"] = lambda: tipping.tipping_point(fit, prior, requirement)
        if mixed := tipping.halves(fit, prior):
            measured["tipping_weight"] = lambda: tipping.tipping_weight(fit, mixed, requirement)
        if fit.posterior.proper:
            row["probability"] = float(requirement.probability(fit.posterior))
            row["passes"] = row["probability"] > requirement.confidence
    reasons: dict[str, list[str]] = {}
    for key, measure in measured.items():
        try:
            row[key] = measure()
            if np.isnan(row[key]):
                raise measures.UndefinedError("it could not be computed accurately")
        except measures.UndefinedError as reason:
            reasons.setdefault(str(reason), []).append(key)
    notes += [f"No {' or '.join(keys)}: {reason}." for reason, keys in reasons.items()]
    if prior.uses_data and not np.isnan(row["conflict_p"]):
        notes.append("The prior was fitted to these data, so its conflict p-value flatters it.")
    if np.isinf(fit.posterior.sd):
        notes.append("The posterior's tail is so heavy that its sensitivities are only rough.")
    if row["prior_ess"] < 0:
        notes.append("A negative prior ESS means that the log prior is convex on average.")
    return row | {"notes": notes}


def _finding(rows: list[dict[str, Any]], too_wide: bool) -> str:
    def where(holds: Callable[[dict[str, Any]], bool]) -> list[str]:
        return [row["prior"] for row in rows if holds(row)]

    passing, failing = where(lambda r: r["passes"] == 1), where(lambda r: r["passes"] == 0)
    diverging = where(lambda r: r["verdict"] == "diverges")
    if passing and failing:
        text = (
            f"The conclusion depends on the prior: the requirement is met under {listed(passing)}, "
            f"and not under {listed(failing)}."
        )
    elif passing or failing:
        outcome = "met under every" if passing else "met under no"
        if unmeasured := where(lambda r: np.isnan(r["passes"])):
            text = f"{left_out(unmeasured)}the requirement is {outcome} other prior."
        else:
            text = (
                f"The conclusion does not depend on the prior: the requirement is {outcome} "
                "prior that gives it a probability."
            )
    elif diverging:
        text = (
            "The estimate depends on the prior: "
            f"under {listed(diverging)} the MAP diverges from POI."
        )
    elif where(lambda r: r["verdict"] != "") and not too_wide:
        if unmeasured := where(lambda r: r["verdict"] == ""):
            text = f"{left_out(unmeasured)}no other prior's MAP diverges from POI."
        else:
            text = "The estimate depends little on the prior: no MAP diverges from POI."
    else:
        text = "The data are too few to measure the priors against POI; the prior sets the answer."
    if disputed := where(lambda r: r["conflict_p"] < CONFLICT):
        text += f" The data conflict with {listed(disputed)}."
    if leaning := where(lambda r: r["prior_sensitivity"] > SENSITIVE):
        text += f" The posterior is sensitive to the prior's strength under {listed(leaning)}."
    return text


@infinities_expected
def audit(
    source: Source,
    priors: Any = None,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    confidence: float = 0.9,
    close: float = 0.5,
) -> Audit:
    """Each prior's effective sample size, conflict p-value, sensitivity and leave-one-out score.

    A requirement, θ `at_least` or `at_most` some value with a posterior probability above
    `confidence`, adds each prior's probability for it and the point at which the answer flips.

    >>> print(audit("spacecraft", "confident", at_least=0.9).finding)
    The conclusion depends on the prior: the requirement is met under confident, and not
    under induced. ...
    """
    scenario = scenario_of(source)
    experiment, chosen = experiment_of(scenario), priors_of(scenario, priors)
    requirement = Requirement.given(scenario.family, at_least, at_most, confidence)
    reference = exact.PoiReference(experiment, POSITIVE.number("close", close))
    fits = {name: exact.fit(experiment, prior) for name, prior in chosen.items()}
    rows: list[dict[str, Any]] = []
    for name, fit in track(fits.items(), "Auditing", len(fits)):
        placed = reference.measures(fit, fit.posterior.mode)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="arviz|numpy|scipy|poi_bayes")
            measured = _row(fit, chosen[name], scenario.data, requirement)
        rows.append(
            {"prior": name} | {key: placed[key] for key in ("map", "shift", "verdict")} | measured
        )
    notes = no_estimate_notes(experiment) + [exact.TOO_WIDE] * bool(reference.too_wide)
    if experiment.size and np.any(scenario.data.sizes == 0):
        notes.append(
            "The conflict p-value takes the test to have run to a fixed number of failures."
        )
    if requirement is None:
        notes.append(
            "A probability and a tipping point need a requirement: --at-least or --at-most."
        )
    elif np.isnan([row["tipping_weight"] for row in rows]).any():
        notes.append("Only a mixture of two priors has a tipping weight.")
    settings = {
        "requirement": requirement and requirement.details(),
        "close": close,
        "priors": {name: str(prior) for name, prior in chosen.items()},
    }
    details = {
        "poi": experiment.poi(),
        "finding": _finding(rows, bool(reference.too_wide)),
        "settings": settings,
        "notes": notes,
    }
    return Audit(scenario, along("prior", rows), details)
