"""PyMC models for users to inspect, extend, or build on."""

from typing import Any

from poi_bayes.arguments import Source, no_estimate_notes, scenario_of
from poi_bayes.checks import InputError
from poi_bayes.engines.exact import fit
from poi_bayes.engines.pymc.plan import Plan, plan
from poi_bayes.numerics import infinities_expected
from poi_bayes.priors import prior as checked_prior
from poi_bayes.scenario import experiment_of


@infinities_expected
def _planned(source: Source, prior: Any) -> tuple[Plan, list[float]]:
    scenario = scenario_of(source)
    if isinstance(prior, str):
        prior = (scenario.priors or {}).get(prior, prior)
    experiment = experiment_of(scenario)
    fitted = fit(experiment, checked_prior(prior))
    if not fitted.exists:
        raise InputError(" ".join([fitted.resolved.undefined, *no_estimate_notes(experiment)]))
    return plan(experiment, fitted.resolved)


def pymc_model(source: Source, prior: Any = "induced") -> Any:
    """The plain `pm.Model` that the PyMC engine fits for one prior.

    `prior` may also be the name of one of the scenario's own priors.

    >>> [variable.name for variable in pymc_model("radar", "induced").basic_RVs]
    ['p', 'misses']
    """
    structure, numbers = _planned(source, prior)
    from poi_bayes.engines.pymc.imports import pm
    from poi_bayes.engines.pymc.model import add_model

    with pm.Model(model=None) as model:
        add_model(structure, numbers)
    return model


def induced_prior(name: str, source: Source) -> Any:
    """Add the prior that POI induces to the current PyMC model, and return its variable.

    The likelihood is not added. An improper prior is a flat variable with a Potential.

    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     p = induced_prior("p", "radar")
    >>> model.free_RVs
    [p]
    """
    structure, numbers = _planned(source, "induced")
    from poi_bayes.engines.pymc.imports import pm
    from poi_bayes.engines.pymc.model import add_prior

    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError("induced_prior must be called inside a `with pm.Model():` block.")
    return add_prior(name, structure, numbers)
