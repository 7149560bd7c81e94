"""The six default priors."""

import numpy as np

from poi_bayes.checks import InputError
from poi_bayes.distributions.catalogue import Distribution
from poi_bayes.distributions.numeric import Numeric
from poi_bayes.families.base import Family
from poi_bayes.poi.closed_form import Problem
from poi_bayes.priors.resolved import Belief
from poi_bayes.priors.truncation import restricted


def induced(problem: Problem) -> Belief:
    undefined = "The induced prior does not exist without a failure."
    # v* is never 0, although it underflows, and with one failure that keeps the posterior proper.
    floor = np.where(problem.likelihood.proper, 0.0, 1e-200)
    return Belief(problem.imagined(np.maximum(problem.borrowed_size, floor)), undefined=undefined)


def flat(problem: Problem) -> Belief:
    return Belief(problem.family.flat)


def jeffreys(problem: Problem) -> Belief:
    return Belief(problem.family.jeffreys)


def on_half_line(family: Family) -> bool:
    return family.flat.support == (0, np.inf)


def wide_uniform(problem: Problem) -> Belief:
    family = problem.family
    if not on_half_line(family):
        raise InputError(
            f"wide-uniform is for parameters on (0, inf), and the {family.name} family's "
            f"{family.parameter} is not one; use flat."
        )
    upper = 10 * problem.prior_estimate
    uniform = Distribution("Uniform", {"lower": 0.0, "upper": upper})
    return Belief(Numeric(family.flat, uniform, 0.0, upper))


def pooled(problem: Problem) -> Belief:
    worthless = "With no failure prior_size defaults to 0, which makes pooled flat; give one."
    notes = [worthless] if not np.any(problem.prior_size) else []
    return Belief(problem.imagined(problem.prior_size), notes)


def confident(problem: Problem) -> Belief:
    family = problem.family
    distribution = family.confident(problem.prior_estimate)
    return Belief(restricted(distribution, family.flat, *family.flat.support))
