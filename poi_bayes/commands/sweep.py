"""Where each prior matches POI and where it diverges, over prior estimate and sample size."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from poi_bayes.arguments import Source, need_estimate, scenario_of, size_rule, values_around
from poi_bayes.checks import POSITIVE, InputError, choose
from poi_bayes.engines import exact
from poi_bayes.engines.settings import ENGINES, NOTHING_FITTED, Sampling
from poi_bayes.numerics import Array, infinities_expected
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.priors import Prior
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, Variables, labels, side_by_side
from poi_bayes.scenario import experiment_of, priors_of
from poi_bayes.text import MISSING, listed, number, percent, signed
from poi_bayes.workers import Workers

MAX_POINTS = 100_000
_CHUNK = 500
_ROWS_SHOWN = 72
_GRID = ("prior", "prior_estimate", "size")


class Sweep(Result):
    """`summary` runs along "prior", "prior_estimate" and "size"."""

    _kind = "sweep"
    _row_dimensions = _GRID

    def _failures(self) -> list[str]:
        if "pymc" not in self._variables:
            return []
        tried = (self._values("pymc") != "") & np.isfinite(self._values("map"))
        failed = tried.any() and np.isnan(self._values("pymc_map")).all()
        return [NOTHING_FITTED] if failed else []

    def _digest(self) -> Table:
        rows = []
        arrays = (self._values(key) for key in ("prior", "verdict", "shift"))
        for name, verdicts, shifts in zip(*arrays, strict=True):
            shares = [percent(np.mean(verdicts == verdict)) for verdict in exact.VERDICTS[:3]]
            if np.all(verdicts == ""):
                shares = [MISSING] * 3
            worst = np.unravel_index(np.argmax(np.nan_to_num(np.abs(shifts))), shifts.shape)
            where = [
                number(self._values(_GRID[1])[worst[0]]),
                f"{self._values('size')[worst[1]]:g}",
            ]
            apart = abs(shifts[worst]) > exact.MATCH
            rows.append(
                [name, *shares, signed(shifts[worst]), *(where if apart else [MISSING] * 2)]
            )
        return Table(["prior", *exact.VERDICTS[:3], "worst shift", "at estimate", "size"], rows)

    def _every_row(self) -> Table:
        rows = [
            [
                row["prior"],
                number(row["prior_estimate"]),
                f"{row['size']:g}",
                number(row["poi"]),
                number(row["map"]),
                signed(row["shift"]),
                row["verdict"] or MISSING,
                number(row["sd"], 3),
            ]
            for row in self._rows()
        ]
        header = ["prior", "estimate", "size", "POI", "MAP", "shift", "verdict", "sd"]
        return Table(header, rows, labels=3, words=["verdict"])

    def _page(self) -> Page:
        title, opening = self._heading("where the priors diverge from POI")
        estimates, sizes = self._values("prior_estimate"), self._values("size")
        opening.append(
            f"Grid: {len(estimates)} prior estimates from {number(estimates[0])} to "
            f"{number(estimates[-1])}, by {len(sizes)} sizes from {sizes[0]:g} to {sizes[-1]:g} "
            f"{self._subject.family.units}, each with the observed MLE."
        )
        if self._values("map").size <= _ROWS_SHOWN:
            return Page(title, [*opening, self._every_row(), *self.notes, *self._failures()])
        legend = "Shares are of the grid's points. CSV and JSON list every point."
        unmeasured = np.sum(self._values("verdict") == "", axis=(1, 2))
        for name, count in zip(self._values("prior"), unmeasured, strict=True):
            if count:
                legend += f" {name} could not be measured at {count:,} of them."
        return Page(title, [*opening, self._digest(), *self.notes, *self._failures(), legend])


@infinities_expected
def _chunk(experiment: Experiment, priors: Mapping[str, Prior], close: float) -> dict[str, Array]:
    reference = exact.PoiReference(experiment, close)
    rows = []
    for prior in priors.values():
        fit = exact.fit(experiment, prior)
        spread = {"spread": fit.spread, "sd": fit.posterior.sd}
        rows.append(reference.measures(fit, fit.posterior.mode) | spread | fit.resolved.borrowing)
    return side_by_side(rows, len(experiment.size))


@infinities_expected
def _confirm(experiment: Experiment, prior: Prior, sampling: Sampling) -> tuple[float, bool]:
    from poi_bayes.engines.pymc.engine import run

    fit = exact.fit(experiment, prior)
    sampled = run(fit, exact.moments(fit), sampling, 0.95)
    return sampled.row.get("map", np.nan), bool(sampled.row) and not sampled.notes


def _confirmations(
    grid: Experiment,
    own_size: Array,
    priors: Mapping[str, Prior],
    sampling: Sampling,
    pool: Workers,
) -> tuple[Variables, str]:
    """PyMC at the ends and the middle of the grid, for up to two sizes whose counts are whole."""
    totals, sizes = grid.total[0], grid.size[0]
    usable = np.flatnonzero((totals == np.round(totals)) | (not grid.family.discrete))
    columns = (
        {usable[np.argmin(np.abs(sizes[usable] - own_size))], usable[-1]} if usable.size else set()
    )
    tasks = {
        (index, row, column): (grid[row, column], prior, sampling.for_(f"{name}/{row}/{column}"))
        for index, (name, prior) in enumerate(priors.items())
        for row in sorted({0, len(grid.size) // 2, len(grid.size) - 1})
        for column in sorted(columns)
    }
    modes = np.full((len(priors), *grid.size.shape), np.nan)
    verdicts = np.full(modes.shape, "", dtype=object)
    for place, (mode, agrees) in pool.run(_confirm, tasks, "Confirming"):
        modes[place], verdicts[place] = mode, "confirmed" if agrees else "not confirmed"
    doubted = [name for name, row in zip(priors, verdicts, strict=True) if "not confirmed" in row]
    note = (
        f"PyMC's MAP and draws confirm {np.sum(verdicts == 'confirmed')} of {len(tasks)} fits tried"
    )
    note += f"; run compare at the others, under {listed(doubted)}." if doubted else "."
    if not tasks:
        note = "PyMC confirmed no point: it needs a size at which the MLE means whole counts."
    return {"pymc_map": (_GRID, modes), "pymc": (_GRID, verdicts)}, note


def _default_sizes(experiment: Experiment) -> Array:
    sizes = experiment.size * 2 ** np.arange(-1, 4.1, 0.5)
    if size_rule(experiment.family).whole:
        return np.maximum(np.round(sizes), min(2, experiment.size))
    return np.array([size if size == experiment.size else float(f"{size:.3g}") for size in sizes])


def _grid(
    experiment: Experiment, estimates: Any, sizes: Any, prior_size: float | None
) -> Experiment:
    family = experiment.family
    if estimates is None:
        low, high = family.flat.support
        centre = experiment.mle if low < experiment.mle < high else experiment.likelihood.centre
        estimates = values_around(experiment, centre, experiment.prior_estimate, 81)
    else:
        estimates = family.parameter_rule.series("prior_estimates", estimates)
    sizes = (
        _default_sizes(experiment) if sizes is None else size_rule(family).series("sizes", sizes)
    )
    estimates, sizes = np.unique(estimates), np.unique(sizes)
    if len(estimates) * len(sizes) > MAX_POINTS:
        raise InputError(
            f"The grid has {len(estimates):,} x {len(sizes):,} points; the limit is {MAX_POINTS:,}."
        )
    worth = sizes if prior_size is None else prior_size
    return Experiment(
        family, sizes, experiment.total * sizes / experiment.size, estimates[:, None], worth
    )


@infinities_expected
def sweep(
    source: Source,
    priors: Any = None,
    *,
    prior_estimates: Any = None,
    sizes: Any = None,
    engine: str = "exact",
    close: float = 0.5,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Sweep:
    """The comparison at every prior estimate and sample size of a grid, holding the MLE fixed.

    The exact engine fills the grid. With `engine="pymc"`, PyMC also fits a few of its points, and
    `summary["pymc"]` marks them.

    >>> result = sweep("radar", "pooled", prior_estimates=[0.4, 0.8], sizes=[4])
    >>> result.summary["verdict"].sel(prior="pooled", size=4).values.tolist()
    ['close', 'diverges']
    """
    scenario = scenario_of(source)
    engine, close = choose("engine", engine, ENGINES), POSITIVE.number("close", close)
    sampling, pool = Sampling.checked(draws, chains, seed), Workers(workers, scheduler, client)
    experiment, chosen = experiment_of(scenario), priors_of(scenario, priors)
    need_estimate(experiment, "sweep")
    grid = _grid(experiment, prior_estimates, sizes, scenario.prior_size)
    shape, count = grid.size.shape, grid.size.size
    tasks = {
        start: (
            grid[np.unravel_index(np.arange(start, min(start + _CHUNK, count)), shape)],
            chosen,
            close,
        )
        for start in range(0, count, _CHUNK)
    }
    chunks = dict(pool.run(_chunk, tasks, "Sweeping"))

    variables = labels("prior", chosen)
    variables["prior_estimate"] = (("prior_estimate",), grid.prior_estimate[:, 0].copy())
    variables["size"] = (("size",), grid.size[0].copy())
    for key in chunks[0]:
        joined = np.concatenate([chunks[start][key] for start in tasks]).T
        variables[key] = (_GRID, joined.reshape(-1, *shape))
    poi = {
        "poi": grid.estimate,
        "likelihood_ratio": grid.ratio,
        "log_likelihood_ratio": grid.log_ratio,
    }
    variables |= {key: (_GRID[1:], values) for key, values in poi.items()}

    notes = []
    if not all(np.isfinite(variables[key][1]).all() for key in ("shift", "sd")):
        notes.append(
            "A value is missing where a posterior is improper, its sd is infinite, or a prior is "
            "undefined; compare says which, for any one point."
        )
    if grid.size.min() == 1 and exact.PoiReference(grid[0, 0], close).too_wide:
        notes.append(f"At size 1: {exact.TOO_WIDE}")
    if "power" in variables or "prior_weight" in variables:
        notes.append("A prior has a power or a weight only if it borrows in that way.")
    settings: dict[str, Any] = {"engine": engine, "close": close}
    if engine == "pymc":
        confirmed, note = _confirmations(grid, experiment.size, chosen, sampling, pool)
        variables, notes, settings = (
            variables | confirmed,
            [*notes, note],
            settings | vars(sampling),
        )
    settings["priors"] = {name: str(prior) for name, prior in chosen.items()}
    return Sweep(
        scenario, variables, {"poi": experiment.poi(), "settings": settings, "notes": notes}
    )
