"""A data file or a DataFrame as checked rows of a value, a size and a count."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from poi_bayes.checks import COUNT, InputError, Rule, choose, show
from poi_bayes.display.numbers import listed
from poi_bayes.families import data_type, make_family
from poi_bayes.families.base import Family
from poi_bayes.families.data import Data, row_problems
from poi_bayes.files.disk import STANDARD_INPUT, as_path, read_bytes
from poi_bayes.files.encodings import decode
from poi_bayes.files.tables import delimited, workbooks
from poi_bayes.files.tables import table as tables
from poi_bayes.files.tables import vocabulary as words
from poi_bayes.files.tables.cells import is_missing, parse_numbers
from poi_bayes.files.tables.finder import OPTIONS, Finder, Options
from poi_bayes.files.tables.flags import read_failures
from poi_bayes.files.tables.roles import Roles, assign
from poi_bayes.files.tables.table import Column, Table
from poi_bayes.files.tables.totals import unlabelled_totals, without_totals
from poi_bayes.numerics import Array, infinities_expected

MAX_BYTES = 300_000_000

_Read = TypeVar("_Read")
_NAME_WORDS = (
    words.FAILED | words.CENSORED | words.PASSED | words.STATE | words.RESULT | words.COUNT
)


@dataclass(frozen=True)
class Request:
    """The family, the reading options, and a size for every row if one is given."""

    family: Family
    options: Options
    size: float | None

    @classmethod
    def from_keys(cls, family: object, given: Mapping[str, Any]) -> "Request":
        kind = data_type(family)
        layout, constants = kind.family_type.layout, kind.constant_keys()
        allowed = [*constants, *([layout.size] if layout.size else []), *OPTIONS]
        keys = {
            choose("key for a data file", key, allowed): x
            for key, x in given.items()
            if x is not None
        }
        size = (
            layout.size_rule.number(layout.size, keys[layout.size])
            if layout.size and layout.size in keys
            else None
        )
        return cls(
            make_family(family, {key: keys[key] for key in constants if key in keys}),
            Options(**{key: keys[key] for key in OPTIONS if key in keys}),
            size,
        )


def with_table(source: Any, request: Request, use: Callable[[Table], _Read]) -> _Read:
    """Apply `use` to a file's table; in a workbook, to the only sheet that it accepts."""
    if not isinstance(source, str | PathLike):
        return use(tables.from_frame(source))
    path, options, layout = as_path(source, "file"), request.options, request.family.layout
    origin = "Standard input" if str(path) == STANDARD_INPUT else path.name
    known = _NAME_WORDS | layout.value_words | layout.size_words | options.words()
    content = read_bytes(path, MAX_BYTES)
    if not workbooks.is_workbook(content):
        if options.sheet is not None:
            raise InputError(f"sheet is {show(options.sheet)}, but {origin} is not a workbook.")
        text, remarks = decode(content, origin, options.encoding)
        if text.count("\n") > tables.MAX_ROWS + 1:
            raise tables.too_many_rows(origin)
        rows, delimiter = delimited.split(text, options.decimal, origin)
        del content, text
        table = tables.from_rows(rows, origin, delimiter, known)
        table.remarks[:0] = remarks
        return use(table)
    sheets, candidates = workbooks.sheets(content, origin, options.sheet), []
    for name, rows in sheets.items():
        try:
            candidates.append((name, tables.from_rows(rows, f"{origin}, sheet {name}", "", known)))
        except InputError:
            if len(sheets) == 1:
                raise
    if len(candidates) > 1:
        candidates = [(name, table) for name, table in candidates if _has_data(table)]
    if len(candidates) != 1:
        have = f"the sheets {listed(sheets)}; choose one with --sheet" if sheets else "no data"
        raise InputError(f"{origin} holds {have}.")
    return use(candidates[0][1])


def _has_data(table: Table) -> bool:
    return any(
        column.is_numeric or (column.sample and all(map(words.is_outcome, column.sample)))
        for column in table.columns
    )


def _saying(text: str, sizes: Array = None) -> Callable[[int], str]:
    return lambda row: text if sizes is None else text.format(size=sizes[row])


@dataclass
class Records:
    """A table's rows as they are read, with the first problem met in each."""

    table: Table
    request: Request
    remarks: list[str] = field(default_factory=list)
    # Masks of bad rows, each with the column and what it allows.
    _faults: list[tuple[Array, Column | None, Callable[[int], str]]] = field(default_factory=list)

    def numbers(self, column: Column, rule: Rule, needed: Array = True) -> Array:
        where = f"{self.table.origin}: {column}"
        decimal, delimiter = self.request.options.decimal, self.table.delimiter
        values, remarks = parse_numbers(column.cells, decimal, delimiter, rule.whole, where)
        self.remarks += remarks
        self.fault(needed & ~rule.holds(values), column, lambda _: rule.allowed)
        return values

    def fault(self, bad: Array, column: Column | None, allowed: Callable[[int], str]) -> None:
        if bad.any():
            self._faults.append((bad, column, allowed))

    @property
    def bad(self) -> Array:
        return np.logical_or.reduce(
            [np.zeros(len(self.table.rows), bool)] + [f[0] for f in self._faults]
        )

    def problem(self, index: int) -> str:
        _, column, allowed = next(fault for fault in self._faults if fault[0][index])
        where = f"{self.table.origin}, row {self.table.rows[index]}"
        if column is None:
            return f"{where}: {allowed(index)}."
        (cell,) = column.text(slice(index, index + 1))
        value = show(cell) + " (missing)" * is_missing(cell) if cell else "empty"
        where += f", column {column.name or column.position}"
        return f"{where}: the value is {value}; it must be {allowed(index)}."

    def read(self, finder: Finder, groups: Array) -> tuple[Roles, Array, Array, Array]:
        """The columns used, and each row's value, size and count."""
        family, ones = self.request.family, np.ones(len(self.table.rows))
        layout = family.layout
        roles = assign(finder, layout, self.request.options, self.request.size is not None)
        for why, rows in self.table.unusable.items():
            self.fault(np.isin(self.table.rows, rows), None, _saying(why))
        sizes = (
            self.numbers(roles.size, layout.size_rule)
            if roles.size
            else ones * (self.request.size or 1)
        )
        values = self.numbers(roles.value, layout.value_rule) if roles.value else ones
        if roles.misses:
            values, sizes = self._with_misses(roles, roles.misses, values, sizes)
        if roles.flags:
            failed = self._failures(roles)
            values, sizes = (1 - failed, ones) if layout.pass_fail else (values, failed)
        for bad, allowed in row_problems(family, values, sizes):
            self.fault(bad, roles.used[0], _saying(allowed, sizes))
        counts = self.numbers(roles.count, COUNT) if roles.count else ones
        self._check_the_rest(finder, roles, values, groups)
        return roles, values, sizes, counts

    def _with_misses(
        self, roles: Roles, column: Column, values: Array, sizes: Array
    ) -> tuple[Array, Array]:
        misses = self.numbers(column, COUNT)
        if roles.value and not (roles.size or self.request.size):
            return values, values + misses
        self.fault(misses > sizes, column, _saying("at most the trials, {size:.0f}", sizes))
        if roles.value:
            self.fault(values + misses != sizes, column, _saying(f"the trials less {roles.value}"))
        return sizes - misses, sizes

    def _failures(self, roles: Roles) -> Array:
        layout, origin = self.request.family.layout, self.table.origin
        spelt = "pass or fail" if layout.pass_fail else "F or S"
        allowed = (
            f"1 or 0, yes or no, true or false, or {spelt}; recode the column if it has other words"
        )
        first = None
        for column, sense in roles.flags:
            failed, remarks = read_failures(column, sense, layout, origin)
            first = failed if first is None else first
            self.remarks += remarks
            self.fault(np.isnan(failed), column, _saying(allowed))
            self.fault(failed != first, column, _saying(f"in agreement with {roles.flags[0][0]}"))
        return first

    def _check_the_rest(self, finder: Finder, roles: Roles, values: Array, groups: Array) -> None:
        """Compare what was not read with what was, and say what was assumed."""
        family, layout = self.request.family, self.request.family.layout
        for column in list(finder.free):
            if (given := family.constants.get(key := column.name.casefold())) is not None:
                finder.free.remove(column)
                self.numbers(column, Rule(f"{given:g}, as {key} is given", given, given))
        sums, unlabelled = unlabelled_totals(values, groups, finder.free)
        why = "it has no label, and is the sum or the mean of the rows above; remove it or label it"
        self.fault(unlabelled, None, _saying(why))
        if sums[-1] and not groups.any() and values[-1] > values[:-1].max():
            self.remarks.append(
                f"row {self.table.rows[-1]} equals the sum of the rest, and is read as data"
            )
        if roles.count:
            self.remarks.append(f"each row weighted by {roles.count}")
        if layout.size and not (layout.pass_fail or roles.size or self.request.size):
            self.remarks.append(f"{layout.size} taken as 1 a row")
        if unused := [column for column in finder.free if not column.counts_rows]:
            assumed = "every row taken as a failure; " * (layout.censored and not roles.flags)
            self.remarks.append(f"{assumed}not used: {listed(unused[:12])}")

    def describe(self, what: str, columns: list[Column]) -> str:
        remarks = "; ".join(dict.fromkeys(self.table.remarks + self.remarks))
        origin = self.table.origin.replace("Standard input", "standard input").replace(
            "The Data", "the Data"
        )
        return f"Read {what}, from {listed(columns)} in {origin}" + (
            f" ({remarks})." if remarks else "."
        )


@infinities_expected
def read_data(source: Any, request: Request) -> tuple[Data, str]:
    """The data, and a sentence on what was read."""

    def use(table: Table) -> tuple[Data, str]:
        table = without_totals(table)
        family, records = request.family, Records(table, request)
        roles, values, sizes, counts = records.read(Finder(table), np.zeros(len(table.rows), int))
        if (bad := np.flatnonzero(records.bad)).size:
            more = f" {bad.size - 1:,} more rows are bad too." if bad.size > 2 else ""
            raise InputError(records.problem(bad[0]) + more)
        data = data_type(family.name).from_rows(family, values, sizes, counts)
        return data, records.describe(data.describe(), roles.used)

    return with_table(source, request, use)
