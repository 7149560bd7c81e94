"""Exponential lives (Arseniev, Belikhin and Yadrenkin, 2019), extended to right censoring."""

from dataclasses import dataclass

import numpy as np

from poi_bayes.checks import COUNT, POSITIVE, InputError, Values
from poi_bayes.families.data import Data
from poi_bayes.families.lifetime import LifetimeFamily, Lifetimes


@dataclass(frozen=True)
class ExponentialFamily(LifetimeFamily):
    name = "exponential"
    variable = "mean_life"
    parameter = "mean life"

    def describe(self, size: float, total: float, rows: float) -> str:
        return f"{super().describe(size, total, rows)} in a total time of {total:.10g}"


class Exponential(Lifetimes):
    """Failure `times`, with the `censored` times of units still running; or only their sums.

    `counts` repeats each time, and `entry` is the age from which it was observed. `lower` and
    `upper` may stand for the two lists: equal for a failure, and `upper` infinite if running.

    >>> Exponential(times=[100], censored=[200, 300, 400]).describe()
    '1 failure and 3 censored in a total time of 1000'
    >>> Exponential(failures=2, total_time=1909)
    Exponential(failures=2, total_time=1909)
    """

    family_type = ExponentialFamily

    def __init__(
        self,
        times: Values | None = None,
        censored: Values | None = None,
        *,
        failures: int | None = None,
        total_time: float | None = None,
        lower: Values | None = None,
        upper: Values | None = None,
        counts: Values | None = None,
        entry: Values | None = None,
    ) -> None:
        family, by_unit = ExponentialFamily(), (times, censored, lower, upper, counts, entry)
        listed = any(given is not None for given in by_unit)
        if listed and failures is None and total_time is None:
            super().__init__(family, *by_unit)
        elif not listed and failures is not None and total_time is not None:
            time = POSITIVE.number("total_time", total_time)
            count = COUNT.number("failures", failures)
            Data.__init__(self, family, np.array([time]), count, summed=True)
        else:
            raise InputError(
                "Exponential data are either times, with optional censored, "
                "or both failures and total_time."
            )
