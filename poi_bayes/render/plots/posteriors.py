"""Figures of one data set: the POI blend, the posteriors, and the sampler's chains."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poi_bayes.commands.compare import Comparison
from poi_bayes.commands.estimate import Estimate
from poi_bayes.distributions.base import Density
from poi_bayes.distributions.modes import grid_over
from poi_bayes.engines.exact import fit
from poi_bayes.numerics import Array
from poi_bayes.priors import prior
from poi_bayes.render.plots import style
from poi_bayes.scenario import Scenario, experiment_of
from poi_bayes.text import number


def _span(axes: Axes, scenario: Scenario, laws: list[Density], marks: Array) -> Array:
    """Set the x axis to the posteriors' bulk, and return points along it."""
    marks = marks[np.isfinite(marks)]
    ends = np.concatenate([marks, *(law.quantiles(0.002, 0.995) for law in laws if law.proper)])
    low, high = np.nanmin(ends), np.nanmax(ends)
    least, most = scenario.family.flat.support
    if least == 0 and marks.max() > 0:
        # A heavy tail would squeeze everything else into a line.
        high = min(high, 60 * marks.max()) if np.isinf(most) else high
        low = max(low, marks.min() / 100)
    if not high > low * (1 + 1e-12):
        low, high = low / 4, 4 * high
    logarithmic = (
        least == 0 and (np.isinf(most) or high < 0.5) and style.log_axis(axes, "x", [low, high], 20)
    )
    if logarithmic:
        low, high = low / 1.15, high * 1.15
    else:
        low, high = low - (high - low) / 30, high + (high - low) / 30
    axes.set_xlim(low, high)
    points = (np.geomspace if logarithmic else np.linspace)(low, high, 600)
    return points[(points > least) & (points < most)]


def _curve(law: Density, points: Array, mode: float) -> tuple[Array, Array, float]:
    """Points that resolve the law however thin, its log density there, and a height to scale by."""
    own = [grid_over(law, 80)] if law.proper else []
    x = np.unique(
        np.concatenate([points, *own, [mode] if law.support[0] < mode < law.support[1] else []])
    )
    x = x[(x >= points[0]) & (x <= points[-1])]
    logs = law.logpdf(x)
    if mode in law.support and law.proper:
        # At a bound the density may be infinite, so scale by most of the mass instead.
        return x, logs, float(min(np.nanmax(logs), law.logpdf(law.quantiles(0.2, 0.8)).max() + 0.7))
    return x, logs, float(np.nanmax(logs))


def _estimate_lines(axes: Axes, poi: Mapping[str, float], names: tuple[str, ...]) -> None:
    labels = {"poi": "POI", "mle": "MLE", "prior-estimate": "prior estimate"}
    values = {"poi": poi["estimate"], "mle": poi["mle"], "prior-estimate": poi["prior_estimate"]}
    for name, look in style.styles(names).items():
        if np.isfinite(values[name]):
            label = f"{labels[name]} {number(values[name])}"
            axes.axvline(values[name], **look.line(linewidth=0.9, label=label, zorder=1))


def estimate(result: Estimate) -> Figure:
    scenario, poi = result._subject, result.poi
    figure = style.sheet(result._heading("how POI blends")[0], 3.8)
    axes, induced = figure.subplots(), fit(experiment_of(scenario), prior("induced"))
    laws: dict[str, Density] = {"likelihood": induced.experiment.likelihood}
    if induced.exists:
        laws |= {"induced prior": induced.resolved.law, "their product": induced.posterior}
    reach = [poi["mle"]] if induced.exists else poi["prior_estimate"] * np.array([0.05, 20])
    points = _span(axes, scenario, [laws["likelihood"]], np.array([poi["prior_estimate"], *reach]))
    looks = [style.Style(style.GREY, (0, (5, 2)), ""), style.Style("black", (0, (1, 1.5)), "")]
    looks.append(style.styles(["induced"])["induced"])
    for (label, law), look in zip(laws.items(), looks, strict=False):
        x, logs, _ = _curve(law, points, float(law.mode))
        axes.plot(x, np.exp(logs - np.nanmax(logs)), **look.line(label=label))
    _estimate_lines(axes, poi, ("poi", "mle", "prior-estimate"))
    axes.set_ylim(0, 1.05)
    style.finish(axes, style.parameter(scenario), "height, relative to its peak")
    style.legend(figure, axes)
    return figure


def _collection(figure: Figure, data: xr.Dataset, axes: xr.DataArray, **aesthetics: Any) -> Any:
    """arviz-plots' handle on axes that are already part of our figure."""
    from arviz_plots import PlotCollection

    viz = xr.DataTree(xr.Dataset({"figure": np.array(figure, dtype=object), "plot": axes}))
    return PlotCollection(data, viz, backend="matplotlib", **aesthetics)


def _forest(
    figure: Figure, axes: Axes, summary: xr.Dataset, looks: Mapping[str, style.Style]
) -> None:
    """ArviZ's forest plot, of the very intervals that the table prints."""
    from arviz_plots import plot_forest

    low, high = axes.get_xlim()
    ends = summary[["hdi_low", "hdi_high"]].to_dataarray("ci_bound").clip(low, high)
    intervals = ends.assign_coords(ci_bound=["lower", "upper"]).T.to_dataset(name="theta")
    modes = summary["map"].to_dataset(name="theta")
    targets = xr.DataArray(np.array([axes], dtype=object), coords={"column": ["forest"]})
    per_prior = {
        "y": list(range(len(looks))),
        "color": [look.colour for look in looks.values()],
        "marker": [look.marker for look in looks.values()],
    }
    aes = {key: ["prior"] for key in per_prior}
    plot_forest(
        xr.DataTree.from_dict({"posterior": modes.expand_dims(draw=1)}),
        sample_dims=["draw"],
        labels=[],
        plot_collection=_collection(figure, modes, targets, aes=aes, **per_prior),
        stats={"twig": intervals, "point_estimate": modes},
        aes_by_visuals={"credible_interval": ["y", "color"], "point_estimate": list(aes)},
        visuals={
            "trunk": False,
            "ticklabels": False,
            "remove_axis": False,
            "twig": {"width": 2},
            "point_estimate": {"size": 45},
        },
    )
    for row, look in enumerate(looks.values()):
        if summary["hdi_high"][row] > high:
            axes.plot(high, row, **look.point(marker=9, clip_on=False))
        if np.isnan(summary["hdi_low"][row]):
            axes.text(
                0.99,
                row,
                "no interval",
                transform=axes.get_yaxis_transform(),
                ha="right",
                va="center",
                fontsize=8,
                color=style.GREY,
            )
    axes.set_xlim(low, high)
    style.rows(axes, looks)


def comparison(result: Comparison) -> Figure:
    scenario, summary, settings = result._subject, result.summary, result._details["settings"]
    experiment, looks = experiment_of(scenario), style.styles(settings["priors"])
    laws = {
        name: fit(experiment, prior(text)).posterior for name, text in settings["priors"].items()
    }
    forest_height = 0.5 + 0.24 * len(laws)
    figure = style.sheet(
        result._heading("posteriors under each prior")[0], 4.0 + forest_height + 0.04 * len(laws)
    )
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.8, forest_height])
    modes = summary["map"].values
    marks = np.array([*modes, result.poi["estimate"], result.poi["prior_estimate"]])
    points = _span(top, scenario, list(laws.values()), marks)

    proper = {
        name: (law, mode)
        for (name, law), mode in zip(laws.items(), modes, strict=True)
        if law.proper
    }
    curves = {name: _curve(law, points, float(law.mode)) for name, (law, _) in proper.items()}
    peaks = [peak for _, _, peak in curves.values()] or [0.0]
    # Beside a needle, every other density would lie flat on the axis.
    relative = np.ptp(peaks) > np.log(6)
    ceiling = 1.08 * (1 if relative else np.exp(max(peaks)))
    for name, (x, logs, peak) in curves.items():
        heights, look, mode = np.exp(logs - peak * relative), looks[name], proper[name][1]
        top.plot(x, heights, **look.line())
        at_mode = min(np.interp(mode, x, heights), ceiling)
        top.plot(
            mode, at_mode, **look.line(marker=look.marker, label=style.text(name), clip_on=False)
        )
    top.set_ylim(0, ceiling)
    _forest(figure, bottom, summary, looks)
    for axes in (top, bottom):
        _estimate_lines(axes, result.poi, ("poi", "prior-estimate"))
    style.finish(
        top,
        y="density, relative to its peak" if relative else "density",
        title="Exact posteriors, each with its MAP",
    )
    drawn = ", from the draws" if settings["engine"] == "pymc" else ""
    style.finish(
        bottom,
        style.parameter(scenario),
        title=f"MAP and {100 * settings['ci_prob']:g}% HDI{drawn}",
    )
    style.legend(figure, top)
    return figure


@style.defaults()
def chains(result: Comparison) -> Figure:
    """ArviZ's trace plot for each prior that has draws."""
    from arviz_plots import plot_trace

    scenario = result._subject
    posterior = xr.Dataset(result._groups["posterior"])
    names = posterior["prior"].values.tolist()
    posterior = posterior.isel(draw=slice(None, None, -(-posterior.sizes["draw"] // 500)))
    lines = -(-len(names) // 3)
    figure = style.sheet("The chains, one colour each", 0.7 + 1.5 * lines)
    panels = [figure.add_subplot(lines, 3, place + 1) for place in range(len(names))]
    targets = xr.DataArray(np.array(panels, dtype=object), coords={"prior": names})
    colours = ["#0072B2", "#E69F00", "#009E73", "#CC79A7"]
    plot_trace(
        xr.DataTree.from_dict({"posterior": posterior}),
        plot_collection=_collection(
            figure, posterior, targets, aes={"color": ["chain"]}, color=colours
        ),
        visuals={
            "trace": {"width": 0.4, "rasterized": True},
            "title": False,
            "xlabel": False,
            "ticklabels": False,
            "divergence": False,
        },
    )
    for place, (name, axes) in enumerate(zip(names, panels, strict=True)):
        style.parameter_axis(
            axes, scenario, posterior[scenario.family.variable].sel(prior=name).values, "y"
        )
        style.finish(axes, "draw", style.parameter(scenario) * (place % 3 == 0), style.text(name))
    return figure
