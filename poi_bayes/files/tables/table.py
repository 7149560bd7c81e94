"""Rows of cells as named columns: the header found, and titles and empty rows set aside."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from poi_bayes.checks import InputError, show
from poi_bayes.files.tables.cells import is_missing, is_number
from poi_bayes.files.tables.delimited import Rows
from poi_bayes.files.tables.headers import header_index, is_units_row
from poi_bayes.files.tables.vocabulary import tokens
from poi_bayes.files.tables.workbooks import MAX_CELLS
from poi_bayes.numerics import Array

MAX_ROWS = 10_000_000
_HEAD_ROWS = 60
# Rows held for longer would make the garbage collector walk the whole heap.
_CHUNK = 500
_TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    position: int
    # Stripped text, or floats if they came from a DataFrame.
    cells: Array
    under_header: bool = True

    def __str__(self) -> str:
        return self.name or f"column {self.position}"

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(tokens(self.name))

    def text(self, rows: slice) -> list[str]:
        cells = self.cells[rows].tolist()
        if self.cells.dtype.kind != "f":
            return list(cells)
        return ["" if cell != cell else repr(cell).removesuffix(".0") for cell in cells]

    @cached_property
    def _spread(self) -> list[str]:
        return self.text(slice(None, None, len(self.cells) // 2000 + 1))

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all along the column."""
        return [cell for cell in self._spread if not is_missing(cell)]

    @property
    def has_gaps(self) -> bool:
        return len(self.sample) < len(self._spread)

    @property
    def rises(self) -> bool:
        """Whether three or more whole numbers only ever go up, as labels do."""
        numbers = [
            int(cell) if cell.isdecimal() and len(cell) < 20 else -1 for cell in self._spread
        ]
        return (
            len(numbers) > 2
            and numbers[0] >= 0
            and bool(np.all(np.diff(np.array(numbers, float)) > 0))
        )

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.sample) and 2 * sum(map(is_number, self.sample)) >= len(self.sample)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3 or 0, 1, 2."""
        first = self.text(slice(1000))
        return len(first) > 1 and any(
            first == [str(i + k) for i in range(len(first))] for k in (0, 1)
        )

    def levels(self) -> tuple[list[str], Array]:
        """The distinct cells in order of appearance, and each row's place among them."""
        seen: dict[str, int] = {}
        codes = np.empty(len(self.cells), dtype=np.int64)
        for start in range(0, len(codes), _CHUNK):
            rows = slice(start, start + _CHUNK)
            codes[rows] = [seen.setdefault(cell, len(seen)) for cell in self.text(rows)]
        return list(seen), codes


@dataclass(frozen=True, eq=False)
class Table:
    origin: str
    columns: list[Column]
    # Each row's number in the file.
    rows: Array
    delimiter: str = ","
    remarks: list[str] = field(default_factory=list)
    # The numbers of rows that cannot be data, under the reason.
    unusable: dict[str, Array] = field(default_factory=dict)

    def keeping(self, kept: Array, remark: str) -> "Table":
        columns = [replace(column, cells=column.cells[kept]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept], remarks=[*self.remarks, remark])


def from_rows(rows: Rows, origin: str, delimiter: str, known: Collection[str]) -> Table:
    """`known` are the words that a column's name may hold."""
    comments, empty = [], []

    def filled() -> Rows:
        for row, cells in rows:
            if cells and cells[0].startswith("# ") and not any(cells[1:]):
                comments.append(row)
            elif any(cells) and not "".join(cells).isspace():
                yield row, cells
            else:
                empty.append(row)

    body = filled()
    head = [
        (row, [cell.strip() for cell in cells]) for row, cells in itertools.islice(body, _HEAD_ROWS)
    ]
    index = header_index([cells for _, cells in head], known)
    data = head if index is None else head[index + 1 :]
    remarks = [f"{index} row{'s' * (index > 1)} above the header skipped"] if index else []
    if index is not None and data and is_units_row(data[0][1]):
        remarks.append(f"row {data.pop(0)[0]} skipped as units")
    if not data:
        raise InputError(f"{origin} holds no data.")
    if index is None and len(data) == 1 and len(data[0][1]) > 2 and all(map(is_number, data[0][1])):
        data, remarks = [(data[0][0], [cell]) for cell in data[0][1]], ["one row read as a list"]
    names = [""] * max(len(cells) for _, cells in data) if index is None else head[index][1]
    # R's write.table gives its row names no heading. With commas, the extra cell may be decimals.
    longer = all(
        len(cells) == len(names) + 1 and cells[-1] and cells[0].isdecimal() for _, cells in data
    )
    names = ["", *names] if longer and delimiter != "," else names
    table = _columns(itertools.chain(data, body), names, origin)
    remarks += [f"{len(comments)} comment line{'s' * (len(comments) > 1)} skipped"] * bool(comments)
    # In a file of one column, an empty row may be a value that was never filled in.
    if gaps := [row for row in empty if table.rows[0] < row < table.rows[-1]]:
        remarks.append(
            f"{len(gaps):,} empty row{'s' * (len(gaps) > 1)} skipped, from row {gaps[0]}"
        )
    return replace(table, delimiter=delimiter, remarks=remarks)


def _texts(cells: Any) -> Array:
    return np.strings.strip(np.array(cells, dtype=_TEXT))


def _columns(rows: Rows, names: list[str], origin: str) -> Table:
    width, count = len(names), 0
    pieces: list[list[Array]] = [[] for _ in names]
    numbers, overlong = [], []
    while chunk := list(itertools.islice(rows, _CHUNK)):
        count += len(chunk)
        if count > MAX_ROWS or count * width > MAX_CELLS:
            raise too_many_rows(origin)
        for row, cells in chunk:
            if len(cells) != width:
                overlong += [row] * bool("".join(cells[width:]).strip())
                cells[:] = cells[:width] + [""] * (width - len(cells))
        numbers.append(np.array([row for row, _ in chunk]))
        for position, piece in enumerate(pieces):
            piece.append(_texts([cells[position] for _, cells in chunk]))
    columns = [
        Column(name, position, np.concatenate(piece), any(names))
        for position, (name, piece) in enumerate(zip(names, pieces, strict=True), 1)
    ]
    kept = [column for column in columns if column.name or (column.cells != "").any()]
    why = "it has more cells than the header; remove a stray delimiter, or give --decimal"
    return Table(origin, kept, np.concatenate(numbers), unusable={why: overlong})


def too_many_rows(origin: str) -> InputError:
    return InputError(f"{origin} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")


def from_frame(frame: Any) -> Table:
    """A pandas DataFrame; its rows are counted from 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The table is {show(frame)}; it must be a file's path or a DataFrame.")
    if len(frame) > MAX_ROWS:
        raise too_many_rows("The DataFrame")
    if frame.empty:
        raise InputError("The DataFrame holds no data.")
    columns = []
    for position, (name, series) in enumerate(frame.items(), 1):
        # Long integers may be serial numbers, which a float would merge.
        if series.dtype.kind == "f" or (
            series.dtype.kind in "iu" and not (series.abs() > 2**53).any()
        ):
            cells = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = _texts([str(cell) for cell in series.astype(object).where(series.notna(), "")])
        columns.append(Column(str(name).strip(), position, cells))
    return Table("The DataFrame", columns, np.arange(1, len(frame) + 1))
