"""Saved results, opened as the kind that they were."""

from os import PathLike
from typing import Any

from poi_bayes.analyses.audit import Audit
from poi_bayes.analyses.batch import Batch
from poi_bayes.analyses.compare import Comparison
from poi_bayes.analyses.estimate import Estimate
from poi_bayes.analyses.listing import Listing
from poi_bayes.analyses.predict import Prediction
from poi_bayes.analyses.reproduce import Reproduction
from poi_bayes.analyses.result import Result
from poi_bayes.analyses.risk import Risk
from poi_bayes.analyses.sweep import Sweep
from poi_bayes.analyses.system import Systems
from poi_bayes.analyses.uncertain_system import UncertainSystem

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
    from poi_bayes.files.saved import read

    return read(path, {kind._kind: kind for kind in _KINDS})
