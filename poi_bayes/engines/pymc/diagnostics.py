"""ArviZ's summary of the draws, and the exact engine's check of it."""

from typing import Any

import numpy as np

from poi_bayes.engines.exact import ONE_SIGMA, Fit
from poi_bayes.engines.pymc.imports import array_stats
from poi_bayes.numerics import Array

# About one false alarm in 20,000 rows, over all the comparisons made for one.
_STANDARD_ERRORS = 4.5
_WORST_R_HAT = 1.01
_LEAST_ESS = 400


def summarise_draws(theta: Array, diverging: Array, probability: float) -> dict[str, Any]:
    # ArviZ takes a range below 1e-15 for a constant, so it sees the draws in their own unit.
    middle, unit = np.median(theta), np.subtract(*np.quantile(theta, [0.75, 0.25])) or 1.0
    standard, pooled = (theta - middle) / unit, theta.ravel()
    return {
        "mean": float(array_stats.mean(pooled, round_to="none")),
        "sd": float(pooled.std(ddof=1)),
        "median": float(middle),
        "hdi": list(array_stats.hdi(pooled, probability)),
        "eti": list(array_stats.eti(pooled, probability)),
        "sample_mode": float(array_stats.mode(pooled, round_to="none")),
        "r_hat": float(array_stats.rhat(standard)) if len(theta) > 1 else np.nan,
        "ess_bulk": float(array_stats.ess(standard, method="bulk")),
        "mcse_mean": float(array_stats.mcse(standard, method="mean") * unit),
        "mcse_sd": float(array_stats.mcse(standard, method="sd") * unit),
        "divergences": int(diverging.sum()),
    }


def mixed_badly(row: dict[str, Any]) -> bool:
    return bool(row["divergences"] or row["r_hat"] > _WORST_R_HAT)


def _disagreements(
    theta: Array, row: dict[str, Any], fitted: Fit, exact: dict[str, Any]
) -> list[str]:
    found = []
    if np.isfinite(exact["sd"]):
        # A heavy tail hides from the draws' own error estimate, so the exact sd sets a floor.
        error = max(row["mcse_mean"], exact["sd"] / np.sqrt(row["ess_bulk"]))
        errors = {"mean": error, "sd": max(row["mcse_sd"], error / np.sqrt(2))}
        found += [
            f"{key} {row[key]:.4g} against {exact[key]:.4g}"
            for key, error in errors.items()
            if not abs(row[key] - exact[key]) <= _STANDARD_ERRORS * error
        ]
    levels = np.array([0.025, ONE_SIGMA[0], 0.5, ONE_SIGMA[1], 0.975])
    for level, point in zip(levels, fitted.posterior.ppf(levels), strict=True):
        below = theta <= point
        # Draws that round to the same number as the quantile may lie on either side of it.
        gap = max(level - below.mean(), (theta < point).mean() - level, 0.0)
        if gap > _STANDARD_ERRORS * np.sqrt(level * (1 - level) / theta.size):
            mixing = below.any() and not below.all()
            ess = array_stats.ess(below.astype(float), method="mean") if mixing else row["ess_bulk"]
            if not gap <= _STANDARD_ERRORS * np.sqrt(level * (1 - level) / ess):
                return [*found, f"{below.mean():.1%} of them lie below the {level:.1%} point"]
    return found


def complaints(theta: Array, row: dict[str, Any], fitted: Fit, exact: dict[str, Any]) -> list[str]:
    """Why these draws should not be quoted, each with what to do."""
    notes = []
    if off := _disagreements(theta, row, fitted, exact):
        notes.append(
            "The draws are off the exact posterior by more than their Monte Carlo error explains "
            f"({'; '.join(off)}). Quote the exact engine (--engine exact)."
        )
    faults = [f"{row['divergences']} divergences"] if row["divergences"] else []
    faults += [f"R-hat {row['r_hat']:.3f}"] if row["r_hat"] > _WORST_R_HAT else []
    faults += [f"ESS {row['ess_bulk']:.0f}"] if not row["ess_bulk"] >= _LEAST_ESS else []
    if faults:
        notes.append(
            f"The draws are unreliable ({', '.join(faults)}). Take more (--draws), or quote the "
            "exact engine (--engine exact)."
        )
    return notes
