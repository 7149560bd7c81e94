"""A table of many groups, as one batch of problems. A bad row spoils only its own group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from poi_bayes.checks import POSITIVE, InputError, Rule
from poi_bayes.estimator import Problem
from poi_bayes.families.base import counted, words
from poi_bayes.families.data import total_problems
from poi_bayes.files.tables.finder import Finder
from poi_bayes.files.tables.records import Records, Request, with_table
from poi_bayes.files.tables.table import Column, Table
from poi_bayes.files.tables.totals import without_totals
from poi_bayes.files.tables.vocabulary import PRIOR, UNITS
from poi_bayes.numerics import Array

_ESTIMATES = UNITS | words(
    "estimate est value guess mean life mtbf mttf rate p probability scale оценка"
)


@dataclass(frozen=True, eq=False)
class Fleet:
    names: Array
    problem: Problem
    # Why each group is unusable; empty for a good one.
    errors: Array
    reading: str


def _one_a_group(records: Records, column: Column, rule: Rule, groups: Array, count: int) -> Array:
    """A group's value may stand in every row of it, or in only some, but must not vary."""
    filled = ~np.isnan(column.cells) if column.cells.dtype.kind == "f" else column.cells != ""
    needed = filled | (np.bincount(groups, filled, count) == 0)[groups]
    values = records.numbers(column, rule, needed)
    own = np.full(count, np.nan)
    own[groups[filled][::-1]] = values[filled][::-1]
    records.fault(
        filled & (values != own[groups]),
        column,
        lambda row: f"the same throughout its group, {own[groups[row]]:g}",
    )
    return own


def read_fleet(
    source: Any,
    request: Request,
    by: str | int,
    prior_estimate: float | None,
    prior_size: float | None,
    prior_column: str | int | None,
) -> Fleet:
    family = request.family
    if prior_estimate is not None and prior_column is not None:
        raise InputError("prior_estimate and prior_column are both given; choose one.")
    estimate = (
        None
        if prior_estimate is None
        else family.parameter_rule.number("prior_estimate", prior_estimate)
    )
    worth = None if prior_size is None else POSITIVE.number("prior_size", prior_size)

    def use(table: Table) -> Fleet:
        table = without_totals(table, groups=Finder(table).named(by))
        finder, records = Finder(table), Records(table, request)
        labels = finder.named(by)
        if labels is None:
            raise InputError("by is missing; it must name the column that holds the groups.")
        worths = finder.only(
            lambda c: c.words in ({"prior", "size"}, {"prior", "n"}),
            "prior size",
            "--ignore-column",
        )
        estimates = finder.named(prior_column) or finder.only(
            lambda c: c.words & PRIOR and c.words <= PRIOR | _ESTIMATES,
            "prior estimate",
            "--prior-column",
        )
        if estimates is None and estimate is None:
            raise InputError(
                f"{table.origin} has no prior_estimate column; name one with --prior-column, or "
                "give --prior-estimate for all groups."
            )
        names, groups = labels.levels()
        if len({name.casefold() for name in names}) < len(names):
            records.remarks.append("names that differ only in letter case are separate groups")
        if "" in names:
            records.fault(groups == names.index(""), labels, lambda _: "the name of a group")
        roles, values, sizes, counts = records.read(finder, groups)
        size = np.bincount(groups, counts * sizes)
        total = np.bincount(groups, counts * family.statistic(values))

        used, own = [labels, *roles.used], []
        for column, given, rule in (
            (estimates, estimate, family.parameter_rule),
            (worths, worth, POSITIVE),
        ):
            if column and given is None:
                used.append(column)
                own.append(_one_a_group(records, column, rule, groups, len(names)))
                continue
            if column:
                records.remarks.append(f"{column} not used, since one value is given for all")
            own.append(size if given is None else given)

        errors = np.full(len(names), "", dtype=object)
        for unusable, reason in total_problems(family, size, total):
            errors[unusable] = reason
        bad_rows = np.flatnonzero(records.bad)
        bad_groups, first = np.unique(groups[bad_rows], return_index=True)
        errors[bad_groups] = [records.problem(row) for row in bad_rows[first]]
        what = f"{counted(len(groups), 'row')} in {counted(len(names), 'group')}"
        problem = Problem(family, size, total, *own)
        return Fleet(np.array(names, dtype=object), problem, errors, records.describe(what, used))

    return with_table(source, request, use)
