"""The exact confidence interval, which uses no prior and no prior estimate."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from poi_bayes.checks import InputError, choose
from poi_bayes.families.data import Data

Stopped: TypeAlias = Literal["time", "failure"]


@dataclass(frozen=True)
class ConfidenceInterval:
    """Each end leaves out (1 − probability) / 2."""

    low: float
    high: float
    # Where the data bound one side only, that side's bound with the whole probability; else NaN.
    one_sided: float
    # What a life test is taken to have been stopped by.
    stopped: Stopped | None

    def details(self) -> dict[str, object]:
        return {
            "confidence_interval": [self.low, self.high],
            "confidence_bound": self.one_sided,
            "stopped": self.stopped,
        }


def confidence_interval(data: Data, probability: float, stopped: str | None) -> ConfidenceInterval:
    family, ending = data.family, _stopping_rule(data, stopped)

    def bounds(tail: float) -> tuple[float, float]:
        return family.confidence_bounds(data.size, data.total, tail, by_clock=ending == "time")

    (low, high), (least, most) = bounds((1 - probability) / 2), family.flat.support
    one_sided = np.nan
    if high == most:
        one_sided = bounds(1 - probability)[0]
    elif low == least:
        one_sided = bounds(1 - probability)[1]
    return ConfidenceInterval(float(low), float(high), float(one_sided), ending)


def _stopping_rule(data: Data, stopped: str | None) -> Stopped | None:
    """Unless the data show a stop at the last failure, take the clock's, which is the safer."""
    if not data.family.layout.censored:
        if stopped is not None:
            raise InputError(
                f"stopped is for life tests, and cannot be used with {data.family.name} data."
            )
        return None
    if stopped is not None:
        if choose("stopped", stopped, ("time", "failure")) == "time":
            return "time"
        if not data.size:
            raise InputError("stopped is 'failure', but the data hold no failure.")
        return "failure"
    if data.summed or not data.size:
        return "time"
    failed, present = data.sizes > 0, data.counts > 0
    last_failure = data.values[failed & present].max()
    return "failure" if np.all(data.values[~failed & present] == last_failure) else "time"
