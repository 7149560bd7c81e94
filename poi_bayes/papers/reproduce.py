"""The papers' figures beside ours, each with a status worked out from its printed precision."""

from decimal import Decimal
from typing import Any

import numpy as np

from poi_bayes.papers.figures import PAPERS, Figure
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, along
from poi_bayes.text import number, percent


class Reproduction(Result):
    """One row for each printed figure, along "figure"."""

    _kind = "reproduce"
    _row_dimensions = ("figure",)
    _rows_key = "figures"

    @property
    def unexplained(self) -> list[str]:
        """The figures that differ for no known reason."""
        return list(self._details["unexplained"])

    def _failures(self) -> list[str]:
        return [f"Differs with no explanation: {figure}." for figure in self.unexplained]

    def _page(self) -> Page:
        footnotes: dict[str, int] = {}
        papers: dict[str, list[list[str]]] = {}
        rows = list(self._rows())
        for row in rows:
            value, status = row["computed"], row["status"]
            if row["note"]:
                status += f" ({footnotes.setdefault(row['note'], len(footnotes) + 1)})"
            shown = f"{value:.0f}" if value == round(value) else number(value, 7)
            shown = percent(value) if row["printed"].endswith("%") else shown
            papers.setdefault(row["paper"], []).append(
                [row["quantity"], row["printed"], shown, status]
            )
        tables = [
            Table([f"{paper} paper", "printed", "computed", "status"], cells, words=["status"])
            for paper, cells in papers.items()
        ]
        agreeing = int(np.sum(self._values("status") == "agrees"))
        closing = (
            f"{agreeing} of {len(rows)} figures agree; {len(self.unexplained)} of the other "
            f"{len(rows) - agreeing} lack an explanation."
        )
        notes = [f"({mark}) {note}" for note, mark in footnotes.items()]
        return Page("The papers' figures, recomputed", [*tables, *notes, closing])


def judge(figure: Figure) -> tuple[str, str]:
    """The status, and how the printed digits were reached if not by rounding."""
    if figure.rank:
        return "agrees" if figure.rank == figure.printed else "differs", ""
    is_percent = figure.printed.endswith("%")
    printed = Decimal(figure.printed.removesuffix("%"))
    computed = figure.computed * (100 if is_percent else 1)
    # A bare whole number is a count or an exact claim, not a rounded value.
    exact = "." not in figure.printed and not is_percent
    unit = 1e-9 if exact else 10.0 ** int(printed.as_tuple().exponent)
    excess = (computed - float(printed)) / unit * (-1 if printed < 0 else 1)
    if abs(excess) <= 0.5:
        return "agrees", ""
    if 0 < excess <= 1 + 1e-6:
        return "agrees", "The printed figure is cut, not rounded."
    if -1 < excess < 0:
        return "agrees", "The printed figure is within one unit of its last digit."
    return "differs", figure.explanation


def reproduce() -> Reproduction:
    """Recompute the figures printed in the five source papers (see docs/reproduction.md).

    >>> reproduce().unexplained
    []
    """
    rows: list[dict[str, Any]] = []
    unexplained = []
    for paper, figures in PAPERS.items():
        for figure in figures():
            status, note = judge(figure)
            if status == "differs" and not note:
                unexplained.append(f"{paper}: {figure.quantity}")
            rows.append(
                {"figure": float(len(rows) + 1), "paper": paper, "quantity": figure.quantity}
                | {"printed": figure.printed, "computed": figure.computed, "status": status}
                | {"note": f"{note} {figure.remark}".strip()}
            )
    variables = along("figure", rows)
    variables["figure"] = (("figure",), np.arange(1, len(rows) + 1))
    return Reproduction(None, variables, {"unexplained": unexplained})
