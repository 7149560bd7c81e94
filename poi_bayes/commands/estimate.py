"""The POI estimate and the papers' nominal gains."""

from typing import Any

import numpy as np

from poi_bayes.arguments import LEVEL, Source, no_estimate_notes, scenario_of
from poi_bayes.checks import InputError, choose
from poi_bayes.measures.classical import confidence_interval
from poi_bayes.numerics import Array, infinities_expected
from poi_bayes.poi.gains import VARIANCE_METHODS, nominal_gains
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, poi_sentence
from poi_bayes.scenario import experiment_of
from poi_bayes.text import interval, number, percent, whole_number

# Below this v*, POI is the MLE and every gain is zero, to the digits that are printed.
_NEGLIGIBLE_RATIO = 1e-4
# A smaller loss prints as 0.0%.
_LEAST_LOSS = 5e-4
_NOTHING_BORROWED = (
    "The tests contradict the prior estimate, so nothing was borrowed from it: POI is in effect "
    "the MLE, and neither gains nor loses."
)
_NOMINAL = (
    "These are the papers' nominal gains: they treat v* as a constant and the prior estimate as "
    "right. The risk command gives the true ones."
)


class Estimate(Result):
    """POI for one scenario: `poi` and `gain` hold the figures that JSON has under those keys."""

    _kind = "estimate"
    _row_dimensions = ()

    @property
    def poi(self) -> dict[str, float]:
        return dict(self._details["poi"])

    @property
    def gain(self) -> dict[str, Any]:
        return dict(self._details["gain"])

    def sampling_law(self, truth: float | None = None) -> Any:
        """The exponential paper's nominal law of the POI estimate, as a frozen SciPy gamma.

        It is Gamma(No + Np, scale truth / (No + Np)); `truth` defaults to the estimate itself.
        """
        from scipy import stats

        law = self._details["gain"].get("sampling_law")
        if law is None:
            raise InputError(
                "The sampling law is derived only for exponential data with a failure."
            )
        rule = self._subject.family.parameter_rule
        mean = self.poi["estimate"] if truth is None else rule.number("truth", truth)
        return stats.gamma(law["shape"], scale=mean / law["shape"])

    @property
    def _whole(self) -> tuple[str, ...]:
        return ("extra_tests",)

    def _columns(self, rows: slice) -> dict[str, Array]:
        return {name: value[None] for name, (_, value) in self._variables.items()}

    def _content(self) -> dict[str, Any]:
        return {key: value for key, value in super()._content().items() if key != "rows"}

    def _page(self) -> Page:
        title, opening = self._heading("POI estimate")
        gain, units = self.gain, self._subject.family.units
        if np.isnan(self.poi["estimate"]):
            return Page(title, [self._classical_sentence(), *opening, *self.notes])
        opening += [poi_sentence(self.poi, units), self._classical_sentence()]
        if self.poi["likelihood_ratio"] < _NEGLIGIBLE_RATIO:
            return Page(title, [*opening, *self.notes])
        rows = [
            [f"extra {units}", whole_number(gain["extra_tests"])],
            ["variance of the MLE", number(gain["variance_mle"])],
            ["variance of POI", number(gain["variance_poi"])],
            ["variance ratio", number(gain["variance_ratio"])],
            ["variance reduction", percent(gain["variance_reduction"])],
            ["sd reduction", percent(gain["sd_reduction"])],
        ]
        further = []
        if "critical_likelihood_ratio" in gain:
            rows.append(["critical v*", number(gain["critical_likelihood_ratio"])])
            further.append("POI's nominal variance is the smaller when v* exceeds the critical v*.")
        if law := gain.get("sampling_law"):
            further.append(
                f"Nominal sampling law of POI: Gamma(shape {number(law['shape'])}, scale "
                f"{number(law['scale'])}), with 95% in {interval(*map(number, law['eti']))}."
            )
        table = Table(["nominal gain", "value"], rows)
        return Page(title, [*opening, table, *further, *self.notes])


@infinities_expected
def estimate(
    source: Source, *, variance: str = "series", ci_prob: float = 0.95, stopped: str | None = None
) -> Estimate:
    """POI in closed form, with the gains that the papers claim for it (see docs/method.md).

    `variance` chooses between the two Pascal papers' methods; other families have one. The exact
    confidence interval has probability `ci_prob`; a life test was `stopped` by "time" or "failure".

    >>> round(estimate("radar").poi["estimate"], 6)
    0.451413
    """
    scenario = scenario_of(source)
    method = choose("variance method", variance, VARIANCE_METHODS)
    experiment = experiment_of(scenario)
    poi, gain = experiment.poi(), nominal_gains(experiment, method)
    notes: list[str] = [*no_estimate_notes(experiment)] or [_NOMINAL]
    if poi["likelihood_ratio"] < _NEGLIGIBLE_RATIO:
        notes = [_NOTHING_BORROWED]
    elif gain["variance_mle"] == 0:
        notes.append(
            "The MLE is on the boundary, where its nominal variance is 0, so what divides by that "
            "variance is undefined."
        )
    elif gain["variance_reduction"] < -_LEAST_LOSS:
        notes.append("Here POI loses: even its nominal variance is larger than the MLE's.")
    scalars = {key: value for key, value in (poi | gain).items() if not isinstance(value, dict)}
    ci_prob = LEVEL.number("ci_prob", ci_prob)
    classical = confidence_interval(scenario.data, ci_prob, stopped)
    scalars |= {
        "confidence_interval_low": classical.low,
        "confidence_interval_high": classical.high,
    }
    settings = {"variance": method, "ci_prob": ci_prob}
    return Estimate(
        scenario,
        {key: ((), np.array(value, dtype=float)) for key, value in scalars.items()},
        {"poi": poi, **classical.details(), "gain": gain, "settings": settings, "notes": notes},
    )
