"""Redundant systems (Biliatdinov and Dosikov, 2021): tables, targets and comparisons."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from poi_bayes.arguments import LEVEL, Source
from poi_bayes.checks import PROBABILITY, InputError, choose, show
from poi_bayes.commands.uncertain_system import UncertainSystem, uncertain_system
from poi_bayes.io.scenarios import read_systems
from poi_bayes.measures import redundancy
from poi_bayes.numerics import infinities_expected
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, Variables, along
from poi_bayes.text import listed, number, yes_or_no

MAX_SYSTEMS = 1000
_TABLE_ROWS = 200
_KEYS = ("name", "elements", "failures", "p", "target", "event")
_CHANCES = tuple(redundancy.CHANCES)
_SOLVED = {
    "p": "p can be at most",
    "elements": "the number of elements can be at most",
    "failures": "the number of failures that loses the function must be at least",
}


class Systems(Result):
    """Systems with a known p. `summary` runs along "system", and its `table_*` along "x" too."""

    _kind = "system"
    _row_dimensions = ("system",)
    _rows_key = "systems"
    _yes_or_no = ("meets_target",)
    _alias = ("system", "name")

    @property
    def _whole(self) -> tuple[str, ...]:
        return ("elements", "failures")

    def _table_rows(self) -> list[dict[str, Any]]:
        tables = {key: self._values(f"table_{key}") for key in _CHANCES}
        return [
            {"name": name, "x": int(x)}
            | {key: table[row, column] for key, table in tables.items()}
            | {f"{key}_difference": t[row, column] - t[0, column] for key, t in tables.items()}
            for row, name in enumerate(self._values("system"))
            for column, x in enumerate(self._values("x"))
            if x <= self._values("elements")[row]
        ]

    def _rows_by_x(self) -> bool:
        return bool(self._details["settings"]["table"])

    def _csv_rows(self) -> Iterable[dict[str, Any]]:
        return self._table_rows() if self._rows_by_x() else self._rows()

    def to_dataframe(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self._csv_rows())

    def _content(self) -> dict[str, Any]:
        weakest = max(self._rows(), key=lambda row: row["at_least"])
        top = {key: weakest[key] for key in ("elements", "failures", "p", *_CHANCES)}
        table = {"table": iter(self._table_rows())} if self._rows_by_x() else {}
        return top | super()._content() | table

    def _page(self) -> Page:
        rows = list(self._rows())
        header = ["system", "n", "x", "p", "P(x)", "F(x)", "tail"]
        cells = [
            [row["name"], str(row["elements"]), str(row["failures"]), f"{row['p']:.7g}"]
            + [_six(row[key]) for key in _CHANCES]
            for row in rows
        ]
        if np.isfinite(self._values("target")).any():
            header += ["target", "met"]
            for line, row in zip(cells, rows, strict=True):
                line += [number(row["target"], 3), yes_or_no(row["meets_target"])]
        blocks: list[str | Table] = [Table(header, cells)]
        if len(rows) > 1:
            changes = [
                [r["name"], *(_six(r[f"{k}_difference"]) for k in _CHANCES)] for r in rows[1:]
            ]
            blocks.append(Table(["system", "P(x) change", "F(x) change", "tail change"], changes))
        blocks.append(self._details["finding"])
        if self._rows_by_x():
            keys = [*_CHANCES, *(["exactly_difference", "at_most_difference"] * (len(rows) > 1))]
            heads = ["system", "x", "P(x)", "F(x)", "tail", "P(x) change", "F(x) change"]
            by_x = [
                [r["name"], str(r["x"]), *(_six(r[k]) for k in keys)] for r in self._table_rows()
            ]
            blocks.append(Table(heads[: 2 + len(keys)], by_x, labels=2))
        legend = (
            "Of n elements, each failing with probability p, exactly x fail with probability P(x), "
            "at most x with F(x), and x or more with the tail. A function lost at x failures fails "
            "with the tail's probability; the paper uses P(x), which is too low."
        )
        legend += " A change is from the first system." * (len(rows) > 1)
        return Page(self._details["title"] or "Redundant systems", [*blocks, *self.notes, legend])


def _six(value: float) -> str:
    return number(value, 6)


def _entries(elements: Any, failures: Any, p: Any) -> list[dict[str, Any]]:
    """Every combination of the values given, named by those that vary."""
    rules = {"elements": redundancy.ELEMENTS, "failures": redundancy.FAILURES, "p": PROBABILITY}
    given = {"elements": elements, "failures": failures, "p": p}
    lists = {key: np.unique(rules[key].series(key, x)) for key, x in given.items() if x is not None}
    _check_count(int(np.prod([float(len(values)) for values in lists.values()])))
    letters = {"elements": "n", "failures": "x", "p": "p"}
    entries = []
    for values in itertools.product(*lists.values()):
        entry = dict(zip(lists, values, strict=True))
        varying = [f"{letters[key]}={x:.12g}" for key, x in entry.items() if len(lists[key]) > 1]
        entries.append(entry | {"name": " ".join(varying) or "system"})
    return entries


def _check_count(count: int) -> None:
    if not 0 < count <= MAX_SYSTEMS:
        raise InputError(f"There are {count:,} systems; there must be from 1 to {MAX_SYSTEMS:,}.")


def _row(entry: Any, position: int, target: float | None, event: str) -> tuple[dict[str, Any], str]:
    if not isinstance(entry, Mapping):
        raise InputError(
            f"System {position} is {show(entry)}; it must have the keys {listed(_KEYS)}."
        )
    given = {"target": target, "event": event} | {
        choose("key", k, _KEYS): v for k, v in entry.items()
    }
    name = str(given.get("name", f"system {position}")).replace("\0", " ")
    event = choose("event", given["event"], redundancy.EVENTS)
    try:
        made = redundancy.design(event=event, **{key: given.get(key) for key in _KEYS[1:5]})
    except InputError as error:
        raise (error if name == "system" else InputError(f"{name}: {error}")) from None
    chances = redundancy.probabilities(made.elements, made.failures, made.p)
    met = np.nan if np.isnan(made.target) else float(chances["at_least"] <= made.target)
    row = {"system": name, "elements": made.elements, "failures": made.failures, "p": made.p}
    sentence = ""
    if made.solved:
        what = "P(x)" if event == "exactly" else "the tail"
        sentence = (
            f"For {what} to be at most {made.target:g}{'' if name == 'system' else ' in ' + name}, "
            f"{_SOLVED[made.solved]} {getattr(made, made.solved):.8g}."
        )
    return row | chances | {"target": made.target, "meets_target": met}, sentence


def _tables(rows: list[dict[str, Any]]) -> tuple[Variables, list[str]]:
    n, x, p = (np.array([row[key] for row in rows]) for key in ("elements", "failures", "p"))
    reach = 6 * np.sqrt(n * p * (1 - p)) + 1
    last = np.minimum(np.maximum(x, np.ceil(n * p + reach)), n).max()
    first = 0 if last < _TABLE_ROWS else max(np.minimum(x, np.floor(n * p - reach)).min(), 0)
    counts = np.unique(np.concatenate([np.round(np.linspace(first, last, _TABLE_ROWS)), x]))
    variables: Variables = {"x": (("x",), counts)}
    for key, table in redundancy.probabilities(n[:, None], counts, p[:, None]).items():
        variables[f"table_{key}"] = (("system", "x"), np.where(counts > n[:, None], np.nan, table))
    thinned = f"The table holds {len(counts)} values of x, from {first:.0f} to {last:.0f}."
    return variables, [thinned] * int(len(counts) <= last)


def _known_systems(
    entries: Sequence[Any], title: str, target: float | None, event: str, table: bool
) -> Systems:
    _check_count(len(entries))
    made = [_row(entry, position, target, event) for position, entry in enumerate(entries, 1)]
    rows, sentences = [row for row, _ in made], [sentence for _, sentence in made if sentence]
    if len({row["system"] for row in rows}) < len(rows):
        raise InputError("Two systems have the same name; each must have its own.")
    for row in rows:
        row |= {f"{key}_difference": row[key] - rows[0][key] for key in _CHANCES}
    weakest = max(rows, key=lambda row: row["at_least"])
    which = f"The weakest is {weakest['system']}, which" if len(rows) > 1 else "The function"
    sentences = [*sentences[:10], f"{which} fails with probability {_six(weakest['at_least'])}."]
    tables, notes = _tables(rows)
    notes = notes if table else []
    if any(row["exactly"] < 1e-300 and 0 < row["p"] < 1 for row in rows):
        notes.append("A probability below 1e-300 is given as 0, or with few true digits.")
    details = {
        "title": title,
        "weakest": weakest["system"],
        "finding": " ".join(sentences),
        "settings": {"event": event, "table": table},
        "notes": notes,
    }
    return Systems(None, along("system", rows) | tables, details)


@infinities_expected
def system(
    systems: str | PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    *,
    elements: Any = None,
    failures: Any = None,
    p: Any = None,
    target: float | None = None,
    event: str = "at-least",
    table: bool = False,
    source: Source | None = None,
    priors: Any = None,
    mission_time: float | None = None,
    limit: float | None = None,
    flip: bool = False,
    ci_prob: float = 0.95,
) -> Systems | UncertainSystem:
    """The chance that `failures` or more of `elements` like elements fail, each with chance `p`.

    Lists of values give every combination. With a `target`, the one value left out is solved for.
    `systems` is a file, a bundled name or a list of such settings, to be compared. With a
    `source`, p comes from POI and from each posterior instead: a trial fails when it does not
    succeed, a life when it ends by `mission_time`, a value when it is above `limit`, and `flip`
    takes the other outcome.

    >>> round(system(elements=63, failures=9, p=0.038).to_dict()["at_least"], 7)
    0.0006092
    """
    numbers = {"elements": elements, "failures": failures, "p": p}
    from_source = {
        "priors": priors,
        "mission_time": mission_time,
        "limit": limit,
        "flip": flip or None,
    }
    event, ci_prob = choose("event", event, redundancy.EVENTS), LEVEL.number("ci_prob", ci_prob)
    if source is not None:
        _refuse_with("a source", {"systems": systems, "p": p, "table": table or None})
        thresholds = {"mission_time": mission_time, "limit": limit}
        return uncertain_system(
            source, elements, failures, priors, thresholds, flip, ci_prob, target
        )
    _refuse_with("no source", from_source)
    if systems is None:
        return _known_systems(_entries(elements, failures, p), "", target, event, table)
    _refuse_with("a file of systems", numbers)
    title, entries = read_systems(systems) if isinstance(systems, str | PathLike) else ("", systems)
    return _known_systems(entries, title, target, event, table)


def _refuse_with(what: str, options: Mapping[str, Any]) -> None:
    if given := [key for key, value in options.items() if value is not None]:
        raise InputError(f"{listed(given)} cannot be used with {what}.")
