"""Columns that say which units failed. Their sense differs between tools, so none is guessed."""

import re
from enum import Enum, auto

import numpy as np

from poi_bayes.checks import InputError, show
from poi_bayes.families.base import Layout
from poi_bayes.files.tables import vocabulary as words
from poi_bayes.files.tables.table import Column
from poi_bayes.numerics import Array


class Sense(Enum):
    """What a yes, or a 1, means."""

    FAILED = auto()
    NOT_FAILED = auto()
    # As FAILED, but the name is no question, so a lone F means failed rather than false.
    STATE = auto()
    # Unknown: only cells that speak for themselves can be read.
    WORDS = auto()
    UNCLEAR = auto()
    # Remarks or dates that suggest censoring. They matter only if no flag says which units failed.
    HINT = auto()


def _level(cell: str) -> str:
    return re.sub(r"^(\d)[.,]0+$", r"\1", cell.casefold())


def _survival_words(layout: Layout) -> frozenset[str]:
    return words.SUCCESS_WORDS if layout.pass_fail else words.RUNNING_WORDS


def sense_of(column: Column, layout: Layout) -> Sense | None:
    """How a column's name says to read it, or its cells if they look like flags; else None."""
    core = column.words - words.FILLER
    levels = {_level(cell) for cell in column.sample}
    not_failed = words.PASSED | words.RESULT if layout.pass_fail else words.CENSORED
    for names, sense in (
        (words.STATE, Sense.STATE),
        (words.FAILED, Sense.FAILED),
        (not_failed, Sense.NOT_FAILED),
    ):
        if core and core <= names:
            return sense
    if column.words and (column.words <= words.UNCLEAR or core & words.UNCLEAR):
        return Sense.UNCLEAR
    if not levels:
        return None
    speaking = words.FAILURE_WORDS | _survival_words(layout)
    if levels <= speaking and levels & words.FAILURE_WORDS:
        return Sense.WORDS
    if levels <= speaking and max(map(len, levels)) > 1:
        return Sense.WORDS if layout.pass_fail else Sense.UNCLEAR
    name = column.words
    if (name and name <= words.IDENTIFIER) or (
        column.counts_rows and not name and column.position == 1
    ):
        return None
    if levels <= words.YES | words.NO | {"f"} or levels <= {"1", "2"} or name & words.CENSORED:
        return Sense.UNCLEAR
    return Sense.HINT if _hints_at_censoring(column, levels, speaking) else None


def _hints_at_censoring(column: Column, levels: set[str], speaking: frozenset[str]) -> bool:
    name, gaps = column.words, column.has_gaps
    if name & (words.FAILED | words.STATE | words.PASSED):
        tallies = len(levels) <= 2 or name & (words.COUNT | words.NUMBER)
        if gaps or (column.is_numeric and tallies):
            return True
    elif name & words.ENDINGS and len(levels) + gaps == 2:
        return True
    spoken = len(levels) <= 12 and any(len(level) > 2 and level in speaking for level in levels)
    return spoken or any(words.STILL_RUNNING.search(level) for level in levels)


def not_understood(column: Column, layout: Layout, origin: str) -> InputError:
    handle = show(column.name) if column.name else column.position
    other = "--censored-column {} if 1 or yes is still running"
    other = "--column {} if 1 or yes is a success" if layout.pass_fail else other
    examples = ", ".join(map(show, list(dict.fromkeys(column.sample))[:4]))
    return InputError(
        f"{origin}: {column} ({examples}) looks like a flag, and its meaning is not certain. Give "
        f"--event-column {handle} if 1 or yes is a failure, {other.format(handle)}, or "
        f"--ignore-column {handle} if it is neither."
    )


def read_failures(
    column: Column, sense: Sense, layout: Layout, origin: str
) -> tuple[Array, list[str]]:
    """1 where the unit failed, 0 where it did not, NaN where neither is said; and remarks."""
    cells, codes = column.levels()
    levels = [_level(cell) for cell in cells]
    present, remarks = set(levels) - {""}, []
    # Among passes and failures, a status of 1 is as often the one as the other.
    coded_status = sense is Sense.STATE and layout.pass_fail and present & (words.YES | words.NO)
    if sense is Sense.UNCLEAR or coded_status or (sense is Sense.FAILED and present == {"f"}):
        raise not_understood(column, layout, origin)
    meaning = dict.fromkeys(_survival_words(layout), 0.0) | dict.fromkeys(words.FAILURE_WORDS, 1.0)
    meaning |= dict.fromkeys(("in service", "still running", "not failed"), 0.0)
    if sense is not Sense.WORDS:
        yes = float(sense is not Sense.NOT_FAILED)
        meaning |= dict.fromkeys(words.YES, yes) | dict.fromkeys(words.NO, 1 - yes)
        meaning |= {"f": 1 - yes} if "t" in present else {}
        # With a 0 too, a 2 is something else; and under a plural it may be a count.
        if "2" in present and "0" not in present and yes and layout.censored:
            if column.words & words.PLURALS:
                raise not_understood(column, layout, origin)
            meaning |= {"1": 0.0, "2": 1.0}
            remarks.append(f"{column} read in R's coding, 1 as censored and 2 as failed")
    return np.array([meaning.get(level, np.nan) for level in levels])[codes], remarks
