"""How each method does over repeats of the experiment, at each true value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from poi_bayes.arguments import (
    LEVEL,
    Requirement,
    Source,
    need_estimate,
    requirement_text,
    scenario_of,
    values_around,
)
from poi_bayes.checks import InputError
from poi_bayes.engines.exact import fit
from poi_bayes.measures.operating_characteristics import repeats_of
from poi_bayes.numerics import Array, infinities_expected
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.poi.gains import nominal_gains
from poi_bayes.priors import Prior, prior
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, labels
from poi_bayes.scenario import experiment_of, priors_of
from poi_bayes.text import listed, number, percent
from poi_bayes.workers import Workers

MAX_TRUTHS = 2000
_FIGURES = ("bias", "rmse", "efficiency", "coverage", "width", "pass_probability")
_TRUTHS_SHOWN = 9
# Far from the prior estimate POI is the MLE, and their ratio is 1 but for rounding.
_BEATS = 1 + 1e-6


class Risk(Result):
    """`summary` runs along "estimator", which rows call "method", and "truth"."""

    _kind = "risk"
    _row_dimensions = ("estimator", "truth")
    # xarray's sel() takes method= as an option of its own, and would silently select nothing.
    _alias = ("estimator", "method")

    @property
    def finding(self) -> str:
        """Where POI beats the MLE, and its worst efficiency and coverage."""
        return str(self._details["finding"])

    def _table(self, methods: list[int], truths: Array) -> Table:
        passes = self._details["settings"]["requirement"] is not None
        rows = []
        for method in methods:
            for truth in truths:
                at = {key: self._values(key)[method, truth] for key in _FIGURES}
                bias = 0.0 if abs(at["bias"]) < 1e-6 * at["rmse"] else at["bias"]
                rows.append(
                    [self._values("estimator")[method], number(self._values("truth")[truth])]
                    + [number(x, 3) for x in (bias, at["rmse"], at["efficiency"])]
                    + [percent(at["coverage"]), number(at["width"], 3)]
                    + [percent(at["pass_probability"])] * passes
                )
        header = ["method", "truth", "bias", "RMSE", "efficiency", "coverage", "width"]
        return Table(header + ["passes"] * passes, rows, labels=2)

    def _extremes(self) -> Table:
        arrays = (self._values(key) for key in ("estimator", "efficiency", "coverage"))
        rows = [
            [name, number(gain.max(), 3), number(gain.min(), 3), percent(coverage.min())]
            for name, gain, coverage in zip(*arrays, strict=True)
        ]
        return Table(["method", "best efficiency", "worst efficiency", "worst coverage"], rows)

    def _legend(self) -> str:
        settings = self._details["settings"]
        legend = (
            "efficiency: the MLE's mean squared error over this method's, so above 1 is better. A "
            f"prior's estimate is its MAP. coverage: of the equal-tailed "
            f"{100 * settings['ci_prob']:g}% "
            "interval, which is the induced posterior's for poi and the flat prior's for mle."
        )
        if requirement := settings["requirement"]:
            legend += f" passes: {requirement_text(requirement, self._subject.family.parameter)}."
        return legend

    def _page(self) -> Page:
        title, opening = self._heading("true risk over repeats of the experiment")
        methods, count = list(range(len(self._values("estimator")))), len(self._values("truth"))
        if count <= 6:
            tables = [self._table(methods, np.arange(count))]
        else:
            shown = np.unique(np.round(np.linspace(0, count - 1, _TRUTHS_SHOWN))).astype(int)
            tables = [self._table([1], shown), self._extremes()]
            opening.append(f"CSV and JSON list every method at all {count} true values.")
        return Page(title, [*opening, *tables, self.finding, *self.notes, self._legend()])


@dataclass(frozen=True)
class _Scale:
    """θ on a scale where one standard error is about 1, and an interval's ends stay finite."""

    experiment: Experiment

    def _unit(self) -> Array:
        theta, family = self.experiment.prior_estimate, self.experiment.family
        return 1 / np.sqrt(self.experiment.size * family.information(theta))

    def forward(self, theta: Array) -> Array:
        link, origin = self.experiment.family.flat.link, self.experiment.prior_estimate
        if self.experiment.family.discrete:
            return theta
        if not any(link.bounded):
            return (theta - origin) / self._unit()
        return np.clip(np.log(theta / origin), -700, 700) * origin / self._unit()

    def inverse(self, value: Array) -> Array:
        link, origin = self.experiment.family.flat.link, self.experiment.prior_estimate
        if self.experiment.family.discrete:
            return value
        if not any(link.bounded):
            return origin + value * self._unit()
        logs = value * self._unit() / origin
        return np.where(logs > 699, np.inf, origin * np.exp(logs))


@infinities_expected
def _performance(
    experiment: Experiment,
    truths: Array,
    rule: Prior,
    level: float,
    requirement: Requirement | None,
) -> dict[str, Array]:
    scale, repeats = _Scale(experiment), repeats_of(experiment, truths)

    def method(data: Experiment) -> Array:
        fitted = fit(data, rule)
        rows = list(scale.forward(np.stack([fitted.posterior.mode, *fitted.interval(level)])))
        return np.stack(rows + ([requirement.probability(fitted.posterior)] if requirement else []))

    repeats.tabulate(method)
    mode, low, high = scale.inverse(repeats.values[:3])
    rows = []
    for index, truth in enumerate(truths):
        place = scale.forward(truth)
        reaches = repeats.chance(index, repeats.values[2], place, strict=False)
        overshoots = repeats.chance(index, repeats.values[1], place, strict=True)
        passes = np.nan
        if requirement:
            passes = repeats.chance(index, repeats.values[3], requirement.confidence, strict=True)
        errors = [repeats.mean(index, (mode - truth) ** power) for power in (1, 2)]
        coverage = np.clip(reaches - overshoots, 0, 1)
        rows.append([*errors, coverage, repeats.mean(index, high - low), passes])
    keys = ("bias", "mse", "coverage", "width", "pass_probability")
    return dict(zip(keys, np.array(rows).T, strict=True))


def _efficiency(experiment: Experiment, truths: Array) -> Array:
    """POI's alone, which needs no posterior."""
    scale, repeats = _Scale(experiment), repeats_of(experiment, truths)
    repeats.tabulate(lambda data: scale.forward(np.stack([data.mle, data.estimate])))
    both = scale.inverse(repeats.values)
    errors = [
        [repeats.mean(i, (row - truth) ** 2) for row in both] for i, truth in enumerate(truths)
    ]
    return np.divide(*np.array(errors).T)


def _winning_ranges(experiment: Experiment, truths: Array) -> list[list[float]]:
    """Stretches between the least and the greatest truth in which POI beats the MLE."""
    usual = values_around(experiment, experiment.prior_estimate, experiment.prior_estimate, 41)
    scan = np.union1d(truths, usual[(usual > truths[0]) & (usual < truths[-1])])
    try:
        wins = _efficiency(experiment, scan) > _BEATS
    except InputError:  # Too many outcomes lie between the truths.
        scan, wins = truths, _efficiency(experiment, truths) > _BEATS
        changes = np.flatnonzero(np.diff(wins))
        inner = list(scan[np.where(wins[changes], changes, changes + 1)])
    else:
        inner = [_crossing(experiment, scan[i], scan[i + 1]) for i in np.flatnonzero(np.diff(wins))]
    ends = [scan[0]] * int(wins[0]) + inner + [scan[-1]] * int(wins[-1])
    return [[float(low), float(high)] for low, high in zip(ends[::2], ends[1::2], strict=True)]


def _crossing(experiment: Experiment, low: float, high: float) -> float:
    for _ in range(3):
        points = np.linspace(low, high, 7)
        margins = _efficiency(experiment, points) - _BEATS
        at = int(np.argmax(np.diff(margins > 0)))
        low, high = points[at : at + 2]
    return float(low + (high - low) * np.clip(margins[at] / (margins[at] - margins[at + 1]), 0, 1))


def _verdict_on_poi(experiment: Experiment, truths: Array, poi: dict[str, Array]) -> dict[str, Any]:
    ranges = _winning_ranges(experiment, truths)
    spans = [number(a) if a == b else f"{number(a)} to {number(b)}" for a, b in ranges]
    tried = f"{number(truths[0])} to {number(truths[-1])}" if len(truths) > 1 else number(truths[0])
    text = f"Over true values of {tried}, POI " + (
        f"beats the MLE at {listed(spans)}." if ranges else "never beats the MLE."
    )
    summary: dict[str, Any] = {"beats_mle": ranges}
    for key, show in (("efficiency", lambda x: number(x, 3)), ("coverage", percent)):
        worst = np.argmin(poi[key])
        summary[f"worst_{key}"] = {"value": poi[key][worst], "truth": truths[worst]}
        if np.isnan(poi[key][worst]):
            text += f" Its {key} is undefined at {number(truths[worst])}, so its worst is unknown."
        else:
            text += f" Its worst {key} is {show(poi[key][worst])}, at {number(truths[worst])}."
    nominal = nominal_gains(experiment, "series")["variance_ratio"]
    if np.isfinite(nominal):
        best = number(poi["efficiency"].max(), 3)
        text += f" Its best efficiency is {best}; "
        text += f"the papers' nominal gain on these data is {number(nominal, 3)}."
    return {"poi_summary": summary, "finding": text}


def _nominal_curve(experiment: Experiment, truths: Array) -> Array:
    """The variance ratio that the papers would claim for data whose MLE is the truth."""
    totals = experiment.size * experiment.family.tau(truths)
    return np.array(
        [nominal_gains(experiment.where(total=t), "series")["variance_ratio"] for t in totals]
    )


def _default_truths(experiment: Experiment) -> Array:
    """Around the prior estimate and POI, without the extremes that allow too many outcomes."""
    usable = experiment.family.parameter_rule.holds(experiment.estimate)
    truths = values_around(
        experiment,
        experiment.prior_estimate,
        experiment.estimate if usable else experiment.prior_estimate,
        61,
    )
    while len(truths) > 3:
        try:
            repeats_of(experiment, truths)
            break
        except InputError:
            truths = truths[1:-1]
    return truths


@infinities_expected
def risk(
    source: Source,
    priors: Any = None,
    *,
    truth: Any = None,
    ci_prob: float = 0.95,
    at_least: float | None = None,
    at_most: float | None = None,
    confidence: float = 0.9,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Risk:
    """Exact bias, RMSE, efficiency, coverage and interval width of the MLE, POI and each MAP.

    The scenario's design is repeated at each true value, and every weight that depends on the data
    is recomputed for each outcome. `efficiency` is MSE(MLE) / MSE, so below 1 a method does worse
    than ignoring the prior estimate. With a requirement, `pass_probability` is the chance that
    the posterior gives it more than `confidence`.

    >>> from poi_bayes import Exponential, Scenario
    >>> five = Scenario(Exponential(failures=5, total_time=5), prior_estimate=1)
    >>> risk(five, truth=[1 / 3, 1]).summary["efficiency"].sel(estimator="poi").values.round(2)
    array([0.54, 1.65])
    """
    scenario = scenario_of(source)
    experiment, family = experiment_of(scenario), scenario.family
    chosen, pool = priors_of(scenario, priors), Workers(workers, scheduler, client)
    level = LEVEL.number("ci_prob", ci_prob)
    requirement = Requirement.given(family, at_least, at_most, confidence)
    need_estimate(experiment, "risk")
    if truth is None:
        truths = _default_truths(experiment)
    else:
        truths = np.unique(family.parameter_rule.series("truth", truth))
    if len(truths) > MAX_TRUTHS:
        raise InputError(f"truth has {len(truths):,} values; the limit is {MAX_TRUTHS:,}.")
    repeats_of(experiment, truths)

    methods = {"mle": prior("flat"), "poi": prior("induced")} | chosen
    tasks = {str(rule): (experiment, truths, rule, level, requirement) for rule in methods.values()}
    done = dict(pool.run(_performance, tasks, "Repeating"))
    rows = {name: dict(done[str(rule)]) for name, rule in methods.items()}
    for row in rows.values():
        row |= {"rmse": np.sqrt(row["mse"]), "efficiency": done["flat"]["mse"] / row["mse"]}

    variables = labels("estimator", rows) | {"truth": (("truth",), truths)}
    for key in _FIGURES:
        variables[key] = (("estimator", "truth"), np.stack([row[key] for row in rows.values()]))
    variables["nominal_gain"] = (("truth",), _nominal_curve(experiment, truths))
    settings = {
        "ci_prob": level,
        "requirement": requirement and requirement.details(),
        "priors": {name: str(rule) for name, rule in chosen.items()},
    }
    details = _verdict_on_poi(experiment, truths, rows["poi"])
    notes = _notes(experiment, rows, requirement)
    return Risk(scenario, variables, details | {"settings": settings, "notes": notes})


def _notes(
    experiment: Experiment, rows: dict[str, Any], requirement: Requirement | None
) -> list[str]:
    notes = []
    if experiment.family.layout.censored:
        notes.append(
            f"Each repeat is taken to run until failure number {experiment.size:.0f}. It is exact "
            "for complete or failure-censored tests, and an approximation for other censoring."
        )
    if odd := [
        name for name, row in rows.items() if not np.isfinite([row["rmse"], row["width"]]).all()
    ]:
        notes.append(
            f"{listed(odd)}: some outcomes leave the posterior improper, undefined or unboundedly "
            "wide, so the figures that need it are undefined or infinite."
        )
    if requirement is None:
        notes.append("pass_probability needs a requirement: --at-least or --at-most.")
    return notes
