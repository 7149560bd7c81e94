"""Rows as strict JSON and as CSV, at full precision, written a piece at a time."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def plain(value: Any, *, strict: bool = True) -> Any:
    """Python's own types throughout; if `strict`, with None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) or not strict else None
    if isinstance(value, Mapping):
        return {key: plain(item, strict=strict) for key, item in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [plain(item, strict=strict) for item in value]
    return value


def nested(
    rows: Iterable[Mapping[str, Any]], intervals: Sequence[str], exact: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Flat rows in JSON's shape: `intervals` as pairs, `exact` values together, notes as a list."""
    pairs = {f"{name}_{end}": name for name in intervals for end in ("low", "high")}
    exact_columns = {f"exact_{column}": column for column in exact}
    for row in rows:
        shaped: dict[str, Any] = {}
        for key, value in row.items():
            into = shaped.setdefault("exact", {}) if key in exact_columns else shaped
            name = exact_columns.get(key, key)
            if name in pairs:
                into.setdefault(pairs[name], []).append(value)
            elif name == "notes":
                into[name] = value.split("\n") if value else []
            else:
                into[name] = None if value == "" else value
        yield shaped


def write_json(content: Mapping[str, Any], stream: TextIO) -> None:
    """One line for each row, so that millions of them need never be held as text."""
    stream.write("{")
    for position, (key, value) in enumerate(content.items()):
        stream.write(f"{',' if position else ''}\n  {json.dumps(key)}: ")
        if not isinstance(value, Iterator):
            stream.write(json.dumps(plain(value), allow_nan=False))
            continue
        stream.write("[")
        for index, row in enumerate(value):
            stream.write(f"{',' if index else ''}\n    {json.dumps(plain(row), allow_nan=False)}")
        stream.write("\n  ]")
    stream.write("\n}\n")


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if value != value else value
    text = _CONTROL.sub(" ", value)
    # A spreadsheet would run it as a formula.
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def write_csv(rows: Iterable[Mapping[str, Any]], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    for index, row in enumerate(rows):
        if not index:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))
