import mpmath
import numpy as np
import pytest
from scipy import stats

import poi_bayes as pb

approx = pytest.approx


def gain(data, prior, **options):
    return pb.estimate(pb.Scenario(data, prior), **options).to_dict()["gain"]


def test_the_papers_examples():
    assert pb.estimate("spacecraft").gain["variance_ratio"] == approx(1.77421, abs=5e-6)
    radar, protection = (
        pb.estimate("radar").gain,
        pb.estimate("protection", variance="pearson").gain,
    )
    assert [radar["variance_mle"], radar["variance_poi"]] == approx(
        [0.0149538, 0.0124648], abs=5e-8
    )
    assert [protection["variance_mle"], protection["variance_poi"]] == approx(
        [0.00153283, 0.00105594], abs=5e-9
    )
    assert (radar["variance_reduction"], protection["sd_reduction"]) == approx(
        (0.166, 0.170), abs=5e-4
    )


@pytest.mark.parametrize(
    ("needed", "trials"), [(1, 3), (1, 10**6), (3, 3 * 10**6), (40, 10**6), (500_000, 10**6)]
)
def test_the_series_against_the_integral_of_the_generating_function(needed, trials):
    """E[1/S^k] is ∫ t^(k−1) E[exp(−tS)] dt, for k of 1 or 2."""
    with mpmath.workdps(30):
        p = mpmath.mpf(needed) / trials
        cuts = [0, *(mpmath.mpf(10) ** k / trials for k in range(-1, 10)), mpmath.inf]
        first, second = (
            needed**k
            * mpmath.quad(lambda t, k=k: t ** (k - 1) * (p / (mpmath.expm1(t) + p)) ** needed, cuts)
            for k in (1, 2)
        )
        expected = float(second - first**2)
    assert gain(pb.Pascal(needed, [trials]), 0.5)["variance_mle"] == approx(
        expected, rel=1e-6, abs=0
    )


def test_the_critical_ratio_separates_gain_from_loss():
    outcomes = set()
    for prior in np.linspace(0.5, 0.98, 25):
        result = pb.estimate(pb.Scenario(pb.Binomial(19, 20), prior))
        gains = result.poi["likelihood_ratio"] > result.gain["critical_likelihood_ratio"]
        assert gains == (result.gain["variance_ratio"] > 1)
        # A loss that prints as 0.0% is not called one.
        assert ("POI loses" in repr(result)) == (result.gain["variance_reduction"] < -0.0005)
        outcomes.add(gains)
    assert outcomes == {True, False}


def test_a_ratio_on_the_boundary_is_null_with_a_note():
    for data in (pb.Binomial(6, 6), pb.Pascal(2, [2, 2])):
        result = pb.estimate(pb.Scenario(data, 0.9))
        assert result.to_dict()["gain"]["variance_ratio"] is None
        assert "boundary" in result.notes[-1]


def test_agreement_doubles_the_sample():
    for data, prior, variance in [
        (pb.Exponential([1, 3]), 2, 2),
        (pb.Poisson(12, 2), 6, 3),
        (pb.Normal([1, 3], 4), 2, 8),
        (pb.Weibull([2, 2], shape=2), 2, 0.5),
    ]:
        found = gain(data, prior)
        assert (found["extra_tests"], found["variance_mle"], found["variance_ratio"]) == approx(
            (2, variance, 2)
        )


def test_half_an_extra_test_rounds_up():
    assert gain(pb.Binomial(1, 1), 0.5)["extra_tests"] == 1


def test_the_sampling_law_is_formula_9():
    result = pb.estimate("air-conditioning")
    n, mean, x = 12 + result.poi["borrowed_size"], 90, 110
    expected = n**n / (mpmath.gamma(n) * mean**n) * x ** (n - 1) * mpmath.exp(-x * n / mean)
    assert result.sampling_law(mean).pdf(x) == approx(float(expected))
    law = stats.gamma(n, scale=result.poi["estimate"] / n)
    assert result.gain["sampling_law"]["eti"] == approx(law.interval(0.95))
