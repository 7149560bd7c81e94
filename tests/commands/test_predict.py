import numpy as np
import pytest
from scipy import stats

import poi_bayes as pb
from tests.support import rows

approx = pytest.approx


def predicted(source, priors=(), **questions):
    return rows(pb.predict(source, priors, **questions), "rows", "source")


def test_the_papers_decisions():
    radar, protection = (
        predicted("radar", within=5, needed=0.8),
        predicted("protection", tolerated=0.8),
    )
    sources = ("prior-estimate", "mle", "poi")
    assert [radar[name]["within"] for name in sources] == approx(
        [0.91296, 0.698441, 0.745894], abs=5e-7
    )
    assert [radar[name]["needed"] for name in sources] == [4, 7, 6]
    assert [protection[name]["tolerated"] for name in sources] == [10, 7, 8]


def test_every_family_against_a_grid_over_scipys_laws(example):
    x, grid = example.values[0] if example.values[0] != 1 else 0, example.grid()
    found = predicted(example.scenario, "flat", within=x, needed=0.8, tolerated=0.7)
    plugged, law = found["prior-estimate"], example.law(example.prior_estimate)
    assert [plugged[key] for key in ("within", "needed", "mean", "variance")] == approx(
        [law.cdf(x), law.ppf(0.8), *law.stats()]
    )

    weights = np.exp(example.log_likelihood(grid)) * np.gradient(grid)
    weights, laws, row = weights / weights.sum(), example.law(grid), found["flat"]
    assert row["within"] == approx(weights @ laws.cdf(x), rel=1e-5)
    assert row["mean"] == approx(weights @ laws.mean(), rel=1e-5)
    assert row["variance"] == approx(
        weights @ (laws.var() + (laws.mean() - row["mean"]) ** 2), rel=1e-4
    )
    if example.scenario.family.discrete:
        assert weights @ laws.cdf(row["needed"] - 1) < 0.8 <= weights @ laws.cdf(row["needed"])
        assert (
            weights @ laws.sf(row["tolerated"] + 1)
            < 0.7
            <= weights @ laws.sf(row["tolerated"]) + 1e-6
        )
    else:
        assert [weights @ laws.cdf(row["needed"]), weights @ laws.sf(row["tolerated"])] == approx(
            [0.8, 0.7], rel=1e-5
        )


def test_a_predictive_much_wider_than_the_next_outcome():
    row = predicted(pb.Scenario(pb.Poisson(4, 1e-6), 4e6), "flat", within=3e6, needed=0.9)["flat"]
    law = stats.nbinom(5, 1e-6 / (1 + 1e-6))
    assert row["within"] == approx(law.cdf(3e6), rel=1e-6)
    assert row["needed"] == approx(law.ppf(0.9), rel=1e-6)


def test_a_future_series_of_trials_is_beta_binomial():
    row = predicted("spacecraft", "flat", within=7, size=10)["flat"]
    law = stats.betabinom(10, 6, 2)
    assert [row["within"], row["mean"], row["variance"]] == approx([law.cdf(7), *law.stats()])


def test_a_probability_exactly_at_the_target_meets_it():
    row = predicted("spacecraft", "flat", needed=0.25, tolerated=0.75)["flat"]
    assert (row["needed"], row["tolerated"]) == (0, 0)


def test_what_is_infinite_or_undefined_is_null_with_a_note():
    found = predicted(pb.Scenario(pb.Exponential([60]), 50), "default", needed=0.5)
    assert found["jeffreys"]["needed"] == approx(60)
    assert found["jeffreys"]["mean"] is None
    assert "infinite" in found["jeffreys"]["notes"][0]
    assert "improper" in found["flat"]["notes"][0]
    assert "Nothing is tolerated" in predicted("spacecraft", tolerated=0.9)["mle"]["notes"][0]


def test_a_mean_that_dwarfs_the_sd():
    row = predicted(pb.Scenario(pb.Normal([1e7, 1e7 + 0.001], 0.001), 1e7), "flat")["flat"]
    assert row["mean"] == approx(1e7 + 0.0005, abs=1e-7)
    assert row["variance"] == approx(1.5e-6, rel=1e-4)
