"""Examples of every family, each with its law written in SciPy's terms rather than ours."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

import poi_bayes as pb

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())["cases"]


def scenario_from(spec):
    keys = {key: value for key, value in spec.items() if key != "data"}
    return pb.read_scenario(**keys, **spec["data"])


def rows(result, key="priors", by="name"):
    return {row[by]: row for row in result.to_dict()[key]}


def exact_row(data, prior_estimate, prior, **options):
    result = pb.compare(pb.Scenario(data, prior_estimate), {"it": prior}, engine="exact", **options)
    return rows(result)["it"]


@dataclass(frozen=True)
class Example:
    make: Callable
    values: tuple
    prior_estimate: float
    # One unit's outcome as a frozen SciPy law, given θ.
    law: Callable
    # Where θ's posterior lies, for brute-force grids.
    span: tuple
    options: dict

    @property
    def scenario(self):
        return pb.Scenario(self.make(self.values), self.prior_estimate)

    def logpdf(self, value, theta):
        law = self.law(theta)
        return law.logpmf(value) if hasattr(law, "logpmf") else law.logpdf(value)

    def log_likelihood(self, theta, values=None):
        return sum(
            self.logpdf(value, theta) for value in (self.values if values is None else values)
        )

    def grid(self, count=40_001):
        low, high = self.span
        return (
            np.geomspace(low, high, count)
            if low > 0 and high > 1
            else np.linspace(low, high, count)
        )


UNIT = (1e-9, 1 - 1e-9)
EXAMPLES = {
    "exponential": Example(
        pb.Exponential,
        (30, 80, 125, 210, 400, 95, 60),
        100,
        lambda m: stats.expon(scale=m),
        (5, 1e6),
        {},
    ),
    "binomial": Example(
        lambda x: pb.Binomial(x, 1), (1, 1, 0, 1, 1, 0, 1, 1), 0.9, stats.bernoulli, UNIT, {}
    ),
    "pascal": Example(
        lambda x: pb.Pascal(2, x),
        (4, 6, 5, 4),
        0.6,
        lambda p: stats.nbinom(2, p, loc=2),
        UNIT,
        {"successes": 2},
    ),
    "poisson": Example(
        lambda x: pb.Poisson(x, 1), (3, 1, 4, 2, 5), 2.2, stats.poisson, (1e-3, 60), {}
    ),
    "normal": Example(
        lambda x: pb.Normal(x, 2),
        (1, 2, 4, 3.3),
        1.2,
        lambda m: stats.norm(m, 2),
        (-15, 20),
        {"sigma": 2},
    ),
    "weibull": Example(
        lambda x: pb.Weibull(x, shape=2),
        (6.4, 0.63, 8.31, 8.38, 5.74, 10.5),
        5.34,
        lambda s: stats.weibull_min(2, scale=s),
        (0.5, 2000),
        {"shape": 2},
    ),
}
