"""Several results as one self-contained HTML page."""

import base64
import io
from collections.abc import Iterable
from importlib import resources
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from poi_bayes.commands.audit import Audit
from poi_bayes.commands.compare import Comparison
from poi_bayes.commands.estimate import Estimate
from poi_bayes.commands.risk import Risk
from poi_bayes.commands.sweep import Sweep
from poi_bayes.render import plots
from poi_bayes.render.page import Table, html_block, printable
from poi_bayes.render.plots.posteriors import chains
from poi_bayes.results import Result, poi_sentence
from poi_bayes.text import number, whole_number


def _markup(blocks: Iterable[str | Table]) -> list[Markup]:
    return [Markup(html_block(block)) for block in blocks if block]


def _section(
    heading: str, blocks: Iterable[str | Table], figure: Figure | None = None
) -> dict[str, Any]:
    image = io.BytesIO()
    if figure is not None:
        plots.write(figure, image, "svg")
    return {
        "heading": heading,
        "blocks": _markup(blocks),
        "image": base64.b64encode(image.getvalue()).decode(),
    }


def _body(result: Result) -> list[str | Table]:
    """A result's page without the lines about the data, which the report gives once."""
    opening = result._heading("-")[1]
    return [block for block in result._page() if block not in opening]


def _study(heading: str, result: Result | str) -> dict[str, Any]:
    if isinstance(result, str):
        return _section(heading, [f"Not available: {result}"])
    return _section(heading, _body(result), result.plot())


def _diagnostics(comparison: Comparison) -> dict[str, Any]:
    if not comparison.idata:
        return _section("Sampler diagnostics", ["Nothing was sampled."])
    rows = [
        [
            row["name"],
            number(row["r_hat"]),
            number(row["ess_bulk"], 1),
            whole_number(row["divergences"]),
            number(row["mean"]),
            number(row["mcse_mean"], 2),
            number(row["exact_mean"]),
        ]
        for row in comparison._rows()
    ]
    table = Table(
        ["prior", "R-hat", "bulk ESS", "divergences", "mean of draws", "its MCSE", "exact mean"],
        rows,
    )
    return _section("Sampler diagnostics", [table], chains(comparison))


def render(
    estimate: Estimate,
    comparison: Comparison,
    sweep: Sweep | str,
    risk: Risk | str,
    audit: Audit,
    seed: int,
    command: str,
) -> str:
    """A sweep or a risk that could not be made is given as the reason."""
    scenario = comparison._subject
    about = [scenario.description, *estimate._heading("-")[1], repr(scenario.data)]
    about += [f"Source: {scenario.source}"] * bool(scenario.source)
    definitions = [[row["name"], row["distribution"] or "undefined"] for row in comparison._rows()]
    defined = Table(["prior", "distribution"], definitions, words=["distribution"])
    finding = [audit.finding, poi_sentence(estimate.poi, scenario.family.units), comparison.finding]
    finding += [*comparison.notes, risk.finding if isinstance(risk, Risk) else ""]
    if requirement := audit._requirement_sentence():
        finding.insert(0, requirement)
    sections = [
        _section("Data", about),
        _section("POI", _body(estimate)),
        _section("Comparison", _body(comparison)),
        _section("Posteriors", [defined], comparison.plot()),
        _study("Divergence map", sweep),
        _study("Risk", risk),
        _study("Audit", audit),
        _diagnostics(comparison),
    ]
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True, undefined=StrictUndefined)
        .from_string(source)
        .render(
            title=printable(comparison._heading("audit of the prior")[0]),
            finding=_markup(finding),
            sections=sections,
            sampled=comparison._details["settings"]["engine"] == "pymc",
            versions=", ".join(
                f"{name} {version}" for name, version in comparison.versions.items()
            ),
            seed=seed,
            command=command,
        )
    )
