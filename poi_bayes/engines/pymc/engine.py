"""One prior under PyMC: its MAP, its draws, and the notes that the exact engine's check leaves."""

import threading
from typing import Any

import numpy as np
from scipy.special import expit

from poi_bayes.engines.exact import MATCH, Fit
from poi_bayes.engines.pymc import diagnostics
from poi_bayes.engines.pymc.compiled import compile_plan
from poi_bayes.engines.pymc.imports import in_double, quiet
from poi_bayes.engines.pymc.optimise import Surface
from poi_bayes.engines.pymc.plan import plan
from poi_bayes.engines.pymc.sampler import sample
from poi_bayes.engines.settings import NOT_FITTED, Sampled, Sampling

# PyTensor's compiler and the warning filters are shared by all threads, so threads take turns.
_TURN = threading.Lock()


def run(fitted: Fit, exact: dict[str, Any], sampling: Sampling, probability: float) -> Sampled:
    """Never raises for one prior's trouble: the row keeps what was found, and says what was not."""
    outcome = Sampled()
    if not fitted.exists:
        return outcome
    try:
        with _TURN, quiet(), in_double():
            _fill(outcome, fitted, exact, sampling, probability)
    except Exception as error:  # PyMC, PyTensor, Numba and nutpie share no narrower class.
        reason = (str(error).strip() or type(error).__name__).splitlines()[0][:160]
        outcome.notes.append(f"{NOT_FITTED} ({reason}). Quote the exact engine (--engine exact).")
    return outcome


def _fill(
    outcome: Sampled, fitted: Fit, exact: dict[str, Any], sampling: Sampling, probability: float
) -> None:
    structure, numbers = plan(fitted.experiment, fitted.resolved)
    compiled = compile_plan(structure, len(numbers))
    surface = Surface(compiled, numbers, fitted.resolved.law, fitted.experiment.likelihood)
    mode = outcome.row["map"] = surface.mode()
    # A posterior with no mean has no spread, or one that dwarfs its peak and would excuse any MAP.
    unit = (
        fitted.spread if np.isfinite(exact["mean"]) else np.fmin(fitted.spread, abs(exact["map"]))
    )
    if not np.isclose(mode, exact["map"], rtol=1e-13, atol=MATCH * unit, equal_nan=True):
        outcome.notes.append(
            f"PyMC's MAP, {mode:.8g}, is not the exact one, {exact['map']:.8g}. "
            "Quote the exact engine (--engine exact)."
        )
    if not fitted.posterior.proper:
        return
    if not fitted.posterior.ppf(0.975) < 1e100:
        outcome.notes.append(
            "The posterior is too wide to sample. Quote the exact engine (--engine exact)."
        )
        return

    inputs = np.array([*surface.bulk(), *numbers])
    for careful in (False, True):
        details, statistics = sample(compiled, inputs, **vars(sampling), careful=careful)
        theta = details["theta"]
        row = diagnostics.summarise_draws(theta, statistics["diverging"], probability)
        if not diagnostics.mixed_badly(row):
            break
    outcome.notes += diagnostics.complaints(theta, row, fitted, exact)
    # Draws give a finite number for any moment, and a different one every time.
    row |= {key: np.inf for key in ("mean", "sd") if np.isinf(exact[key])}
    row |= {"mcse_mean": np.inf, "mcse_sd": np.inf} if np.isinf(exact["sd"]) else {}
    outcome.row |= row

    variable = fitted.experiment.family.variable
    outcome.observed = {compiled.observed: float(details["observed"][0, 0])}
    outcome.groups = {
        "posterior": {variable: theta},
        "sample_stats": statistics,
        "log_likelihood": {compiled.observed: details["log_likelihood"]},
        "log_prior": {variable: details["log_prior"]},
    }
    if compiled.dimensions > 1:
        outcome.groups["posterior_power"] = {"power": expit(details["power_logit"])}
