"""Saved results, opened as the kind that they were."""

from os import PathLike
from typing import Any

from poi_bayes.commands.audit import Audit
from poi_bayes.commands.batch import Batch
from poi_bayes.commands.compare import Comparison
from poi_bayes.commands.estimate import Estimate
from poi_bayes.commands.list_scenarios import Listing
from poi_bayes.commands.predict import Prediction
from poi_bayes.commands.risk import Risk
from poi_bayes.commands.sweep import Sweep
from poi_bayes.commands.system import Systems
from poi_bayes.commands.uncertain_system import UncertainSystem
from poi_bayes.papers.reproduce import Reproduction
from poi_bayes.results import Result

_KINDS: tuple[type[Result], ...] = (
    Audit,
    Batch,
    Comparison,
    Estimate,
    Listing,
    Prediction,
    Reproduction,
    Risk,
    Sweep,
    Systems,
    UncertainSystem,
)


def load(path: str | PathLike[str]) -> Any:
    """The result that `save` or `--save` wrote, draws included. It needs no PyMC."""
    from poi_bayes.io.saved import read

    return read(path, {kind._kind: kind for kind in _KINDS})
