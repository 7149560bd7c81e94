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
from poi_bayes.files import delimited, tables, workbooks
from poi_bayes.files import vocabulary as words
from poi_bayes.files.cells import is_missing, parse_numbers
from poi_bayes.files.disk import STANDARD_INPUT, as_path, read_bytes
from poi_bayes.files.encodings import decode
from poi_bayes.files.flags import read_failures
from poi_bayes.files.roles import OPTIONS, Finder, Options, Roles, assign
from poi_bayes.files.tables import Column, Table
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
        if text.count("\n") > tables.MAX_ROWS + 100:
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


def without_totals(table: Table, skip: Column | None = None) -> Table:
    """Set aside the rows at the foot that are labelled as a total or a mean; refuse any others."""
    labelled = np.zeros(len(table.rows), dtype=bool)
    for column in table.columns:
        if column.cells.dtype.kind != "f":
            labelled |= _summary_labels(column, foot_only=column is skip)
    if not labelled.any():
        return table
    first = int(np.argmax(labelled))
    if first == 0 or not labelled[first:].all():
        raise InputError(
            f"{table.origin}, row {table.rows[first]}: it is labelled as a total or a mean, but "
            "stands among the data; remove it or rename it."
        )
    return table.keeping(
        ~labelled, f"row {listed(table.rows[first:][:5])} skipped as a total or a mean"
    )


def _summary_labels(column: Column, foot_only: bool) -> Array:
    lengths = np.strings.str_len(column.cells)
    candidates = (
        (lengths >= 3)
        & (lengths <= 20)
        & np.strings.isalpha(np.strings.replace(np.strings.rstrip(column.cells, ": "), " ", ""))
    )
    rows = np.flatnonzero(candidates)
    rows = rows[rows == len(lengths) - 1] if foot_only else rows
    cells = column.cells[rows].tolist()
    extras = {"grand", "time", "hours", "all"}
    labels = {c for c in set(cells) if (w := set(words.tokens(c)) - extras) and w <= words.TOTALS}
    found = np.zeros(len(lengths), dtype=bool)
    found[rows] = [cell in labels for cell in cells]
    return found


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

    def read(self, roles: Roles) -> tuple[Array, Array, Array]:
        """Each row's value, size and count."""
        family, ones = self.request.family, np.ones(len(self.table.rows))
        layout = family.layout
        too_long = "it has more cells than the header; remove a stray delimiter, or give --decimal"
        self.fault(np.isin(self.table.rows, self.table.overlong), None, lambda _: too_long)
        sizes = (
            self.numbers(roles.size, layout.size_rule)
            if roles.size
            else ones * (self.request.size or 1)
        )
        values = self.numbers(roles.value, layout.value_rule) if roles.value else ones
        if roles.misses:
            misses = self.numbers(roles.misses, COUNT)
            values, sizes = (values, values + misses) if roles.value else (sizes - misses, sizes)
            self.fault(
                misses > sizes,
                roles.misses,
                lambda row: f"at most the {layout.size}, {sizes[row]:.0f}",
            )
        if roles.flags:
            failed = self._failures(roles)
            values, sizes = (sizes - failed, sizes) if layout.pass_fail else (values, failed)
        for bad, allowed in row_problems(family, values, sizes):
            self.fault(bad, roles.used[0], lambda row, text=allowed: text.format(size=sizes[row]))  # type: ignore[misc]
        if layout.size and not (layout.pass_fail or roles.size or self.request.size):
            self.remarks.append(f"{layout.size} taken as 1 a row")
        return values, sizes, self.numbers(roles.count, COUNT) if roles.count else ones

    def _failures(self, roles: Roles) -> Array:
        layout, origin = self.request.family.layout, self.table.origin
        allowed = "1 or 0, yes or no, true or false, or " + (
            "pass or fail" if layout.pass_fail else "F or S"
        )
        first = None
        for column, sense in roles.flags:
            failed = read_failures(column, sense, layout, origin)
            first = failed if first is None else first
            self.fault(
                np.isnan(failed),
                column,
                lambda _: f"{allowed} (if it is no flag, give --ignore-column)",
            )
            self.fault(failed != first, column, lambda _: f"in agreement with {roles.flags[0][0]}")
        return first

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
        finder = Finder(table)
        roles = assign(finder, family.layout, request.options, request.size is not None)
        values, sizes, counts = records.read(roles)
        if (bad := np.flatnonzero(records.bad)).size:
            more = f" {bad.size - 1:,} more rows are bad too." if bad.size > 2 else ""
            raise InputError(records.problem(bad[0]) + more)
        _check_last_row(records, values, finder.free)
        data = data_type(family.name).from_rows(family, values, sizes, counts)
        return data, records.describe(data.describe(), roles.used)

    return with_table(source, request, use)


def _check_last_row(records: Records, values: Array, others: list[Column]) -> None:
    """A spreadsheet's total often has no label at all."""
    if (
        len(values) < 3
        or values[-1] <= values[:-1].max()
        or not np.isclose(values[-1], values[:-1].sum(), rtol=1e-9, atol=0)
    ):
        return
    row = records.table.rows[-1]
    if any(
        column.cells.dtype.kind != "f"
        and column.cells[-1] == ""
        and (column.cells[:-1] != "").all()
        for column in others
    ):
        raise InputError(
            f"{records.table.origin}, row {row}: it has no label and equals the sum of the rows "
            "above. If it is a total remove it, and if it is data give it a label."
        )
    records.remarks.append(f"row {row} equals the sum of the rest, and is read as data")
