"""A redundant system whose elements' failure probability is estimated from tests."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from poi_bayes.arguments import LEVEL, Source, no_estimate_notes, scenario_of
from poi_bayes.checks import POSITIVE, PROBABILITY, REAL, InputError
from poi_bayes.commands.predict import ParameterSource, sources
from poi_bayes.families.base import Family
from poi_bayes.measures import redundancy
from poi_bayes.numerics import Array, Function
from poi_bayes.numerics.search import bisect
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along
from poi_bayes.scenario import experiment_of
from poi_bayes.text import interval, number

_FIGURES = ("p", "exactly", "at_most", "at_least")


class UncertainSystem(Result):
    """One row for each source of the element's failure probability, along "source"."""

    _kind = "system-from"
    _row_dimensions = ("source",)
    _intervals = ("eti",)
    _yes_or_no = ("meets_target",)

    def _content(self) -> dict[str, Any]:
        poi = next(row for row in self._rows() if row["source"] == "poi")
        return {key: poi[key] for key in _FIGURES} | super()._content()

    def _page(self) -> Page:
        title, opening = self._heading("a redundant system")
        details, level = self._details, self._details["settings"]["ci_prob"]
        opening.append(
            f"The system is lost when {details['failures']} or more of {details['elements']} "
            f"elements fail. An element's failure is taken to be {details['failure']}; "
            "--flip takes the other outcome."
        )
        header = ["source", "p", "P(x)", "system fails", f"{100 * level:g}% interval"]
        rows = [
            [
                row["source"],
                *(number(row[key]) for key in ("p", "exactly", "at_least")),
                interval(number(row["eti_low"], 3), number(row["eti_high"], 3)),
            ]
            for row in self._rows()
        ]
        if (target := details["settings"]["target"]) is not None:
            header.append(f"at most {target:g}")
            for cells, chance in zip(rows, self._values("at_least"), strict=True):
                cells.append("-" if np.isnan(chance) else "yes" if chance <= target else "no")
        legend = (
            "p: an element's failure probability. The first three rows plug an estimate in; "
            "the rest are posterior means, with the equal-tailed interval of the "
            "system's failure probability. P(x), the paper's figure, counts exactly x failures."
        )
        return Page(title, [*opening, Table(header, rows), *self.notes, *self._row_notes(), legend])


def _threshold(family: Family, given: Mapping[str, float | None]) -> float:
    for option, value in given.items():
        if (value is None) == (option == family.failure_option):
            must = "must be given" if value is None else "cannot be used"
            flag = "--" + option.replace("_", "-")
            raise InputError(f"{option} ({flag}) {must} for {family.name} data.")
    if family.failure_option is None:
        return np.nan
    rule = POSITIVE if family.flat.support[0] == 0 else REAL
    return rule.number(family.failure_option, given[family.failure_option])


def _describe_failure(family: Family, threshold: float) -> tuple[str, str]:
    """An element's failure in words, and the other outcome."""
    if family.failure_option is None:
        return "a trial that does not succeed (1 - p)", "a trial counted as a success (p)"
    if family.failure_option == "limit":
        return f"a value above {threshold:g}", f"a value of at most {threshold:g}"
    if family.discrete:
        within = f"in an exposure of {threshold:g}"
        return f"at least one event {within}", f"no event {within}"
    return f"a life of at most {threshold:g}", f"a life longer than {threshold:g}"


def _row(
    known: ParameterSource, chance: Function, n: float, x: float, level: float
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(_FIGURES, np.nan) | {"eti": [np.nan, np.nan]}
    if np.isnan(known.point):
        return row
    steepest: Array = np.nan
    if known.law is not None:
        link = known.law.link
        # For many elements the system's chances are a step and a spike where p is x/n.
        rising = chance(link.inverse(link.limits[1])) > chance(link.inverse(link.limits[0]))
        past = bisect(lambda u: (chance(link.inverse(u)) > x / n) == rising, *link.limits)
        steepest = link.inverse(past)
        ends = known.law.quantiles((1 - level) / 2, (1 + level) / 2)
        row["eti"] = sorted(redundancy.at_least(n, x, chance(ends)))
    row["p"] = known.average(chance)

    def averaged(of_p: Callable[[Array, Array, Array], Array]) -> float:
        return min(known.average(lambda theta: of_p(n, x, chance(theta)), steepest), 1.0)

    return row | {key: averaged(of_p) for key, of_p in redundancy.CHANCES.items()}


def uncertain_system(
    source: Source,
    elements: Any,
    failures: Any,
    priors: Any,
    thresholds: Mapping[str, float | None],
    flip: bool,
    ci_prob: float,
    target: float | None,
) -> UncertainSystem:
    scenario = scenario_of(source)
    if elements is None or failures is None:
        raise InputError("elements and failures must both be given with a source.")
    n = redundancy.ELEMENTS.integer("elements", elements)
    x = redundancy.FAILURES.integer("failures", failures)
    redundancy.check_order(n, x)
    family, level = scenario.family, LEVEL.number("ci_prob", ci_prob)
    threshold, side = _threshold(family, thresholds), int(bool(flip))
    target = None if target is None else PROBABILITY.number("target", target)
    rows: list[dict[str, Any]] = [
        {"source": name}
        | _row(known, lambda theta: family.failure(theta, threshold)[side], n, x, level)
        | {"notes": known.notes or ["A plugged-in estimate has no interval."] * (not known.law)}
        for name, known in sources(scenario, priors).items()
    ]
    for row in rows:
        known = target is not None and not np.isnan(row["at_least"])
        row["meets_target"] = float(row["at_least"] <= target) if known else np.nan
    given = {option: threshold for option, value in thresholds.items() if value is not None}
    details = {
        "elements": n,
        "failures": x,
        "failure": _describe_failure(family, threshold)[side],
        "settings": {"ci_prob": level, "flip": bool(flip), "target": target} | given,
        "notes": no_estimate_notes(experiment_of(scenario)),
    }
    return UncertainSystem(scenario, along("source", rows), details)
