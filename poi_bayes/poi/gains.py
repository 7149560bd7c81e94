"""The gains that the papers claim. They treat v* as a constant and the prior estimate as right."""

from typing import Any

import numpy as np

from poi_bayes.poi.closed_form import Problem

VARIANCE_METHODS = ("series", "pearson")
_KEYS = (
    "extra_tests",
    "variance_mle",
    "variance_poi",
    "variance_ratio",
    "variance_reduction",
    "sd_reduction",
)


def nominal_gains(problem: Problem, method: str) -> dict[str, Any]:
    """The gains for a single data set; NaN where one is undefined."""
    if not problem.size:
        return dict.fromkeys(_KEYS, np.nan)
    family = problem.family
    inputs = (problem.size, problem.mle, problem.prior_estimate, problem.ratio, problem.estimate)
    of_mle, of_poi = family.nominal_variances(*inputs, method)
    share = np.divide(of_poi, of_mle) if of_mle > 0 else np.nan
    extra_tests = int(np.floor(problem.borrowed_size + 0.5))
    values = (extra_tests, of_mle, of_poi, 1 / share, 1 - share, 1 - np.sqrt(share))
    return dict(zip(_KEYS, values, strict=True)) | family.further_gains(*inputs)
