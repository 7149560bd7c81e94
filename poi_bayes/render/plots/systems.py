"""The figure of redundant systems with a known p."""

import itertools
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poi_bayes.records.decisions import SystemsRecord
from poi_bayes.render.plots import style

_CURVES_SHOWN = 6
_SETTINGS = {
    "p": "an element's failure probability p",
    "elements": "elements n",
    "failures": "failures x",
}


def _trend(axes: Axes, record: SystemsRecord) -> None:
    """The tail against the setting that takes the most values, one line for each of the others."""
    settings = {key: record.variables[key][1] for key in _SETTINGS}
    along = max(settings, key=lambda key: len(np.unique(settings[key])))
    others = np.stack([values for key, values in settings.items() if key != along], axis=1)
    tails = np.array([row.at_least for row in record.rows])
    names, lines = [key for key in settings if key != along], np.unique(others, axis=0)
    for fixed, marker in zip(lines, itertools.cycle("os^Dvx")):
        members = np.flatnonzero((others == fixed).all(axis=1))
        members = members[np.argsort(settings[along][members])]
        label = ", ".join(f"{key} {value:g}" for key, value in zip(names, fixed, strict=True))
        look = style.Style("black", "-", marker).marked_line(len(members))
        axes.plot(settings[along][members], tails[members], **look, label=label)
    if len(lines) <= _CURVES_SHOWN:
        axes.legend(fontsize=7, frameon=False)
    style.log_axis(axes, "y", tails[tails > 0], 30)
    style.finish(axes, _SETTINGS[along], "P(x or more fail)", "How the failure probability moves")


def systems(record: SystemsRecord) -> Figure:
    names, x = [row.system for row in record.rows], record.by_failures.x
    shown = np.unique(np.round(np.linspace(0, len(names) - 1, _CURVES_SHOWN)).astype(int))
    many = len(names) > 2
    figure = style.sheet(record.details.title or "Redundant systems", 5.6)
    layout: Any = [["exactly", "at_most"], ["at_least", "trend" if many else "at_least"]]
    panels = figure.subplot_mosaic(layout)
    tables = {key: record.variables[f"table_{key}"][1] for key in panels.keys() - {"trend"}}
    labels = {
        "exactly": "P(x): exactly x fail",
        "at_most": "F(x): at most x fail",
        "at_least": "tail: x or more fail",
    }
    for index, (name, look) in zip(
        shown, style.styles(names[index] for index in shown).items(), strict=True
    ):
        for key in labels:
            line = look.line(
                marker=look.marker if len(x) < 45 else "", markersize=3.5, linewidth=1.1
            )
            panels[key].plot(x, tables[key][index], **line, label=style.text(name))
        at = (record.rows[index].failures, record.rows[index].at_least)
        panels["at_least"].plot(
            *at, **look.point(marker="o", markersize=12, markerfacecolor="none")
        )
    tails = record.by_failures.table_at_least[shown]
    style.log_axis(panels["at_least"], "y", tails[tails > 0])
    for key, label in labels.items():
        panels[key].xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        heading = "Rings mark where each function is lost" if key == "at_least" else ""
        style.finish(panels[key], "failed elements x", label, heading)
    if many:
        _trend(panels["trend"], record)
    style.legend(figure, panels["exactly"])
    return figure
