"""The figure of redundant systems with a known p."""

import itertools
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poi_bayes.commands.system import Systems
from poi_bayes.render.plots import style

_CURVES_SHOWN = 6
_SETTINGS = {
    "p": "an element's failure probability p",
    "elements": "elements n",
    "failures": "failures x",
}


def _trend(axes: Axes, result: Systems) -> None:
    """The tail against the setting that takes the most values, one line for each of the others."""
    settings = {key: result._values(key) for key in _SETTINGS}
    along = max(settings, key=lambda key: len(np.unique(settings[key])))
    others = np.stack([values for key, values in settings.items() if key != along], axis=1)
    tails = result._values("at_least")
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


def systems(result: Systems) -> Figure:
    names, x = result._values("system"), result._values("x")
    shown = np.unique(np.round(np.linspace(0, len(names) - 1, _CURVES_SHOWN)).astype(int))
    many = len(names) > 2
    figure = style.sheet(result._details["title"] or "Redundant systems", 5.6)
    layout: Any = [["exactly", "at_most"], ["at_least", "trend" if many else "at_least"]]
    panels = figure.subplot_mosaic(layout)
    labels = {
        "exactly": "P(x): exactly x fail",
        "at_most": "F(x): at most x fail",
        "at_least": "tail: x or more fail",
    }
    for index, (name, look) in zip(shown, style.styles(names[shown]).items(), strict=True):
        for key in labels:
            line = look.line(marker=look.marker * (len(x) < 45), markersize=3.5, linewidth=1.1)
            panels[key].plot(
                x, result._values(f"table_{key}")[index], **line, label=style.text(name)
            )
        at = (result._values("failures")[index], result._values("at_least")[index])
        panels["at_least"].plot(
            *at, **look.point(marker="o", markersize=12, markerfacecolor="none")
        )
    tails = result._values("table_at_least")[shown]
    style.log_axis(panels["at_least"], "y", tails[tails > 0])
    for key, label in labels.items():
        panels[key].xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        style.finish(
            panels[key],
            "failed elements x",
            label,
            "Rings mark where each function is lost" * (key == "at_least"),
        )
    if many:
        _trend(panels["trend"], result)
    style.legend(figure, panels["exactly"])
    return figure
