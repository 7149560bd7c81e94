import numpy as np
import pytest
from scipy import stats

import poi_bayes as pb
from poi_bayes.distributions.integrals import expectation
from poi_bayes.scenario import experiment_of

ON_THE_LINE = experiment_of(pb.Scenario(pb.Normal([0.5], 1), 0.5))


def mean_of(function, prior):
    with np.errstate(all="ignore"):
        return expectation(pb.prior(prior).given(ON_THE_LINE).law, function)


@pytest.mark.parametrize(
    ("function", "prior", "expected"),
    [
        (np.exp, "Normal(0, 1)", stats.lognorm(1).mean()),
        (np.exp, "Normal(3, 15)", stats.lognorm(15, scale=np.exp(3)).mean()),
        (np.sinh, "Normal(-1, 2)", np.sinh(-1) * np.exp(2)),
        (np.exp, "Gamma(2, 1.1)", (1 - 1 / 1.1) ** -2),
        (np.exp, "Mixture([0.5, 0.5], [Normal(0, 1), Gamma(1, 2)])", (np.exp(0.5) + 2) / 2),
        (np.square, "StudentT(2, 0, 1)", np.inf),
    ],
)
def test_an_overflow_beyond_the_mass_is_harmless(function, prior, expected):
    assert mean_of(function, prior) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "prior",
    ["Normal(0, 30)", "Gamma(2, 1.01)", "Gamma(2, 0.9)", "StudentT(5, 0, 1)", "LogNormal(0, 0.1)"],
)
def test_an_overflow_that_may_matter_gives_no_number(prior):
    assert np.isnan(mean_of(np.exp, prior))
