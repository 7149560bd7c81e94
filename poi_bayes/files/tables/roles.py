"""Which column holds what: by the user's options, else by name, else the only one that fits."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from poi_bayes.checks import InputError, show
from poi_bayes.display.numbers import listed
from poi_bayes.families.base import Layout
from poi_bayes.files.tables import vocabulary as words
from poi_bayes.files.tables.finder import Finder, Options
from poi_bayes.files.tables.flags import Sense, not_understood, sense_of
from poi_bayes.files.tables.table import Column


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
        flags = (column for column, _ in self.flags)
        return [
            column for column in (self.value, self.size, self.misses, *flags, self.count) if column
        ]


def _is_count(column: Column) -> bool:
    name = column.words
    if (
        not column.is_numeric
        or not name <= words.COUNT | words.COUNTED | words.NUMBER | words.FILLER | {"in", "state"}
    ):
        return bool(name and name <= words.COUNT)
    # "Unit number" labels a row, "number of units" counts, and a bare "number" may do either.
    return bool(
        name & (words.COUNT | words.COUNTED)
        or "state" in name
        or (name == {"number"} and not column.rises)
    )


def _is_label(column: Column) -> bool:
    name = column.words
    if name & (words.PRIOR | words.RATES | {"unnamed", "id"}) or (
        name and name <= words.IDENTIFIER
    ):
        return True
    if column.position > 1:
        return False
    return (
        column.counts_rows and column.sample[0] == "1"
        if name
        else column.under_header or column.counts_rows
    )


def _plain_numbers(finder: Finder, layout: Layout) -> list[Column]:
    """The unclaimed columns of numbers that are no label, count or flag."""
    return [
        c
        for c in finder.free
        if c.is_numeric and not (_is_label(c) or _is_count(c) or sense_of(c, layout))
    ]


def _called(
    names: frozenset[str], never: frozenset[str] = frozenset()
) -> Callable[[Column], object]:
    never |= words.PRIOR | words.NEGATIONS | words.RATES
    return lambda c: c.words & names and not c.words & never and (c.is_numeric or c.words <= names)


def _by_options(finder: Finder, layout: Layout, options: Options) -> Roles:
    usable = {
        "event": layout.censored or layout.pass_fail,
        "censored": layout.censored,
        "size": layout.size,
    }
    for option, allowed in usable.items():
        if getattr(options, f"{option}_column") is not None and not allowed:
            raise InputError(f"{option}_column cannot be used with this family.")
    for ignored in options.ignored:
        finder.named(ignored)
    roles = Roles(
        finder.named(options.column),
        finder.named(options.size_column),
        finder.named(options.count_column),
    )
    if column := finder.named(options.event_column):
        is_state = sense_of(column, layout) in (Sense.STATE, Sense.WORDS)
        roles.flags.append((column, Sense.STATE if is_state and layout.censored else Sense.FAILED))
    if column := finder.named(options.censored_column):
        roles.flags.append((column, Sense.NOT_FAILED))
    return roles


def assign(finder: Finder, layout: Layout, options: Options, has_size: bool) -> Roles:
    """`has_size` says that one size is given for all rows, so that no column need hold it."""
    roles = _by_options(finder, layout, options)
    if layout.pass_fail:
        _passes_and_failures(finder, roles, layout, has_size)
    else:
        _values(finder, roles, layout, has_size)
    roles.count = roles.count or finder.only(_is_count, "counts", "--count-column")
    if not layout.pass_fail and not roles.flags:
        _censoring(finder, roles, layout)
    for doubt in _doubts(finder, roles, layout, options, has_size):
        raise InputError(f"{finder.table.origin}: {doubt}")
    return roles


def _values(finder: Finder, roles: Roles, layout: Layout, has_size: bool) -> None:
    roles.value = roles.value or finder.only(_called(layout.value_words), layout.value, "--column")
    if layout.size and not (roles.size or has_size):
        roles.size = finder.only(_called(layout.size_words), layout.size, "--size-column")
    roles.value = roles.value or _only_numbers(finder, layout)


def _only_numbers(finder: Finder, layout: Layout) -> Column:
    columns = finder.table.columns
    plain = (
        columns if len(columns) == 1 and columns[0].is_numeric else _plain_numbers(finder, layout)
    )
    found = finder.only(plain.__contains__, layout.value, "--column")
    if found is None:
        raise InputError(
            f"{finder.table.origin}: no column seems to hold the {layout.value}; choose one with "
            f"--column. It has {listed(columns[:30])}."
        )
    return found


def _is_tally(column: Column) -> bool:
    """Whether a column of passes or failures counts them, rather than marking one unit."""
    marks = set(column.sample) <= {"0", "1", "0.0", "1.0"}
    return column.is_numeric and (not marks or bool(column.words & words.PLURALS))


def _passes_and_failures(finder: Finder, roles: Roles, layout: Layout, has_size: bool) -> None:
    """Any two of passes, failures and trials as counts; or one column of outcomes."""
    failing = words.FAILED | words.DEFECTS
    if roles.value and not roles.value.is_numeric:
        roles.flags, roles.value = [(roles.value, Sense.NOT_FAILED)], None
    if not roles.flags:
        passes, fails = _called(layout.value_words | words.PASSED, failing), _called(failing)
        roles.value = roles.value or finder.only(
            lambda c: c.is_numeric and passes(c), layout.value, "--column"
        )
        roles.misses = finder.only(
            lambda c: c.is_numeric and fails(c), "failures", "--ignore-column"
        )
    if not (roles.flags or roles.value or roles.misses):
        _outcomes(finder, roles, layout)
    if not (roles.size or has_size):
        sized = _called(layout.size_words)
        roles.size = finder.only(
            lambda c: sized(c) and not (_is_count(c) or _is_label(c)), "trials", "--size-column"
        )
    if not (roles.flags or roles.value or roles.misses):
        roles.value = _only_numbers(finder, layout)
    tallies = [column for column in (roles.value, roles.misses) if column]
    if roles.flags:
        # Beside a column of outcomes, a number of trials says how many had that outcome.
        roles.count, roles.size = roles.count or roles.size, None
    elif len(tallies) == 1 and not (roles.size or has_size) and _is_tally(tallies[0]):
        roles.size = finder.only(_is_count, "trials", "--size-column")


def _outcomes(finder: Finder, roles: Roles, layout: Layout) -> None:
    senses = [
        (c, sense) for c in finder.free if not _is_count(c) and (sense := sense_of(c, layout))
    ]
    senses = [(c, Sense.UNCLEAR if sense is Sense.HINT else sense) for c, sense in senses]
    roles.flags = [pair for pair in senses if pair[1] is not Sense.UNCLEAR] or senses[:1]
    if len(senses) == 1 and not senses[0][0].name and senses[0][1] is Sense.UNCLEAR:
        roles.flags = [(senses[0][0], Sense.NOT_FAILED)]
    for column, _ in roles.flags:
        finder.free.remove(column)


def _censoring(finder: Finder, roles: Roles, layout: Layout) -> None:
    origin = finder.table.origin
    senses = [(column, sense) for column in finder.free if (sense := sense_of(column, layout))]
    for column, sense in senses:
        if not layout.censored:
            if column.words & (words.CENSORED | words.UNCLEAR | words.STATE):
                raise InputError(
                    f"{origin}: {column} looks like a censoring flag, which this family cannot "
                    f"use. If it is not one, give --ignore-column {show(column.name)}."
                )
        elif sense is Sense.UNCLEAR or all(other is Sense.HINT for _, other in senses):
            raise not_understood(column, layout, origin)
        elif sense is not Sense.HINT:
            roles.flags.append((column, sense))
            finder.free.remove(column)


def _doubts_about_the_value(finder: Finder, roles: Roles, layout: Layout) -> Iterator[str]:
    value, others = roles.value, _plain_numbers(finder, layout)
    if value is None:
        return
    numbers_rows = value.position == 1 and value.counts_rows and len(value.cells) > 2
    if others and (numbers_rows or value.words & words.STARTS):
        rivals = listed([value, *others])
        yield f"{rivals} could each hold the {layout.value}; choose one with --column."
    if (
        value.words
        and value.words <= (words.FAILED | words.DEFECTS) - layout.value_words
        and not layout.censored
    ):
        yield f"{value} does not seem to hold the {layout.value}; if it does, give --column."


def _doubts_about_a_multiplier(column: Column, option: str, layout: Layout) -> Iterator[str]:
    """A size or a count found by its name scales the data, so a label must not pass for one."""
    # Trials often rise from one series to the next, so only 1, 2, 3 is suspect for them.
    rising = column.counts_rows or (option == "count" and column.rises and column.position == 1)
    years = column.words <= {"year", "years"} and all(
        re.fullmatch(r"(19|20)\d\d", cell) for cell in column.sample
    )
    if years or (rising and column.words == {"n"}):
        yield (
            f"{column} may be a {option} or only a label for the row. "
            f"Give --{option}-column {column} or --ignore-column {column}."
        )
    if option == "count" and layout.size and not layout.pass_fail and column.words & words.COUNTED:
        yield (
            f"{column} may repeat each row, or belong to its {layout.size}. Give --count-column "
            f"{column}, or multiply the {layout.size} by it and give --ignore-column {column}."
        )


def _doubts_about_no_size(
    finder: Finder, roles: Roles, layout: Layout, options: Options
) -> Iterator[str]:
    """With no size, each row is one trial or one unit of exposure. Is that what was meant?"""
    tally, count, others = roles.value or roles.misses, roles.count, _plain_numbers(finder, layout)
    if tally is None:
        if others and not count and len(finder.table.rows) == 2:
            yield f"{listed(others)} may be counts; give --count-column or --ignore-column."
    elif set(tally.sample) - {"0", "1"} and _is_tally(tally) if layout.pass_fail else others:
        yield (
            f"no column seems to hold the {layout.size}; choose one with --size-column, "
            f"or give --{layout.size} for all rows."
        )
    elif (
        layout.pass_fail
        and count
        and options.count_column is None
        and count.words == {"n"}
        and len(count.cells) > 2
    ):
        yield (
            f"{count} may be each row's trials, or how many units had its outcome. "
            f"Give --size-column {count} or --count-column {count}."
        )


def _doubts(
    finder: Finder, roles: Roles, layout: Layout, options: Options, has_size: bool
) -> Iterator[str]:
    """Reasons to think that a column found by its name is not what the name suggests."""
    if options.column is None:
        yield from _doubts_about_the_value(finder, roles, layout)
    if roles.count and options.count_column is None:
        yield from _doubts_about_a_multiplier(roles.count, "count", layout)
    if roles.size and options.size_column is None:
        yield from _doubts_about_a_multiplier(roles.size, "size", layout)
    if layout.size and not (roles.size or has_size or (roles.value and roles.misses)):
        yield from _doubts_about_no_size(finder, roles, layout, options)
