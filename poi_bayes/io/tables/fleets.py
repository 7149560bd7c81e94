"""A table of many groups, as one batch of experiments. A bad row spoils only its own group."""

from dataclasses import dataclass, replace

import numpy as np

from poi_bayes.checks import POSITIVE, InputError, Rule, option
from poi_bayes.families.data import row_totals, total_faults
from poi_bayes.io.tables.assignment import Assignment, find_column
from poi_bayes.io.tables.options import Handle, Options, Request
from poi_bayes.io.tables.questions import BadRowError, read_or_ask
from poi_bayes.io.tables.reader import as_data, observations, sentence
from poi_bayes.io.tables.rows import Observations, RowChecks
from poi_bayes.io.tables.source import open_table
from poi_bayes.io.tables.table import Column, Table
from poi_bayes.io.tables.totals import without_totals
from poi_bayes.io.tables.vocabulary import PRIOR, UNITS, words
from poi_bayes.numerics import Floats, Texts
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.text import counted

_ESTIMATES = UNITS | words(
    "estimate est value guess mean life mtbf mttf rate p probability scale оценка"
)


@dataclass(frozen=True, eq=False)
class Fleet:
    names: Texts
    experiment: Experiment
    # Why each group is unusable; empty for a good one.
    errors: Texts
    reading: str


@dataclass(frozen=True)
class _Reading:
    fleet: Fleet
    found: Observations
    request: Request

    @property
    def summary(self) -> str:
        if not len(self.found.rows):
            raise BadRowError(self.fleet.errors[0])
        return f"{as_data(self.found, self.request).describe()} in all"


def read_fleet(
    source: object,
    request: Request,
    by: Handle | None,
    prior_estimate: float | None,
    prior_size: float | None,
    prior_column: Handle | None,
) -> Fleet:
    if by is None:
        raise InputError("by is missing; it must name the column that holds the groups.")
    if prior_estimate is not None and prior_column is not None:
        raise InputError("prior_estimate and prior_column are both given; choose one.")
    if prior_estimate is not None:
        prior_estimate = request.family.checked("prior_estimate", prior_estimate)
    if prior_size is not None:
        prior_size = POSITIVE.number("prior_size", prior_size)
    table = open_table(source, request)
    table = without_totals(table, groups=find_column(table, by))
    by_column = find_column(table, by)
    estimates, worths = _prior_columns(table, request, by_column, prior_column)
    if estimates is None and prior_estimate is None:
        raise InputError(
            f"{table.origin} has no prior_estimate column; name one with "
            f"{option('prior_column')}, or "
            f"give {option('prior_estimate')} for all groups."
        )
    labels = table.as_labels(by_column)
    names, groups = labels.levels

    def read(options: Options) -> _Reading:
        family, rows = request.family, RowChecks(table, options, groups)
        assignment = Assignment(table, replace(request, options=options), by_column)
        for reserved in filter(None, (estimates, worths)):
            assignment.set_aside(reserved)
        if len({name.casefold() for name in names}) < len(names):
            rows.remarks.append("names that differ only in letter case are separate groups")
        if "" in names:
            rows.fault(groups == names.index(""), labels, "the name of a group")
        found = observations(assignment, rows)
        members, totals = groups[found.rows], row_totals(family, found.values, found.entries)
        size = np.bincount(members, found.counts * found.sizes, len(names))
        total = np.bincount(members, found.counts * totals, len(names))

        used, own = [labels, *assignment.used], []
        for column, given, rule in (
            (estimates, prior_estimate, family.parameter_rule),
            (worths, prior_size, POSITIVE),
        ):
            if column and given is None:
                used.append(column)
                own.append(_one_a_group(rows, column, rule, len(names)))
                continue
            if column:
                rows.remarks.append(f"{column} not used, since one value is given for all")
            own.append(size.astype(float) if given is None else np.full(len(names), given))

        experiment = Experiment(family, size.astype(float), total.astype(float), *own)
        what = f"{counted(len(groups), 'row')} in {counted(len(names), 'group')}"
        errors = _errors(experiment, rows)
        fleet = Fleet(np.array(names, dtype=object), experiment, errors, sentence(what, used, rows))
        return _Reading(fleet, found, request)

    return read_or_ask(read, request.options, table.origin).fleet


def _prior_columns(
    table: Table, request: Request, by: Column, prior_column: Handle | None
) -> tuple[Column | None, Column | None]:
    """The columns of prior estimates and of prior sizes."""
    free = Assignment(table, request, by).free
    worths = [column for column in free if column.words in ({"prior", "size"}, {"prior", "n"})]
    estimates = [c for c in free if c.words & PRIOR and c.words <= PRIOR | _ESTIMATES]
    if prior_column is not None:
        estimates = [find_column(table, prior_column)]
    for found, what, settles in (
        (estimates, "prior estimate", option("prior_column")),
        (worths, "prior size", option("ignore_column")),
    ):
        if len(found) > 1:
            raise InputError(
                f"{table.origin}: {found[0]} and {found[1]} could each hold the {what}; settle it "
                f"with {settles}."
            )
    return next(iter(estimates), None), next(iter(worths), None)


def _one_a_group(rows: RowChecks, column: Column, rule: Rule, count: int) -> Floats:
    """A group's value may stand in every row of it, or in only some, but must not vary."""
    groups = rows.groups
    filled = ~np.isnan(column.cells) if column.cells.dtype.kind == "f" else column.cells != ""
    values = rows.numbers(column, rule, needed=False)
    own = np.full(count, np.nan)
    own[groups[filled][::-1]] = values[filled][::-1]
    # No option skips these: without its prior estimate, a group has nothing to compare.
    needed = filled | (np.bincount(groups, filled, count) == 0)[groups]
    rows.fault(needed & ~rule.holds(values), column, rule.allowed, skippable=False)
    rows.fault(
        filled & (values != own[groups]),
        column,
        lambda row: f"the same throughout its group, {own[groups[row]]:g}",
        skippable=False,
    )
    return own


def _errors(experiment: Experiment, rows: RowChecks) -> Texts:
    errors = np.full(len(experiment.size), "", dtype=object)
    for unusable, reason in total_faults(experiment.family, experiment.size, experiment.total):
        errors[unusable] = reason
    bad_rows = np.flatnonzero(rows.bad)
    bad_groups, first = np.unique(rows.groups[bad_rows], return_index=True)
    errors[bad_groups] = [rows.message(row) for row in bad_rows[first]]
    return errors
