"""How each method does over repeats of the experiment, at each true value."""

from dataclasses import astuple, replace

import numpy as np

from poi_bayes import notes
from poi_bayes.arguments import LEVEL, Source, need_estimate, requirement_of, scenario_of, texts_of
from poi_bayes.checks import InputError, Values
from poi_bayes.measures.operating_characteristics import repeats_of
from poi_bayes.measures.risk import default_truths, nominal_curve, performance, winning_ranges
from poi_bayes.numerics import Floats, infinities_expected
from poi_bayes.poi.gains import nominal_gains
from poi_bayes.priors import Priors, prior
from poi_bayes.records.studies import (
    Performance,
    PoiSummary,
    RiskDetails,
    RiskGrid,
    RiskRecord,
    RiskSettings,
    Worst,
)
from poi_bayes.render.pages.risk import finding
from poi_bayes.render.wording import no_requirement_note
from poi_bayes.results import Risk
from poi_bayes.scenario import experiment_of, priors_of
from poi_bayes.text import listed
from poi_bayes.workers import DaskClient, Workers

MAX_TRUTHS = 2000


@infinities_expected
def risk(
    source: Source,
    priors: Priors | None = None,
    *,
    truth: Values | None = None,
    ci_prob: float = 0.95,
    at_least: float | None = None,
    at_most: float | None = None,
    confidence: float = 0.9,
    workers: int | None = None,
    scheduler: str | None = None,
    client: DaskClient | None = None,
) -> Risk:
    """Exact bias, RMSE, efficiency, coverage and interval width of the MLE, POI and each MAP.

    The scenario's design is repeated at each true value, and every weight that depends on the data
    is recomputed for each outcome.

    Parameters
    ----------
    source : Scenario, str or path
        A scenario, a bundled scenario's name, or a scenario file.
    priors : prior, list or mapping, optional
        One prior, several, or a mapping from name to prior; see `prior`. They replace the
        scenario's own, and "induced" is always included.
    truth : float or list of float, optional
        The true values; by default, a range around the prior estimate and POI.
    ci_prob : float, default 0.95
        The probability of each interval.
    at_least, at_most : float, optional
        A requirement on the parameter; give one of them.
    confidence : float, default 0.9
        The posterior probability that the requirement must exceed.
    workers : int, optional
        Run on a local Dask cluster of this many workers.
    scheduler, client : str or distributed.Client, optional
        Or run on an existing cluster. The results are the same either way.

    Returns
    -------
    Risk
        `efficiency` is MSE(MLE) / MSE, so below 1 a method does worse than ignoring the prior
        estimate. With a requirement, `pass_probability` is the chance that the test meets it.

    Examples
    --------
    >>> from poi_bayes import Exponential, Scenario
    >>> five = Scenario(Exponential(failures=5, total_time=5), prior_estimate=1)
    >>> risk(five, truth=[1 / 3, 1]).summary["efficiency"].sel(estimator="poi").values.round(2)
    array([0.54, 1.65])
    """
    scenario, pool = scenario_of(source), Workers(workers, scheduler, client)
    experiment, family, chosen = (
        experiment_of(scenario),
        scenario.family,
        priors_of(scenario, priors),
    )
    requirement = requirement_of(family, at_least, at_most, confidence)
    settings = RiskSettings(LEVEL.number("ci_prob", ci_prob), requirement, texts_of(chosen))
    need_estimate(experiment, "risk")
    if truth is None:
        truths = default_truths(experiment)
    else:
        truths = np.unique(family.parameter_rule.series("truth", truth))
    if len(truths) > MAX_TRUTHS:
        raise InputError(f"truth has {len(truths):,} values; the limit is {MAX_TRUTHS:,}.")
    # This refuses too many outcomes before any work is sent out.
    repeats_of(experiment, truths)

    methods = {"mle": prior("flat"), "poi": prior("induced")} | chosen
    tasks = {
        str(one): (experiment, truths, one, settings.ci_prob, requirement)
        for one in methods.values()
    }
    done = dict(pool.run(performance, tasks, "Repeating"))
    done = {
        key: replace(one, efficiency=(done["flat"].rmse / one.rmse) ** 2)
        for key, one in done.items()
    }
    rows = {name: done[str(one)] for name, one in methods.items()}
    cells = Performance(*np.stack([astuple(row) for row in rows.values()], axis=1))
    grid = RiskGrid(
        np.array(list(rows), dtype=object), truths, cells, nominal_curve(experiment, truths)
    )

    poi, nominal = rows["poi"], nominal_gains(experiment, "series")["variance_ratio"]
    summary = PoiSummary(
        beats_mle=winning_ranges(experiment, truths),
        worst_efficiency=_worst(poi.efficiency, truths),
        worst_coverage=_worst(poi.coverage, truths),
    )
    remarks = (
        [notes.RISK_STOPPING.filled(failures=experiment.size)] if family.layout.censored else []
    )
    if odd := [name for name, row in rows.items() if not np.isfinite([row.rmse, row.width]).all()]:
        remarks.append(notes.RISK_UNDEFINED.filled(methods=listed(odd)))
    if requirement is None:
        remarks.append(no_requirement_note("pass_probability needs"))
    details = RiskDetails(
        summary, finding(summary, truths, poi.efficiency.max(), nominal), settings
    )
    return Risk(RiskRecord(scenario=scenario, details=details, grid=grid, notes=remarks))


def _worst(values: Floats, truths: Floats) -> Worst:
    return Worst(float(values.min()), float(truths[np.argmin(values)]))
