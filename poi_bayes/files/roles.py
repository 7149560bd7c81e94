"""Which column holds what: by the user's options, else by name, else the only one that fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from poi_bayes.checks import InputError, refuse, show, unknown
from poi_bayes.display.numbers import listed
from poi_bayes.families.base import Layout
from poi_bayes.files import vocabulary as words
from poi_bayes.files.flags import Sense, not_understood, sense_of
from poi_bayes.files.tables import Column, Table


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


@dataclass
class Roles:
    value: Column | None = None
    size: Column | None = None
    count: Column | None = None
    # Counts of failures, which stand in for a size or a value when the data are pass or fail.
    misses: Column | None = None
    flags: list[tuple[Column, Sense]] = field(default_factory=list)

    @property
    def used(self) -> list[Column]:
        own = [
            self.value,
            self.size,
            self.misses,
            *(column for column, _ in self.flags),
            self.count,
        ]
        return [column for column in own if column]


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


def _is_count(column: Column) -> bool:
    core = column.words - {"of", "units", "items", "in", "state"}
    return bool(core and core <= words.COUNT) or column.name.casefold() in (
        "number in state",
        "number of units",
    )


def _is_label(column: Column) -> bool:
    if column.words & words.PRIOR or (column.words and column.words - {"0"} <= words.IDENTIFIER):
        return True
    return "id" in column.words or (column.counts_rows and column.position == 1)


def _holds_counts(column: Column) -> bool:
    return column.is_numeric and not set(column.sample) <= {"0", "1", "0.0", "1.0"}


def assign(finder: Finder, layout: Layout, options: Options, has_size: bool) -> Roles:
    """`has_size` says that one size is given for all rows, so that no column need hold it."""
    origin, flagged = finder.table.origin, layout.censored or layout.pass_fail
    for option, allowed in (
        ("event", flagged),
        ("censored", layout.censored),
        ("size", layout.size),
    ):
        if getattr(options, f"{option}_column") is not None and not allowed:
            raise InputError(f"{option}_column cannot be used with this family.")
    for ignored in options.ignored:
        finder.named(ignored)
    roles = Roles(
        finder.named(options.column),
        finder.named(options.size_column),
        finder.named(options.count_column),
    )
    for handle, sense in (
        (options.event_column, Sense.FAILED),
        (options.censored_column, Sense.NOT_FAILED),
    ):
        if column := finder.named(handle):
            state = sense is Sense.FAILED and sense_of(column, layout) in (Sense.STATE, Sense.WORDS)
            roles.flags.append((column, Sense.STATE if state else sense))

    def called(
        names: frozenset[str], others: frozenset[str] = frozenset()
    ) -> Callable[[Column], object]:
        return lambda c: (
            c.words & names
            and not c.words & (words.PRIOR | others)
            and (c.is_numeric or c.words <= names)
        )

    if not (roles.value or (layout.pass_fail and roles.flags)):
        roles.value = finder.only(called(layout.value_words), layout.value, "--column")
    # Beside pass and fail, n counts like rows; beside a count of successes it is the trials.
    sized = not layout.pass_fail or roles.value or any(map(_is_misses, finder.free))
    if layout.size and sized and not (roles.size or has_size):
        fits = called(layout.size_words, words.FAILED if layout.pass_fail else frozenset())
        roles.size = finder.only(fits, layout.size, "--size-column")
    if layout.pass_fail:
        _pass_or_fail(finder, roles, layout, has_size)
    if not roles.value and not (layout.pass_fail and (roles.flags or roles.misses)):
        roles.value = _only_numbers(finder, layout)
    if not roles.count:
        roles.count = finder.only(_is_count, "counts", "--count-column")
    for column, option in ((roles.count, "count"), (roles.size, "size")):
        guessed = column and getattr(options, f"{option}_column") is None
        if column and guessed and column.counts_rows and column.words == {"n"}:
            raise InputError(
                f"{origin}: {column} runs 1, 2, ..., so it may be a count or the row's number. "
                f"Give --{option}-column {column} or --ignore-column {column}."
            )
    if not layout.pass_fail and not roles.flags:
        _censoring(finder, roles, layout)
    return roles


def _is_misses(column: Column) -> bool:
    return bool(column.words & (words.FAILED | {"misses"})) and _holds_counts(column)


def _pass_or_fail(finder: Finder, roles: Roles, layout: Layout, has_size: bool) -> None:
    if roles.flags:
        return
    if roles.value and not roles.value.is_numeric:
        roles.flags, roles.value = [(roles.value, Sense.NOT_FAILED)], None
        roles.count, roles.size = roles.count or roles.size, None
    elif roles.value:
        if not (roles.size or has_size):
            roles.misses = finder.only(
                lambda c: c.words & (words.FAILED | {"misses"}) and c.is_numeric,
                "failures",
                "--ignore-column",
            )
    elif (roles.size or has_size) and any(map(_is_misses, finder.free)):
        roles.misses = finder.only(_is_misses, "failures", "--ignore-column")
    else:
        senses = [
            (c, sense) for c in finder.free if not _is_count(c) and (sense := sense_of(c, layout))
        ]
        roles.flags = [pair for pair in senses if pair[1] is not Sense.UNCLEAR] or senses[:1]
        if len(senses) == 1 and not senses[0][0].name and senses[0][1] is Sense.UNCLEAR:
            roles.flags = [(senses[0][0], Sense.NOT_FAILED)]
        for column, _ in roles.flags:
            finder.free.remove(column)
        if roles.flags and not (has_size or any(map(_is_count, finder.free))):
            roles.size = finder.only(
                lambda c: c.words and c.words <= layout.size_words, "trials", "--size-column"
            )


def _only_numbers(finder: Finder, layout: Layout) -> Column:
    numeric = [column for column in finder.free if column.is_numeric]
    plain = [c for c in numeric if not (_is_label(c) or _is_count(c) or sense_of(c, layout))]
    if not plain and len(numeric) == 1 and len(finder.table.columns) == 1:
        plain = numeric
    found = finder.only(plain.__contains__, layout.value, "--column")
    if found is None:
        raise InputError(
            f"{finder.table.origin}: no column seems to hold the {layout.value}; choose one with "
            f"--column. It has {listed(finder.table.columns[:30])}."
        )
    return found


def _censoring(finder: Finder, roles: Roles, layout: Layout) -> None:
    for column in finder.free:
        sense = sense_of(column, layout)
        if sense and layout.censored:
            roles.flags.append((column, sense))
        elif sense and column.words & (words.CENSORED | words.UNCLEAR | words.STATE):
            raise InputError(
                f"{finder.table.origin}: {column} looks like a censoring flag, which this family "
                f"cannot use. If it is not one, give --ignore-column {show(column.name)}."
            )
    for column, sense in roles.flags:
        if sense is Sense.UNCLEAR:
            raise not_understood(column, layout, finder.table.origin)
