"""Quadrature rules on [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from poi_bayes.numerics import Floats


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def clenshaw_curtis(count: int) -> tuple[Floats, Floats]:
    """A rule that includes both ends, so that no jump hides between an edge and the first node."""
    nodes = -np.cos(np.linspace(0, np.pi, count))
    integrals = [0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)]
    weights = np.linalg.solve(chebyshev.chebvander(nodes, count - 1).T, integrals)
    return (nodes + 1) / 2, weights.astype(float)


def interpolation(nodes: Floats, points: Floats) -> Floats:
    """The matrix that takes values at `nodes` to their polynomial's values at `points`."""
    degree = len(nodes) - 1
    at_nodes = chebyshev.chebvander(2 * nodes - 1, degree)
    return chebyshev.chebvander(2 * points - 1, degree) @ np.linalg.inv(at_nodes)
