"""The gains that the papers claim. They treat v* as a constant and the prior estimate as right."""

from typing import Any

import numpy as np

from poi_bayes.poi.closed_form import Experiment

VARIANCE_METHODS = ("series", "pearson")
_KEYS = (
    "extra_tests",
    "variance_mle",
    "variance_poi",
    "variance_ratio",
    "variance_reduction",
    "sd_reduction",
)


def nominal_gains(experiment: Experiment, method: str) -> dict[str, Any]:
    """The gains for a single data set; NaN where one is undefined."""
    if not experiment.size:
        return dict.fromkeys(_KEYS, np.nan)
    family = experiment.family
    inputs = (
        experiment.size,
        experiment.mle,
        experiment.prior_estimate,
        experiment.ratio,
        experiment.estimate,
    )
    of_mle, of_poi = family.nominal_variances(*inputs, method)
    share = np.divide(of_poi, of_mle) if of_mle > 0 else np.nan
    extra_tests = int(np.floor(experiment.borrowed_size + 0.5))
    values = (extra_tests, of_mle, of_poi, 1 / share, 1 - share, 1 - np.sqrt(share))
    return dict(zip(_KEYS, values, strict=True)) | family.further_gains(*inputs)
