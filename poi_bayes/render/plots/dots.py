"""Figures with one row for each prior, source, group or printed figure."""

from collections.abc import Mapping

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poi_bayes.commands.audit import CONFLICT, SENSITIVE, Audit
from poi_bayes.commands.batch import Batch
from poi_bayes.commands.predict import Prediction
from poi_bayes.commands.uncertain_system import UncertainSystem
from poi_bayes.papers.reproduce import Reproduction
from poi_bayes.render.plots import style
from poi_bayes.results import Result

_GROUPS_SHOWN = 25


def _panels(
    result: Result, title: str, labels: Mapping[str, str]
) -> tuple[Figure, dict[str, Axes]]:
    looks = style.styles(result._values(result._row_dimensions[0]))
    figure = style.sheet(result._heading(title)[0], 1.4 + 0.26 * len(looks))
    panels = dict(
        zip(labels, figure.subplots(1, len(labels), sharey=True, squeeze=False)[0], strict=True)
    )
    for key, axes in panels.items():
        for row, (value, look) in enumerate(zip(result._values(key), looks.values(), strict=True)):
            if np.isfinite(value):
                axes.plot(value, row, **look.point())
            else:
                word = "undefined" if np.isnan(value) else "infinite"
                axes.text(
                    0.5,
                    row,
                    word,
                    transform=axes.get_yaxis_transform(),
                    ha="center",
                    va="center",
                    fontsize=7,
                    color=style.GREY,
                )
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(
                2 if len(labels) > 3 else 12 // len(labels),
                integer=key in result._whole,
                min_n_ticks=1,
            )
        )
        axes.margins(x=0.1)
        style.rows(axes, looks)
        style.finish(axes, labels[key])
    return figure, panels


def prediction(result: Prediction) -> Figure:
    asked, scenario = result._details["settings"], result._subject
    unit = (
        f" ({style.text(scenario.unit)})" if scenario.unit and not scenario.family.discrete else ""
    )
    outcome = scenario.family.outcome + unit
    labels = {
        "within": "P(X ≤ {:g})",
        "needed": "needed for {:g}",
        "tolerated": "tolerated at {:g}",
    }
    labels = {
        key: label.format(asked[key]) for key, label in labels.items() if asked[key] is not None
    }
    figure, panels = _panels(
        result,
        f"the next outcome X, {scenario.family.outcome}",
        labels | {"mean": f"mean {outcome}"},
    )
    for key, axes in panels.items():
        axes.axhline(2.5, color=style.GREY, linewidth=0.6)
        if unit and key in ("needed", "tolerated"):
            axes.set_xlabel(labels[key] + unit, fontsize=9)
    return figure


def audit(result: Audit) -> Figure:
    scenario, requirement = result._subject, result._details["settings"]["requirement"]
    labels = {
        "prior_ess": f"prior ESS\n({scenario.family.units})",
        "conflict_p": "conflict\np-value",
        "prior_sensitivity": "prior\nsensitivity",
        "elpd_loo": "leave-one-out\nscore",
    }
    thresholds = {"conflict_p": CONFLICT, "prior_sensitivity": SENSITIVE}
    if requirement:
        labels["probability"], thresholds["probability"] = (
            "probability of\nthe requirement",
            requirement["confidence"],
        )
    figure, panels = _panels(result, "audit of the priors (dashes mark thresholds)", labels)
    for key, threshold in thresholds.items():
        panels[key].axvline(threshold, color=style.GREY, linestyle="--", linewidth=0.8)
    return figure


def uncertain_system(result: UncertainSystem) -> Figure:
    details = result._details
    label = (
        f"probability that {details['failures']} or more of {details['elements']} elements fail, "
        f"with its {100 * details['settings']['ci_prob']:g}% interval"
    )
    figure, panels = _panels(result, "a redundant system", {"at_least": label})
    axes, looks = panels["at_least"], style.styles(result._values("source"))
    ends = np.stack([result._values("eti_low"), result._values("eti_high")], axis=1)
    for row, (interval, look) in enumerate(zip(ends, looks.values(), strict=True)):
        axes.plot(interval, [row, row], color=look.colour, linewidth=2)
    values = np.concatenate([ends.ravel(), result._values("at_least")])
    if style.log_axis(axes, "x", values[values > 0], 30):
        axes.set_xlim(np.min(values[values > 0]) / 2, min(np.nanmax(values) * 2, 1.2))
    return figure


def batch(result: Batch) -> Figure:
    good = min(int(np.sum(result._values("error") == "")), _GROUPS_SHOWN)
    looks, shifts = style.styles(result._values("prior")), result._values("shift")[:good]
    title = f"The {good} of {len(result._values('group')):,} groups that depend most on the prior"
    figure = style.sheet(title, 1.9 + 0.24 * good)
    axes, close = figure.subplots(), result._details["settings"]["close"]
    for column, (name, look) in enumerate(looks.items()):
        axes.plot(shifts[:, column], range(good), **look.point(label=style.text(name), alpha=0.85))
    for row in np.flatnonzero(np.isnan(shifts).all(axis=1)).tolist():
        axes.text(
            0.02,
            row,
            "no shift can be measured",
            transform=axes.get_yaxis_transform(),
            va="center",
            fontsize=8,
            color=style.GREY,
        )
    axes.axvspan(-close, close, color="#eeeeee", zorder=-1)
    style.rows(axes, result._values("group")[: max(good, 1)])
    style.finish(axes, "shift of the MAP from POI, in posterior spreads (shaded: close)")
    style.legend(figure, axes)
    return figure


def reproduction(result: Reproduction) -> Figure:
    rows = [row for row in result._rows() if row["printed"][-1] in "0123456789%"]
    figure = style.sheet("The papers' figures, recomputed", 1.3 + 0.15 * len(rows))
    axes = figure.subplots()
    printed = np.array(
        [float(r["printed"].removesuffix("%")) / (100 if "%" in r["printed"] else 1) for r in rows]
    )
    computed = np.array([row["computed"] for row in rows])
    gaps = np.maximum(np.abs(printed - computed) / np.abs(computed), 1e-8)
    for status, look in zip(
        ("agrees", "differs"), style.styles(["flat", "confident"]).values(), strict=True
    ):
        places = [place for place, row in enumerate(rows) if row["status"] == status]
        axes.plot(gaps[places], places, **look.point(label=status, markersize=5))
    axes.set_xscale("log")
    style.rows(axes, [""] * len(rows))
    axes.set_yticklabels([f"{row['paper']}: {row['quantity']}" for row in rows])
    style.finish(axes, "relative difference from the printed figure (floor 1e-8)")
    style.legend(figure, axes)
    return figure
