"""The highest point of a density that has no formula for it, and how many peaks it has."""

from collections.abc import Sequence

import numpy as np

from poi_bayes.distributions.base import Density
from poi_bayes.numerics import Floats, Function, Mask, Numbers, broadcast_stack
from poi_bayes.numerics.links import Link
from poi_bayes.numerics.search import bracket_on_grid, evaluate, maximise, rounding_noise

_LEAST_HILL = 0.01  # A lesser peak counts as a mode when its hill holds this much probability.
# In log density: the dip that parts two peaks, and the rise towards a bound that is not noise.
_LEAST_DIP, _LEAST_RISE = 1e-3, 1e-6


def highest_point(log_density: Function, link: Link, candidates: Sequence[Numbers]) -> Floats:
    """The global maximum in θ: a bound if the density rises to it, NaN if that is infinite."""

    def height(u: Floats) -> Floats:
        return evaluate(log_density, link.inverse(u))

    points = broadcast_stack([*candidates, link.low, link.high])
    batch = np.shape(log_density(points[0]))
    grid = np.sort(link.inside(broadcast_stack(list(points), batch)), axis=0)
    heights = height(grid)
    first = bracket_on_grid(grid, heights)
    peak = maximise(height, first)
    best, top = peak.best, peak.height

    # The grid may rank two peaks of nearly equal height the wrong way round.
    rivals = _peaks(heights) & ((grid < first.left) | (grid > first.right))
    rivals &= heights > top - 3
    if rivals.any():
        index = np.argmax(np.where(rivals, heights, -np.inf), axis=0)
        index = np.where(rivals.any(axis=0), index, np.argmax(heights, axis=0))
        rival = maximise(height, bracket_on_grid(grid, heights, index))
        best, top = np.where(rival.height > top, rival.best, best), np.fmax(rival.height, top)

    mode = link.inverse(best)
    for end, bound, at_end in ((0, link.low, heights[0]), (1, link.high, heights[-1])):
        level_with_top = at_end >= top - 10 * rounding_noise(top)
        at_bound = level_with_top | rises_without_limit(log_density, link, end, batch)
        mode = np.where(at_bound, bound if link.bounded[end] else np.nan, mode)
    return np.where(top > -np.inf, mode, np.nan)


def rises_without_limit(
    log_density: Function, link: Link, end: int, batch: tuple[int, ...] = ()
) -> Mask:
    """Whether the density grows like a negative power of the distance to one end of its range."""
    u = broadcast_stack([link.limits[end] + (-step if end else step) for step in (0, 3, 6)], batch)
    outer, middle, inner = evaluate(log_density, link.inverse(u))
    rise = outer - middle
    noise = np.maximum(_LEAST_RISE, 10 * rounding_noise(outer))
    return np.asarray((rise > noise) & (rise > (middle - inner) / 2))


def _peaks(heights: Floats) -> Mask:
    padded = np.pad(heights, [(1, 1)] + [(0, 0)] * (heights.ndim - 1), constant_values=-np.inf)
    return (heights > padded[:-2]) & (heights >= padded[2:])


def grid_over(law: Density, count: int) -> Floats:
    """Sorted values of θ that resolve every component of a single proper law."""
    levels = np.linspace(0, 1, count + 2)[1:-1]
    components = [part for _, part in law.parts] if len(law.parts) <= 12 else [law]
    points = np.concatenate([part.ppf(levels) for part in components])
    points = np.concatenate([points, broadcast_stack(law.landmarks)])
    return np.unique(law.link.inverse(law.link.inside(points[np.isfinite(points)])))


def local_modes(law: Density) -> list[float]:
    """The peaks of a single proper law that matter: the highest, and those with real mass."""
    grid = grid_over(law, 120)
    heights = evaluate(law.logpdf, grid)
    tops = [int(index) for index in np.flatnonzero(_peaks(heights))]
    hills, valleys = tops[:1], []
    for top in tops[1:]:
        valley = hills[-1] + int(np.argmin(heights[hills[-1] : top]))
        lesser = min(heights[top], heights[hills[-1]])
        if heights[valley] < lesser - _LEAST_DIP:
            hills.append(top)
            valleys.append(grid[valley])
        elif heights[top] > heights[hills[-1]]:
            hills[-1] = top
    if not valleys:
        return [float(law.mode)]
    masses = np.diff([0, *law.cdf(np.array(valleys)), 1])
    home = np.searchsorted(valleys, law.mode)
    kept = [n for n in range(len(hills)) if n == home or masses[n] >= _LEAST_HILL]
    return [float(law.mode if n == home else grid[hills[n]]) for n in kept]
