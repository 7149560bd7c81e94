"""What every result can do. This is the one layer that puts xarray's labels on arrays."""

from __future__ import annotations

import copy
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, TextIO, TypeAlias

import numpy as np

from poi_bayes.engines.settings import NOT_FITTED, NOTHING_FITTED
from poi_bayes.numerics import Array
from poi_bayes.render import export, page
from poi_bayes.scenario import Scenario
from poi_bayes.text import number
from poi_bayes.versions import versions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

# Each array with its dimensions' names. One named after its dimension is a coordinate.
Variables: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]

_ROWS_AT_ONCE = 20_000


def along(dimension: str, rows: Sequence[Mapping[str, Any]]) -> Variables:
    """Like rows as variables. A pair becomes _low and _high, and notes become lines of text."""
    columns: dict[str, list[Any]] = {}
    for row in rows:
        for key, value in row.items():
            if key == "notes":
                columns.setdefault(key, []).append("\n".join(value))
            elif isinstance(value, list):
                columns.setdefault(f"{key}_low", []).append(value[0])
                columns.setdefault(f"{key}_high", []).append(value[1])
            else:
                columns.setdefault(key, []).append(value)
    return {
        key: ((dimension,), np.array(values, dtype=object if isinstance(values[0], str) else float))
        for key, values in columns.items()
    }


def side_by_side(rows: Sequence[Mapping[str, Array]], count: int) -> dict[str, Array]:
    """Each prior's arrays for `count` data sets, along a second axis; NaN for gaps."""

    def column(values: Array) -> Array:
        return values if np.ndim(values) else np.full(count, values)

    return {
        key: np.stack([column(row.get(key, np.nan)) for row in rows], axis=1)
        for key in dict.fromkeys(key for row in rows for key in row)
    }


def labels(dimension: str, names: Iterable[str]) -> Variables:
    return {dimension: ((dimension,), np.array(list(names), dtype=object))}


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """The outcome of a command. It prints as a table, in a terminal and in Jupyter."""

    scenario: Scenario | None
    _variables: Variables
    # Settings and single figures, in types that JSON can hold.
    _details: dict[str, Any]
    # Draws, under ArviZ's group names.
    _groups: dict[str, Variables] = field(default_factory=dict)
    # The packages that the result was made with.
    versions: dict[str, str] = field(default_factory=versions)

    _kind: ClassVar[str]
    _row_dimensions: ClassVar[tuple[str, ...]]
    _rows_key: ClassVar[str] = "rows"
    # Columns of true or false, which are held as 1, 0 or NaN.
    _yes_or_no: ClassVar[tuple[str, ...]] = ()
    # Intervals, held as NAME_low and then NAME_high, which JSON gives as a pair.
    _intervals: ClassVar[tuple[str, ...]] = ()
    # Columns whose exact value is held as exact_NAME, which JSON gathers under "exact".
    _exact: ClassVar[tuple[str, ...]] = ()
    # A dimension, and what rows call it instead.
    _alias: ClassVar[tuple[str, str]] = ("", "")

    def __post_init__(self) -> None:
        object.__setattr__(self, "_details", export.plain(self._details, strict=False))
        for variables in (self._variables, *self._groups.values()):
            for _, array in variables.values():
                array.flags.writeable = False

    @abstractmethod
    def _page(self) -> page.Page: ...

    @property
    def _whole(self) -> tuple[str, ...]:
        """Columns of whole numbers, which are held as floats so that they can be missing."""
        return ()

    @property
    def _subject(self) -> Scenario:
        assert self.scenario is not None
        return self.scenario

    @cached_property
    def summary(self) -> xr.Dataset:
        """Every number, labelled. Undefined is NaN, and infinite is inf."""
        import xarray as xr

        return xr.Dataset(self._variables)

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the result as a whole."""
        return list(self._details.get("notes", []))

    def _values(self, name: str) -> Array:
        return self._variables[name][1]

    def _columns(self, rows: slice) -> dict[str, Array]:
        dimensions = self._row_dimensions
        shape = tuple(len(self._values(name)) for name in dimensions)
        positions = np.unravel_index(np.arange(*rows.indices(math.prod(shape))), shape)
        index = dict(zip(dimensions, positions, strict=True))
        return {
            self._alias[1] if name == self._alias[0] else name: array[
                tuple(index[own] for own in owns)
            ]
            for name, (owns, array) in self._variables.items()
            if owns and set(owns) <= set(dimensions)
        }

    def _rows(self) -> Iterator[dict[str, Any]]:
        count = math.prod(len(self._values(name)) for name in self._row_dimensions)
        for start in range(0, count, _ROWS_AT_ONCE):
            arrays = self._columns(slice(start, start + _ROWS_AT_ONCE))
            columns = {name: array.tolist() for name, array in arrays.items()}
            for name in columns.keys() & {*self._whole, *self._yes_or_no}:
                kind = bool if name in self._yes_or_no else int
                columns[name] = [kind(x) if math.isfinite(x) else x for x in columns[name]]
            for cells in zip(*columns.values(), strict=True):
                yield dict(zip(columns, cells, strict=True))

    def _csv_rows(self) -> Iterable[dict[str, Any]]:
        return self._rows()

    def _content(self) -> dict[str, Any]:
        content = copy.deepcopy(self._details) | {"notes": self.notes}
        if scenario := self.scenario:
            described = {
                "title": scenario.title,
                "family": scenario.family.name,
                "parameter": scenario.family.parameter,
                "unit": scenario.unit,
                "data": scenario.data.describe(),
                "reading": scenario.reading,
            }
            content = {"scenario": described} | content
        return content | {self._rows_key: export.nested(self._rows(), self._intervals, self._exact)}

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints; a value that is infinite or undefined is None."""
        return dict(export.plain(self._content()))

    def to_dataframe(self) -> pd.DataFrame:
        """The rows that `--format csv` prints."""
        import pandas as pd

        return pd.DataFrame(self._columns(slice(None)))

    def _write(self, form: str, stream: TextIO) -> None:
        if form == "json":
            export.write_json(self._content(), stream)
        elif form == "csv":
            export.write_csv(self._csv_rows(), stream)
        else:
            writer = {"table": page.as_text, "markdown": page.as_markdown, "latex": page.as_latex}
            stream.write(writer[form](self._page()) + "\n")

    def _as(self, form: str) -> str:
        stream = io.StringIO()
        self._write(form, stream)
        return stream.getvalue()

    def to_json(self) -> str:
        return self._as("json")

    def to_csv(self) -> str:
        return self._as("csv")

    def to_markdown(self) -> str:
        return self._as("markdown")

    def to_latex(self) -> str:
        """Tables for the booktabs package, with their notes."""
        return self._as("latex")

    def __repr__(self) -> str:
        return page.as_text(self._page())

    def _repr_html_(self) -> str:
        return page.as_html(self._page())

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """The result's figure, which is not shown. With a `path` it is saved as PNG, SVG or PDF."""
        from poi_bayes.render.plots import draw

        return draw(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `load` reads back whole, and that xarray and ArviZ can open."""
        from poi_bayes.io.saved import save

        save(self, path)

    def _asides(self, with_notes: bool) -> list[str]:
        """What goes to standard error beside output that is meant for programs."""
        reading = self.scenario.reading if self.scenario else self._details.get("reading")
        return [line for line in (reading, *(self.notes if with_notes else ())) if line]

    def _failures(self) -> list[str]:
        """Why the command should exit with status 1."""
        # Only the PyMC engine's rows have an ESS, and only those that have draws a finite one.
        if "ess_bulk" not in self._variables or np.isfinite(self._values("ess_bulk")).any():
            return []
        broke_down = any(NOT_FITTED in notes for notes in self._values("notes").flat)
        return [NOTHING_FITTED] if broke_down else []

    def _heading(self, what: str) -> tuple[str, list[str]]:
        """A page's title, and its line about the data."""
        scenario = self._subject
        family = scenario.family
        unit = f" ({scenario.unit})" if scenario.unit else ""
        data = (
            f"{family.name.capitalize()} data: {scenario.data.describe()}. "
            f"Prior estimate of the {family.parameter}{unit}: {scenario.prior_estimate:.12g}."
        )
        title = f"{scenario.title}: {what}" if scenario.title else what[0].upper() + what[1:]
        return title, [scenario.reading, data]

    def _classical_sentence(self) -> str:
        """Empty for a result saved in format 1, which has no such interval."""
        if "confidence_interval" not in self._details:
            return ""
        scenario, details = self._subject, self._details
        (low, high), bound = details["confidence_interval"], details["confidence_bound"]
        level, width = f"{100 * details['settings']['ci_prob']:g}%", (high - low) / 100
        ends = f"{number(low, resolution=width)} to {number(high, resolution=width)}"
        assumed = {
            "time": ", for a test stopped at a set time",
            "failure": ", for a test stopped at its last failure",
            None: "",
        }[details["stopped"]]
        if math.isnan(bound):
            return f"Exact {level} confidence interval, with no prior: {ends}{assumed}."
        side = "least" if high == scenario.family.flat.support[1] else "most"
        unit = f" {scenario.unit}" if scenario.unit else ""
        return (
            f"With {level} confidence and no prior, the {scenario.family.parameter} is at {side} "
            f"{number(bound)}{unit} (one-sided{assumed}). The two-sided interval is {ends}."
        )

    def _row_notes(self) -> list[str]:
        """Each note once, after the names of the rows that it is about."""
        named: dict[str, list[str]] = {}
        names = self._values(self._row_dimensions[0])
        for name, notes in zip(names, self._values("notes"), strict=True):
            for note in filter(None, notes.split("\n")):
                named.setdefault(note, []).append(name)
        return [f"{', '.join(names)}: {note}" for note, names in named.items()]


def poi_sentence(poi: Mapping[str, float], units: str) -> str:
    if math.isnan(poi["estimate"]):
        return "POI estimate: undefined."
    apart = abs(poi["mle"] - poi["prior_estimate"]) / 30
    ratio, log_ratio = poi["likelihood_ratio"], poi["log_likelihood_ratio"]
    closeness = number(ratio, 3) if ratio > 1e-300 else f"exp({log_ratio:.6g})"
    return (
        f"POI estimate {number(poi['estimate'], resolution=apart)} "
        f"(MLE {number(poi['mle'], resolution=apart)}; v* = {closeness}, "
        f"so {number(poi['borrowed_size'], 3)} {units} are borrowed)."
    )
