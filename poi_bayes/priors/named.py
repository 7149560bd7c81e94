"""The six default priors."""

import numpy as np

from poi_bayes.checks import InputError
from poi_bayes.distributions.catalogue import NamedDistribution
from poi_bayes.distributions.numeric import Numeric
from poi_bayes.families.base import Family
from poi_bayes.notes import INDUCED_UNDEFINED, PRIOR_SIZE_ZERO
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.priors.resolved import ResolvedPrior
from poi_bayes.priors.truncation import restricted


def induced(experiment: Experiment) -> ResolvedPrior:
    # v* is never 0, although it underflows, and with one failure that keeps the posterior proper.
    floor = np.where(experiment.likelihood.proper, 0.0, 1e-200)
    return ResolvedPrior(
        experiment.pseudo_likelihood(np.maximum(experiment.borrowed_size, floor)),
        undefined=INDUCED_UNDEFINED,
    )


def flat(experiment: Experiment) -> ResolvedPrior:
    return ResolvedPrior(experiment.family.flat)


def jeffreys(experiment: Experiment) -> ResolvedPrior:
    return ResolvedPrior(experiment.family.jeffreys)


def on_half_line(family: Family) -> bool:
    return family.flat.support == (0, np.inf)


def wide_uniform(experiment: Experiment) -> ResolvedPrior:
    family = experiment.family
    if not on_half_line(family):
        raise InputError(
            f"wide-uniform is for parameters on (0, inf), and the {family.name} family's "
            f"{family.parameter} is not one; use flat."
        )
    upper = 10 * experiment.prior_estimate
    uniform = NamedDistribution("Uniform", {"lower": 0.0, "upper": upper})
    return ResolvedPrior(Numeric(family.flat, uniform, 0.0, upper))


def pooled(experiment: Experiment) -> ResolvedPrior:
    remarks = [] if np.any(experiment.prior_size) else [PRIOR_SIZE_ZERO]
    return ResolvedPrior(experiment.pseudo_likelihood(experiment.prior_size), remarks)


def confident(experiment: Experiment) -> ResolvedPrior:
    family = experiment.family
    distribution = family.confident(experiment.prior_estimate)
    return ResolvedPrior(restricted(distribution, family.flat, *family.flat.support))
