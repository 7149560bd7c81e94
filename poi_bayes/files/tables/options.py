"""The options for reading a data file, and finding the columns that they name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from poi_bayes.checks import InputError, refuse, show, unknown
from poi_bayes.display.numbers import listed
from poi_bayes.files.tables import vocabulary as words
from poi_bayes.files.tables.table import Column, Table


@dataclass(frozen=True)
class Options:
    """How to read a data file. A column is given by its name, or its position from 1."""

    column: str | int | None = None
    size_column: str | int | None = None
    event_column: str | int | None = None
    censored_column: str | int | None = None
    count_column: str | int | None = None
    ignore_column: str | int | Sequence[str | int] | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise refuse("decimal", self.decimal, "'.' or ','")

    @property
    def ignored(self) -> list[str | int]:
        given: Any = self.ignore_column
        return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]

    def words(self) -> set[str]:
        named = [value for key, value in vars(self).items() if key.endswith("column") and value]
        return set(words.tokens(str(named)))


OPTIONS = tuple(option.name for option in fields(Options))


class Finder:
    """Hands out each column once."""

    def __init__(self, table: Table) -> None:
        self.table, self.free = table, list(table.columns)

    def named(self, handle: str | int | None) -> Column | None:
        if handle is None:
            return None
        columns, text = self.table.columns, str(handle).strip()
        found = (
            [column for column in columns if column.name == text]
            or [column for column in columns if column.name.casefold() == text.casefold()]
            or [column for column in columns if str(column.position) == text]
        )
        if not found:
            raise unknown("column", handle, [c.name or str(c.position) for c in columns])
        if len(found) > 1:
            raise InputError(
                f"{self.table.origin} has two columns named {show(text)}; give a position."
            )
        if found[0] not in self.free:
            raise InputError(f"The column {show(text)} is given for two purposes.")
        self.free.remove(found[0])
        return found[0]

    def only(self, fits: Callable[[Column], object], what: str, option: str) -> Column | None:
        found = [column for column in self.free if fits(column)]
        found = [column for column in found if column.is_numeric] or found
        if len(found) > 1:
            raise InputError(
                f"{self.table.origin}: {listed(found)} could each hold the {what}; "
                f"choose one with {option}."
            )
        return self.free.pop(self.free.index(found[0])) if found else None
