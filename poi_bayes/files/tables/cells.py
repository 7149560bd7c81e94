"""Numbers as people type and save them."""

import re
from contextlib import suppress
from functools import cache

import numpy as np

from poi_bayes.checks import InputError, show
from poi_bayes.numerics import Array

_GAPS = " \u00a0\u202f\u2009'’"
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "—", "?", ".", "inf", "н/д"}


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    group = "," if decimal == "." else r"\."
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{_GAPS}][0-9]{{3}})+|(?:{group}[0-9]{{3}})+)"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−–]?(?:{digits})(?:[eE][-+−–]?[0-9]+)?")


def is_number(cell: str) -> bool:
    return any(_pattern(mark).fullmatch(cell) for mark in ".,")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or cell.startswith(("#N", "#DIV", "#VALUE", "#REF"))


def _decimal_mark(cells: list[str], delimiter: str, whole: bool, column: str) -> str:
    """Which mark is the decimal one. Only a cell such as 1,200 or 1.200 leaves that open."""
    point, comma = _pattern(".").fullmatch, _pattern(",").fullmatch
    votes, unclear = {".": 0, ",": 0}, []
    for cell in cells:
        if "." in cell or "," in cell:
            as_point, as_comma = point(cell), comma(cell)
            if as_point and as_comma:
                unclear.append(cell)
            elif as_point or as_comma:
                votes["." if as_point else ","] += 1
                if max(votes.values()) > 1000:
                    break
    if any(votes.values()) or not unclear:
        return "," if votes[","] > votes["."] else "."
    mark, other = (",", ".") if "," in unclear[0] else (".", ",")
    if not any(other in cell for cell in unclear):
        if delimiter == "," or (whole and not all(cell.endswith("000") for cell in unclear)):
            return "." if delimiter == "," else other
        # Beside a bare 800, a cell such as 1.200 is as likely to be a thousand as a decimal.
        bare = [cell for cell in cells if cell.isdigit() and len(cell) < 4]
        padded = any(cell.endswith("0") for cell in unclear)
        like_thousands = bool(bare) and (padded or any(len(cell) == 3 for cell in bare))
        usual = "," if delimiter == ";" else "."
        if mark == usual and not like_thousands:
            return usual
        if mark != usual and any(len(cell) == 3 for cell in bare):
            return usual
    raise InputError(
        f"{column} holds {show(unclear[0])}, where {mark!r} may be a decimal mark or a thousands "
        "separator. Settle it with --decimal . or --decimal ,"
    )


def parse_numbers(
    cells: Array, decimal: str | None, delimiter: str, whole: bool, column: str
) -> tuple[Array, list[str]]:
    """The column as floats, NaN where a cell is no number, and remarks on how it was read."""
    if cells.dtype.kind == "f":
        return cells, []
    texts = cells.tolist()
    mark = decimal or _decimal_mark(texts, delimiter, whole, column)
    group, matches = "," if mark == "." else ".", _pattern(mark).fullmatch
    # Nearly every large file has plain numbers, which NumPy reads far faster.
    if not re.search(rf"[^-+0-9eE{mark}]", joined := "".join(texts)):
        with suppress(ValueError):
            plain_cells = np.strings.replace(cells, mark, ".")
            return plain_cells.astype(float), ["decimal commas"] * ("," in joined)
    plain = str.maketrans({**dict.fromkeys(_GAPS + group), mark: ".", "−": "-", "–": "-"})
    values = np.array([float(cell.translate(plain)) if matches(cell) else np.nan for cell in texts])
    read = cells[~np.isnan(values)]
    remarks = ["decimal commas"] * (mark == "," and _any(read, ","))
    used = [
        repr(gap) if gap == group else "a space"
        for gap in (group, " ", "\u00a0")
        if _any(read, gap)
    ]
    return values, remarks + [f"{gap} as a thousands separator" for gap in used]


def _any(cells: Array, character: str) -> bool:
    return bool((np.strings.find(cells, character) >= 0).any())
