"""The one place that imports PyMC, and that keeps both its stacks quiet."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["array_stats", "from_pyfunc", "graph_replace", "nutpie", "pm", "pt", "quiet"]


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back the libraries' warnings and logs. What matters in them becomes a row's note."""
    previous = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(previous)


with quiet():
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt
    from arviz_stats.base import array_stats
    from nutpie.compiled_pyfunc import from_pyfunc
    from pytensor.graph.replace import graph_replace
