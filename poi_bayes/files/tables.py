"""Rows of cells as named columns: the header found, and titles and empty rows set aside."""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from poi_bayes.checks import InputError, show
from poi_bayes.files.cells import is_missing, is_number
from poi_bayes.files.delimited import Rows
from poi_bayes.files.vocabulary import NO, YES, is_outcome, tokens
from poi_bayes.files.workbooks import MAX_CELLS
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
    def sample(self) -> list[str]:
        """Filled cells from all along the column."""
        spread = self.text(slice(None, None, len(self.cells) // 2000 + 1))
        return [cell for cell in spread if not is_missing(cell)]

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
    # Rows with more cells than the header has names.
    overlong: Array = ()

    def keeping(self, kept: Array, remark: str) -> "Table":
        columns = [replace(column, cells=column.cells[kept]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept], remarks=[*self.remarks, remark])


def _is_heading(cells: list[str], below: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(is_number(cell) for cell in filled) or all(
        re.match(r"[-+.]?\d", c) or is_missing(c) for c in filled
    ):
        return False
    if any(cell and is_number(under) for cell, under in zip(cells, below, strict=False)):
        return not all(cell.casefold() in YES | NO - {"n"} for cell in filled) or filled == ["t"]
    # "failed" is a name above 1 or yes, and an outcome above "pass".
    return not any(
        is_outcome(cell)
        and is_outcome(under)
        and (cell.casefold() in YES | NO) == (under.casefold() in YES | NO)
        and cell.casefold() != "n"
        for cell, under in zip(cells, below or cells, strict=False)
    )


def _header_index(head: list[list[str]], known: Collection[str]) -> int | None:
    """The row that names the columns. Only rows that start with text may stand above it."""
    best, best_score, seen_data = None, (-1, -1), False
    for index, cells in enumerate(head):
        filled = [cell for cell in cells if cell]
        if not _is_heading(cells, head[index + 1] if index + 1 < len(head) else []):
            if best_score[0] > 0 and best_score[1] >= len(filled):
                break
            if is_number(filled[0]) or is_outcome(filled[0]):
                break
            seen_data = True
            continue
        named = sum(
            0 < len(words) <= 6 and any(w in known for w in words) for words in map(tokens, filled)
        )
        score = (named, len(filled))
        if score >= best_score and (named or not seen_data):
            best, best_score = index, score
    return best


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
    index = _header_index([cells for _, cells in head], known)
    data = head if index is None else head[index + 1 :]
    if not data:
        raise InputError(f"{origin} holds no data.")
    remarks = [f"{index} row{'s' * (index > 1)} above the header skipped"] if index else []
    if index is None and len(data) == 1 and len(data[0][1]) > 2 and all(map(is_number, data[0][1])):
        data, remarks = [(data[0][0], [cell]) for cell in data[0][1]], ["one row read as a list"]
    names = [""] * max(len(cells) for _, cells in data) if index is None else head[index][1]
    # R's write.table gives its row names no heading.
    if all(len(cells) == len(names) + 1 and cells[-1] for _, cells in data):
        names = (
            ["", *names] if Column("", 1, _texts([c[0] for _, c in data])).counts_rows else names
        )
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
        Column(name, position, np.concatenate(piece))
        for position, (name, piece) in enumerate(zip(names, pieces, strict=True), 1)
    ]
    kept = [column for column in columns if column.name or (column.cells != "").any()]
    return Table(origin, kept, np.concatenate(numbers), overlong=overlong)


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
            cells = _texts(series.astype(object).where(series.notna(), "").to_numpy())
        columns.append(Column(str(name).strip(), position, cells))
    return Table("The DataFrame", columns, np.arange(1, len(frame) + 1))
