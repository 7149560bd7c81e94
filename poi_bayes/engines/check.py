"""The exact engine's check of PyMC's MAP and draws."""

from dataclasses import replace

import numpy as np

from poi_bayes import notes
from poi_bayes.engines.exact import MATCH, ONE_SIGMA, ExactPosterior
from poi_bayes.engines.posterior import Sampling
from poi_bayes.engines.pymc import engine
from poi_bayes.engines.pymc.engine import SampledPosterior
from poi_bayes.engines.pymc.imports import array_stats
from poi_bayes.notes import Note
from poi_bayes.records.draws import Draws

# About one false alarm in 20,000 rows, over all the comparisons made for one.
_STANDARD_ERRORS = 4.5
_LEVELS = (0.025, ONE_SIGMA[0], 0.5, ONE_SIGMA[1], 0.975)
# Past this, squares of draws would overflow.
_WIDEST = 1e100


def fit_and_check(exact: ExactPosterior, sampling: Sampling) -> SampledPosterior:
    """Only the exact engine can tell whether there is a posterior to draw from."""
    if not exact.exists:
        return SampledPosterior()
    proper = bool(exact.density.proper)
    too_wide = proper and not exact.quantiles(0.975).item() < _WIDEST
    sampled = engine.fit(
        exact.experiment, exact.prior, sampling if proper and not too_wide else None
    )
    if too_wide:
        sampled = replace(sampled, notes=[*sampled.notes, notes.TOO_WIDE_TO_SAMPLE])
    return checked(sampled, exact)


def checked(sampled: SampledPosterior, exact: ExactPosterior) -> SampledPosterior:
    found: list[Note] = []
    # A posterior with no mean has no spread, or one that dwarfs its peak and would excuse any MAP.
    unit = exact.spread if np.isfinite(exact.mean) else np.fmin(exact.spread, abs(exact.mode))
    agrees = np.isclose(sampled.mode, exact.mode, rtol=1e-13, atol=MATCH * unit, equal_nan=True)
    if not agrees and all(note.code != notes.PYMC_FAILED.code for note in sampled.notes):
        found.append(notes.MAP_DISAGREES.filled(sampled=sampled.mode, exact=exact.mode))
    if (draws := sampled.draws) is None:
        return replace(sampled, notes=[*found, *sampled.notes])
    if off := [*_moments_off(sampled, draws, exact), *_quantile_off(draws, exact)]:
        found.append(notes.DRAWS_DISAGREE.filled(how="; ".join(off)))
    # Draws give a finite number for any moment, and a different one every time.
    if np.isinf(exact.mean):
        sampled = replace(sampled, mean=np.inf)
    if np.isinf(exact.sd):
        unknown = replace(draws.diagnostics, mcse_mean=np.inf, mcse_sd=np.inf)
        sampled = replace(sampled, sd=np.inf, draws=replace(draws, diagnostics=unknown))
    return replace(sampled, notes=[*found, *sampled.notes])


def _moments_off(sampled: SampledPosterior, draws: Draws, exact: ExactPosterior) -> list[str]:
    if not np.isfinite(exact.sd):
        return []
    # A heavy tail hides from the draws' own error estimate, so the exact sd sets a floor.
    mean_error = max(draws.diagnostics.mcse_mean, exact.sd / np.sqrt(draws.diagnostics.ess_bulk))
    sd_error = max(draws.diagnostics.mcse_sd, mean_error / np.sqrt(2))
    moments = (
        ("mean", sampled.mean, exact.mean, mean_error),
        ("sd", sampled.sd, exact.sd, sd_error),
    )
    return [
        f"{name} {drawn:.4g} against {true:.4g}"
        for name, drawn, true, error in moments
        if not abs(drawn - true) <= _STANDARD_ERRORS * error
    ]


def _quantile_off(draws: Draws, exact: ExactPosterior) -> list[str]:
    """The first exact quantile that has too many or too few draws below it, if any."""
    for level, point in zip(_LEVELS, exact.quantiles(*_LEVELS), strict=True):
        below = draws.theta <= point
        # Draws that round to the same number as the quantile may lie on either side of it.
        gap = max(level - below.mean(), (draws.theta < point).mean() - level, 0.0)
        if gap <= _STANDARD_ERRORS * np.sqrt(level * (1 - level) / below.size):
            continue
        ess = draws.diagnostics.ess_bulk
        if below.any() and not below.all():
            ess = array_stats.ess(below.astype(float), method="mean")
        if not gap <= _STANDARD_ERRORS * np.sqrt(level * (1 - level) / ess):
            return [f"{below.mean():.1%} of them lie below the {level:.1%} point"]
    return []
