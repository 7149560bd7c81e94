"""NUTS draws from a compiled PyMC model, by nutpie."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from poi_bayes.engines.pymc.compiled import DETAILS, Compiled
from poi_bayes.engines.pymc.imports import from_pyfunc, nutpie
from poi_bayes.numerics import Array

# ArviZ's name for each of the statistics that are kept, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


class _ThreadState:
    """Keeps a Python thread state alive on nutpie's native thread for the length of a chain.

    Otherwise Python makes and frees one, with its memory map, at every call of the log density,
    which triples the time that sampling takes.
    """

    def __init__(self, iterations: int) -> None:
        self._iterations, self._left = iterations, 0
        self._token: int | None = None

    def chain_starts(self) -> None:
        self._left = self._iterations
        if self._token is None:
            self._token = ctypes.pythonapi.PyGILState_Ensure()

    def iteration_ends(self) -> None:
        self._left -= 1
        if not self._left and self._token is not None:
            ctypes.pythonapi.PyGILState_Release(self._token)
            self._token = None


def sample(
    compiled: Compiled, inputs: Array, *, draws: int, chains: int, seed: int, careful: bool
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The draws' `DETAILS` and the sampler's statistics, each shaped (chain, draw)."""
    # One standardised variable adapts quickly; `careful` is for a posterior that proved awkward.
    tune, target_accept = (1000, 0.95) if careful else (200, 0.7)
    function, state = compiled.function, _ThreadState(tune + draws)
    visited: dict[bytes, Array] = {}

    def log_density(z: Array) -> tuple[float, Array]:
        value, gradient, visited[z.tobytes()] = function(z, inputs)
        return float(value), gradient

    def keep(z: Array) -> dict[str, Array]:
        # A draw is one of the points just visited, so its details are already known.
        key = z.tobytes()
        details = visited[key] if key in visited else function(z, inputs)[2]
        visited.clear()
        visited[key] = details
        state.iteration_ends()
        return {"details": details}

    def start(chain_seed: int) -> Array:
        state.chain_starts()
        return np.random.default_rng(chain_seed).uniform(-1.5, 1.5, compiled.dimensions)

    def constantly(value: Any) -> Callable[..., Any]:
        return lambda *_: value

    model = from_pyfunc(
        compiled.dimensions,
        constantly(log_density),
        constantly(keep),
        [np.dtype("float64")],
        [(len(DETAILS),)],
        ["details"],
        make_initial_point_fn=start,
    )
    # One core: chains would only queue for the interpreter's lock.
    trace = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=chains,
        cores=1,
        seed=seed,
        target_accept=target_accept,
        progress_bar=False,
        return_raw_trace=True,
    )
    points, statistics = trace.get_arrow_trace()
    # nutpie swallows an interrupt and returns what it has.
    if [chain.num_rows for chain in points] != [tune + draws] * chains:
        raise KeyboardInterrupt
    table = np.stack([np.array(chain.column("details").to_pylist()) for chain in points])
    kept = {
        name: np.array([np.asarray(chain.column(column))[tune:] for chain in statistics])
        for name, column in _STATISTICS.items()
    }
    return dict(zip(DETAILS, np.moveaxis(table[:, tune:], -1, 0).copy(), strict=True)), kept
