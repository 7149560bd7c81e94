"""Text as rows of cells, whatever separates them.

The delimiter is the first of semicolon, tab and bar that most of the later lines hold, since titles
come first. Failing those, lines that are each one number make one column; then commas are tried,
and last spaces. A comma may be a decimal mark, so where both readings fit the user is asked.
"""

import csv
import io
import re
from collections.abc import Iterator
from typing import TypeAlias

from poi_bayes.checks import InputError, option
from poi_bayes.io.tables.cells import is_number, is_quantity, split_unit
from poi_bayes.io.tables.vocabulary import CENSORED, GROUPINGS, LABELS, UNITS, tokens

# Each row with its number in the file.
Rows: TypeAlias = Iterator[tuple[int, list[str]]]

ONE_COLUMN, ALIGNED = "", "  "
_LABELS = LABELS | GROUPINGS
_SECOND_COLUMNS = CENSORED - {"running"} | {"count", "quantity", "freq", "frequency", "entry"}
_PADDING = r"\s*\t\s*| {2,}"
_SAMPLE_LINES = 200


def _counts_from_one(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _one_number_a_line(header: str, body: list[str], decimal: str | None, origin: str) -> str:
    """Lines such as 100,1 or 2 380 are one number or two cells; the header usually says which."""
    if not header and len(body) == 1 and re.fullmatch(r"\d+(?:([, ])\d+){2,}", body[0]):
        return "," if "," in body[0] else " "
    if set(tokens(" ".join(header.split()[1:]))) & _SECOND_COLUMNS and "," not in header:
        return " " if any(" " in line for line in body) else ONE_COLUMN
    if all(" " in line for line in body):
        names, firsts = header.split(), [line.split()[0] for line in body]
        identified = len(names) == 2 and set(tokens(names[0])) <= _LABELS - {"test", "run"}
        if identified or (not header and len(body) > 2 and _counts_from_one(firsts)):
            return " "
        if not (header or decimal):
            raise InputError(
                f"{origin} has lines such as {body[0]!r}, which may be one number or several. "
                f"Add a header, or give {option('decimal')} to read each line as one number."
            )
    if decimal == "," or not any("," in line for line in body):
        return ONE_COLUMN
    if header:
        _, comma, last = header.rpartition(",")
        names_a_unit = last.startswith(" ") and last.strip().casefold() in UNITS
        identified = set(tokens(header.partition(",")[0])) <= _LABELS
        return "," if comma and (identified or not names_a_unit) else ONE_COLUMN
    firsts, _, seconds = (
        list(part) for part in zip(*(line.partition(",") for line in body), strict=True)
    )
    like_flags, like_lists = set(seconds) <= {"0", "1", "2"}, all("," in rest for rest in seconds)
    if not (like_flags or like_lists or (all(seconds) and _counts_from_one(firsts))):
        return ONE_COLUMN
    if decimal is None:
        raise InputError(
            f"{origin} has lines such as {body[0]!r}, which may be one number or several. "
            f"Add a header, or settle it with {option('decimal', ',')} (one number) or "
            f"{option('decimal', '.')} (columns)."
        )
    return ","


def _is_prose(mark: str, lines: list[str]) -> bool:
    """Whether a mark stands only in the notes of a table whose header is split by commas."""
    first = next(index for index, line in enumerate(lines) if mark in line)
    commas = {line.count(",") for line in lines[max(first - 1, 0) :]}
    return first > 0 and len(commas) == 1 and commas != {0} and bool(re.search(r"\d", lines[first]))


def _delimiter(text: str, decimal: str | None, origin: str) -> str:
    sample = text[:100_000].split("\n")[: -1 if len(text) > 100_000 else None]
    lines = [
        re.sub(r'"[^"]*"', "q", line).strip(" ") for line in sample if not line.startswith("# ")
    ]
    lines = [line for line in lines if line.strip()][:_SAMPLE_LINES]
    # Titles come first, so the later lines are the surer guide.
    later = lines[len(lines) // 2 :]

    def common(mark: str) -> bool:
        return 2 * sum(mark in line for line in later) > len(later)

    if lines[:1] == [",0"]:  # What pandas writes for a Series with no name.
        return ","
    for mark in ";\t|":
        if (
            common(mark)
            and not _is_prose(mark, lines)
            and (mark != "\t" or any("\t" in line.strip() for line in later))
        ):
            return _tabs_or_padding(lines) if mark == "\t" else mark
    lines = [line.strip() for line in lines]
    if all(is_quantity(line) and split_unit(line)[1] for line in later):
        return ONE_COLUMN
    first = next((index for index, line in enumerate(lines) if is_number(line)), len(lines))
    header, body = lines[first - 1] if 0 < first < len(lines) else "", lines[first:]
    numbers = [line for line in body if is_number(line)]
    if (
        2 * len(numbers) > len(body)
        and 2 * len(body) >= len(later)
        and not re.match(r"[^,]*,.*\d$", header)
    ):
        return _one_number_a_line(header, numbers, decimal, origin)
    spaced = all(re.search(r"[^, ] +[^, ]", line) for line in later)
    named_with_commas = any("," in line and not re.search(r"\d,\d", line) for line in lines)
    if common(",") and (named_with_commas or not spaced):
        return ","
    if all(ALIGNED in line for line in lines[-len(later) - 1 :]):
        return _fitting(lines, [ALIGNED, " "])
    return " " if 2 * sum(len(line.split()) > 1 for line in later) > len(later) else ONE_COLUMN


def _fitting(lines: list[str], delimiters: list[str]) -> str:
    """The first delimiter that gives every line as many cells as the header; else the first."""
    patterns = {"\t": "\t", ALIGNED: _PADDING, " ": r"\s+"}
    for delimiter in delimiters:
        trimmed = lines if delimiter == "\t" else map(str.strip, lines)
        if len({len(re.split(patterns[delimiter], line)) for line in trimmed}) == 1:
            return delimiter
    return delimiters[0]


def _tabs_or_padding(lines: list[str]) -> str:
    """Tabs typed to line columns up leave rows of unequal length, which a program's never do."""
    if any(line.startswith("\t") for line in lines):
        return "\t"
    return _fitting(lines, ["\t", ALIGNED, " "])


def split(text: str, decimal: str | None, origin: str) -> tuple[Rows, str]:
    """The rows and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _delimiter(text, decimal, origin)
    if delimiter == ALIGNED:
        lines = enumerate(text.split("\n"), 1)
        return ((row, re.split(_PADDING, line.strip())) for row, line in lines), " "
    return _records(text, delimiter, origin), delimiter


def _records(text: str, delimiter: str, origin: str) -> Rows:
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    lines = io.StringIO(text.replace("\t", " ") if delimiter == " " else text)
    source = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    row = 0
    try:
        reader = csv.reader(
            source, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=True
        )
        for cells in reader:
            yield row + 1, cells
            row = reader.line_num
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{origin}, row {row + 1}: it cannot be split into cells ({error})."
        ) from None
