"""POI beside the MAP and the spread under each prior."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from poi_bayes.arguments import LEVEL, Source, no_estimate_notes, scenario_of
from poi_bayes.checks import POSITIVE, choose
from poi_bayes.distributions.integrals import hellinger
from poi_bayes.engines import exact
from poi_bayes.engines.settings import ENGINES, Sampled, Sampling
from poi_bayes.measures.classical import confidence_interval
from poi_bayes.numerics import infinities_expected
from poi_bayes.priors.resolved import BORROWING_KEYS, ResolvedPrior
from poi_bayes.progress import track
from poi_bayes.records.draws import Trees, stacked
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along, poi_sentence
from poi_bayes.scenario import experiment_of, priors_of
from poi_bayes.text import MISSING, interval, listed, number, signed, supported

if TYPE_CHECKING:
    import xarray as xr

_DIAGNOSTICS = ("sample_mode", "r_hat", "ess_bulk", "mcse_mean", "mcse_sd", "divergences")


class Comparison(Result):
    """One row for each prior. `summary` runs along "prior", and `idata` holds the draws."""

    _kind = "compare"
    _row_dimensions = ("prior",)
    _rows_key = "priors"
    _intervals = ("hdi", "eti")
    _exact = ("map", "mean", "sd", "median", "hdi_low", "hdi_high", "eti_low", "eti_high")
    _alias = ("prior", "name")

    @property
    def poi(self) -> dict[str, float]:
        return dict(self._details["poi"])

    @property
    def finding(self) -> str:
        """Where POI matches the MAP and which priors diverge, in a sentence or two."""
        return str(self._details["finding"])

    @cached_property
    def idata(self) -> Mapping[str, xr.DataTree]:
        """A DataTree for each prior that has draws, with the MAP in its `map` group."""
        modes = dict(zip(self._values("prior"), self._values("map").tolist(), strict=True))
        return Trees(self._groups, self._subject.family.variable, modes)

    @property
    def _whole(self) -> tuple[str, ...]:
        return ("divergences",)

    def _table(self) -> Table:
        level = f"{100 * self._details['settings']['ci_prob']:g}% HDI"
        rows = [_cells(row) for row in self._rows()]
        return Table(["prior", "MAP", "shift", "verdict", "sd", level], rows, words=["verdict"])

    def _legend(self) -> str:
        close = self._details["settings"]["close"]
        return (
            "MAP: posterior mode. shift: (MAP - POI) / half the induced posterior's central 68% "
            f"interval; it matches within 0.0001 and is close within {close:g}. HDI: shortest "
            "interval. v*: likelihood of the prior estimate relative to the MLE's."
        )

    def _engine_sentence(self) -> str:
        settings = self._details["settings"]
        if settings["engine"] == "exact":
            return "Exact engine: conjugate forms, else quadrature."
        if not self.idata:
            return " ".join(self._failures()) or "PyMC: no posterior could be sampled."
        worst_r_hat = np.fmax.reduce(self._values("r_hat"))
        unsampled = [name for name in self._values("prior") if name not in self.idata]
        but = f" (none for {listed(unsampled)})" if unsampled else ""
        return (
            f"PyMC: {settings['chains']} x {settings['draws']} NUTS draws{but}, "
            f"seed {settings['seed']}; worst R-hat {number(worst_r_hat)}, least ESS "
            f"{number(np.fmin.reduce(self._values('ess_bulk')), 1)}. "
            "sd and HDI show only the digits that the draws support."
        )

    def _page(self) -> Page:
        title, opening = self._heading("POI beside each prior's posterior")
        opening += [poi_sentence(self.poi, self._subject.family.units), self._classical_sentence()]
        if np.isnan(self.poi["estimate"]):
            opening.insert(0, opening.pop())
        notes = [*self.notes, *self._row_notes()]
        closing = [self._legend(), self._engine_sentence()]
        return Page(title, [*opening, self._table(), self.finding, *notes, *closing])


def _cells(row: dict[str, Any]) -> list[str]:
    width = row["hdi_high"] - row["hdi_low"]
    ends = ("hdi_low", "hdi_high")
    if "ess_bulk" in row:
        # The exact values show the true error where it is larger than the estimated one.
        def shown(key: str, error: float) -> str:
            return supported(row[key], np.fmax(error, abs(row[key] - row[f"exact_{key}"]) / 2))

        sd = shown("sd", row["mcse_sd"])
        hdi = [shown(end, width / np.sqrt(row["ess_bulk"])) for end in ends]
    else:
        sd, hdi = number(row["sd"], 3), [number(row[end], 3, width / 30) for end in ends]
    mode = number(row["map"], resolution=width / 100)
    return [row["name"], mode, signed(row["shift"]), row["verdict"] or MISSING, sd, interval(*hdi)]


def left_out(unmeasured: list[str]) -> str:
    """What must open a finding, so that it does not speak for priors that were not measured."""
    return f"Leaving out {listed(unmeasured)}, which could not be measured: " if unmeasured else ""


def finding(rows: list[dict[str, Any]]) -> str:
    def names(verdict: str) -> list[str]:
        return [row["prior"] for row in rows if row["verdict"] == verdict]

    matching, close, diverging = names("matches"), names("close"), names("diverges")
    if not (matching or close or diverging):
        return "No prior can be measured against POI here."
    unmeasured = names("")
    nothing = "no other prior" if unmeasured else "no prior"
    first = left_out(unmeasured)
    first += f"POI matches the MAP under {listed(matching) if matching else nothing}"
    first += f", and is close to it under {listed(close)}." if close else "."
    if not diverging:
        return f"{first} {'None of these' if unmeasured else 'No prior'} diverges."
    furthest = max((row for row in rows if row["verdict"]), key=lambda row: abs(row["shift"]))
    how_far = f"shift {signed(furthest['shift'])}"
    if len(diverging) == 1:
        return f"{first} Only {diverging[0]} diverges ({how_far})."
    return f"{first} The priors {listed(diverging)} diverge, {furthest['prior']} most ({how_far})."


def _caveat(rows: list[dict[str, Any]]) -> str:
    modes = [row["map"] for row in rows if np.isfinite(row["map"])] or [np.nan]
    span = f"{number(min(modes))} to {number(max(modes))}"
    return f" With so wide a posterior that says little: the MAPs run from {span}."


def borrowing_note(resolved: ResolvedPrior) -> list[str]:
    borrowed = resolved.borrowing
    if "power" in borrowed:
        return [f"Ends with a power of {number(float(borrowed['power']), 3)}."]
    if not borrowed or np.isnan(borrowed["posterior_weight"]):
        return []
    if resolved.weights is not None:
        before, after = (listed(number(w, 3) for w in weights) for weights in resolved.weights)
        return [f"The components have weights {before}; in the posterior, {after}."]
    before, after = (number(float(borrowed[key]), 3) for key in BORROWING_KEYS[1:])
    return [f"The informative part has weight {before}, and {after} in the posterior."]


@infinities_expected
def compare(
    source: Source,
    priors: Any = None,
    *,
    engine: str = "pymc",
    ci_prob: float = 0.95,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    close: float = 0.5,
    stopped: str | None = None,
) -> Comparison:
    """Set POI beside the posterior under the prior that it induces, and under other priors.

    `priors` is one prior, a list, or a mapping from name to prior; it replaces the scenario's.
    A row's `shift` is (MAP − POI) in units of the induced posterior's spread, and its `verdict` is
    "matches" within 1e-4, "close" below `close`, else "diverges". Under the PyMC engine the exact
    engine checks every row, and the row's notes say when the draws should not be quoted.

    >>> compare("radar", {"expert": "Beta(12, 8)"}, engine="exact").finding
    'POI matches the MAP under induced. Only expert diverges (shift +0.62).'
    """
    scenario = scenario_of(source)
    engine, ci_prob = choose("engine", engine, ENGINES), LEVEL.number("ci_prob", ci_prob)
    sampling, close = Sampling.checked(draws, chains, seed), POSITIVE.number("close", close)
    experiment, chosen = experiment_of(scenario), priors_of(scenario, priors)
    classical = confidence_interval(scenario.data, ci_prob, stopped)
    reference = exact.PoiReference(experiment, close)
    fits = {name: exact.fit(experiment, prior) for name, prior in chosen.items()}
    fits["induced"] = reference.induced
    borrowing_keys = BORROWING_KEYS if any(fit.resolved.borrowing for fit in fits.values()) else ()

    rows, sampled = [], {}
    for name, fit in track(fits.items(), "Fitting", len(fits)):
        values = exact.summarise(fit, ci_prob)
        notes = exact.posterior_warnings(fit, values) + borrowing_note(fit.resolved)
        if engine == "pymc":
            from poi_bayes.engines.pymc.engine import run

            sampled[name] = run(fit, values, sampling.for_(name), ci_prob)
            values, notes = _beside(sampled[name], values), notes + sampled[name].notes
        rows.append(
            {"prior": name, "distribution": fit.resolved.law.describe() if fit.exists else ""}
            | {
                key: np.asarray(x).item()
                for key, x in reference.measures(fit, values["map"]).items()
            }
            | {"hellinger": hellinger(reference.induced.posterior, fit.posterior)}
            | values
            | {key: fit.resolved.borrowing.get(key, np.nan) for key in borrowing_keys}
            | {"notes": notes}
        )

    settings = {"engine": engine, "ci_prob": ci_prob, "close": close}
    settings |= vars(sampling) if engine == "pymc" else {}
    details = {
        "poi": experiment.poi(),
        **classical.details(),
        "finding": finding(rows) + (_caveat(rows) if reference.too_wide else ""),
        "settings": settings | {"priors": {name: str(prior) for name, prior in chosen.items()}},
        "notes": no_estimate_notes(experiment) + [exact.TOO_WIDE] * bool(reference.too_wide),
    }
    return Comparison(scenario, along("prior", rows), details, stacked(sampled))


def _beside(sampled: Sampled, exact_values: dict[str, Any]) -> dict[str, Any]:
    """PyMC's values, NaN where it has none, and then the exact ones."""
    blank: dict[str, Any] = {
        key: np.full(np.shape(x), np.nan).tolist() for key, x in exact_values.items()
    }
    blank |= dict.fromkeys(_DIAGNOSTICS, np.nan)
    return blank | sampled.row | {f"exact_{key}": value for key, value in exact_values.items()}
