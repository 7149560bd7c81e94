"""The one place that imports PyMC, and that keeps both its stacks quiet."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

__all__ = [
    "array_stats",
    "from_pyfunc",
    "graph_replace",
    "in_double",
    "nutpie",
    "pm",
    "pt",
    "quiet",
]

_LIBRARIES = ("arviz", "arviz_stats", "matplotlib", "numba", "nutpie", "pymc", "pytensor")
# These two speak while their library is being imported, after it has set its own level.
_LOGGERS = (*_LIBRARIES, "arviz.preview", "pytensor.configdefaults")
_SILENT = logging.CRITICAL + 1


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back the libraries' warnings and logs. What matters in them becomes a row's note."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(_SILENT)
    try:
        with warnings.catch_warnings():
            # A library may blame its warning on its caller, or on what it calls.
            modules = "|".join([*_LIBRARIES, "numpy", "scipy", "poi_bayes"])
            warnings.filterwarnings("ignore", module=modules)
            yield
    finally:
        for logger, level in levels.items():
            # A level that a library gave itself on import is kept.
            if logger.level == _SILENT:
                logger.setLevel(level)


with quiet():
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from arviz_stats.base import array_stats
    from nutpie.compiled_pyfunc import from_pyfunc
    from pytensor.graph.replace import graph_replace


def in_double() -> AbstractContextManager[None]:
    """Build and compile in float64, whatever precision the host has chosen for its own models."""
    flags: AbstractContextManager[None] = pytensor.config.change_flags(
        floatX="float64", warn_float64="ignore"
    )
    return flags
