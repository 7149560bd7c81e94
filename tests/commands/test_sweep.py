import numpy as np
import pytest

import poi_bayes as pb
from tests.support import rows

approx = pytest.approx


def test_a_grid_point_is_the_comparison_of_that_much_data(example):
    estimates, size = example.prior_estimate * np.array([0.3, 1.0]), len(example.values)
    priors = ["default", "borrowing"]
    grid = pb.sweep(
        example.scenario, priors, prior_estimates=estimates, sizes=[size, 3 * size]
    ).summary
    assert grid["map"].dims == ("prior", "prior_estimate", "size")
    tripled = pb.Scenario(example.make(example.values * 3), estimates[0])
    for name, row in rows(pb.compare(tripled, priors, engine="exact")).items():
        point = grid.sel(prior=name, prior_estimate=estimates[0], size=3 * size)
        for key in ("map", "shift", "sd", "spread_ratio"):
            assert float(point[key]) == approx(row[key], rel=1e-5, abs=1e-5), (name, key)
        assert point["verdict"] == row["verdict"]


def test_the_default_grid_spans_the_scenario_and_induced_matches_all_over_it(example):
    grid = pb.sweep(example.scenario).summary
    assert grid["prior_estimate"].min() < example.prior_estimate < grid["prior_estimate"].max()
    assert len(example.values) in grid["size"]
    assert (grid["verdict"].sel(prior="induced") == "matches").all()
    assert (grid["verdict"].sel(prior="pooled") == "diverges").any()


def test_pymc_confirms_only_points_whose_counts_are_whole():
    grid = pb.sweep(
        "spacecraft", "pooled", prior_estimates=[0.6, 0.9], sizes=[6, 7, 12], engine="pymc"
    ).summary
    assert (grid["pymc"].sel(size=[6, 12]) == "confirmed").all()
    assert (grid["pymc"].sel(size=7) == "").all()
    assert float(grid["pymc_map"].sel(prior="pooled", prior_estimate=0.6, size=12)) == approx(
        (5 / 6 + 0.6) / 2
    )
