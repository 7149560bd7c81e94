"""A function served by n like elements, which is lost when x or more of them fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from poi_bayes.checks import PROBABILITY, InputError, Rule, choose, refuse, whole
from poi_bayes.numerics import Array
from poi_bayes.numerics.search import bisect

MAX_ELEMENTS = 10**9
EVENTS = ("at-least", "exactly")
ELEMENTS, FAILURES = whole(1, MAX_ELEMENTS), whole(0, MAX_ELEMENTS)
_TARGET = Rule("a probability from 1e-250 to below 1", 1e-250, 1 - 1e-15)


def exactly(n: Array, x: Array, p: Array) -> Array:
    """P(x). SciPy's keeps its digits for n in the millions, where log-gamma sums lose them."""
    from scipy.stats import binom

    return binom.pmf(x, n, p)


def at_most(n: Array, x: Array, p: Array) -> Array:
    return np.where(x >= n, 1.0, special.betaincc(x + 1, n - x, p))


def at_least(n: Array, x: Array, p: Array) -> Array:
    return np.where(x <= 0, 1.0, special.betainc(x, n - x + 1, p))


CHANCES = {"exactly": exactly, "at_most": at_most, "at_least": at_least}


def probabilities(n: Array, x: Array, p: Array) -> dict[str, Array]:
    return {name: chance(n, x, p) for name, chance in CHANCES.items()}


def check_order(n: float, x: float) -> None:
    if x > n:
        raise refuse("failures", x, f"at most the number of elements, {n:.0f}")


@dataclass(frozen=True)
class Design:
    elements: float
    failures: float
    p: float
    target: float = np.nan
    solved: str = ""


def design(elements: Any, failures: Any, p: Any, target: Any, event: str) -> Design:
    """Three given numbers; or two, with the third solved so that the target is just met."""
    rules = {"elements": ELEMENTS, "failures": FAILURES, "p": PROBABILITY}
    given = {"elements": elements, "failures": failures, "p": p}
    known = {key: rules[key].number(key, x) for key, x in given.items() if x is not None}
    missing = [key for key in given if key not in known]
    if len(missing) > (target is not None):
        raise InputError(
            f"{' and '.join(missing)} must be given: a system takes elements, failures and p, "
            "or two of them and a target."
        )
    check_order(known.get("elements", np.inf), known.get("failures", 0))
    if target is None:
        return Design(known["elements"], known["failures"], known["p"])
    goal = _TARGET.number("target", target)
    chance = exactly if choose("event", event, EVENTS) == "exactly" else at_least
    for key in missing:
        known[key] = float(_SOLVERS[key](chance, goal, **known))
    return Design(known["elements"], known["failures"], known["p"], goal, "".join(missing))


def _out_of_reach(target: float, why: str) -> InputError:
    return InputError(f"target is {target:g}, which is out of reach: {why}.")


def _greatest_p(chance: Any, target: float, elements: float, failures: float) -> Array:
    """P(x) rises with p up to x/n and then falls; the root that matters is on the way up."""
    if failures == 0:
        raise _out_of_reach(target, "failures must be at least 1 for a smaller p to be safer")
    top = failures / elements if chance is exactly else 1.0
    if (most := chance(elements, failures, top)) < target:
        raise _out_of_reach(target, f"P({failures:.0f}) is at most {most:.6g}, whatever p is")
    log_p = bisect(lambda u: chance(elements, failures, np.exp(u)) <= target, np.log(top), -700.0)
    return np.exp(log_p)


def _most_elements(chance: Any, target: float, failures: float, p: float) -> Array:
    fewest = max(failures, 1.0)
    if (least := chance(fewest, failures, p)) > target:
        raise _out_of_reach(target, f"with only {fewest:.0f} elements the chance is {least:.6g}")
    top = MAX_ELEMENTS if chance is at_least else np.floor(np.divide(failures, p))
    top = np.clip(np.nan_to_num(top), fewest, MAX_ELEMENTS)
    if chance(top, failures, p) <= target:
        raise InputError(
            f"target is {target:g}, which any number of elements up to {MAX_ELEMENTS:,} meets; "
            "give a smaller one."
        )
    return bisect(lambda n: chance(n, failures, p) <= target, top, fewest, whole=True)


def _fewest_failures(chance: Any, target: float, elements: float, p: float) -> Array:
    if (least := chance(elements, elements, p)) > target:
        raise _out_of_reach(
            target, f"all {elements:.0f} elements fail with probability {least:.6g}"
        )
    # Below its mode P(x) is small too, but no function is safe there.
    start = min(np.floor((elements + 1) * p), elements) - 1 if chance is exactly else 0.0
    return bisect(lambda x: chance(elements, x, p) <= target, start, elements, whole=True)


_SOLVERS: dict[str, Any] = {
    "p": _greatest_p,
    "elements": _most_elements,
    "failures": _fewest_failures,
}
