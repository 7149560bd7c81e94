"""Several records as one self-contained HTML page."""

import base64
import io
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from poi_bayes.records.base import Record
from poi_bayes.records.posteriors import AuditRecord, ComparisonRecord, EstimateRecord
from poi_bayes.records.studies import RiskRecord, SweepRecord
from poi_bayes.render import plots, wording
from poi_bayes.render.page import Table, html_block, printable
from poi_bayes.render.pages import page_of
from poi_bayes.render.pages.audit import requirement_sentence
from poi_bayes.render.plots.posteriors import chains
from poi_bayes.text import number, whole_number


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: list[Markup]
    # An SVG in base 64, or empty.
    image: str


def _markup(blocks: Iterable[str | Table]) -> list[Markup]:
    return [Markup(html_block(block)) for block in blocks if block]


def _section(heading: str, blocks: Iterable[str | Table], figure: Figure | None = None) -> Section:
    image = io.BytesIO()
    if figure is not None:
        plots.write(figure, image, "svg")
    return Section(heading, _markup(blocks), base64.b64encode(image.getvalue()).decode())


def _body(record: Record) -> list[str | Table]:
    """A record's page without the lines about the data, which the report gives once."""
    page = page_of(record)
    return [page.lead, *page.blocks]


def _study(heading: str, record: Record | str) -> Section:
    if isinstance(record, str):
        return _section(heading, [f"Not available: {record}"])
    return _section(heading, _body(record), plots.draw(record))


def _diagnostics(comparison: ComparisonRecord) -> Section:
    if not comparison.draws:
        return _section("Sampler diagnostics", ["Nothing was sampled."])
    rows = []
    for row in comparison.rows:
        if (found := row.diagnostics) and row.exact:
            mixing = [
                number(found.r_hat),
                number(found.ess_bulk, 1),
                whole_number(found.divergences),
            ]
            means = [number(row.mean), number(found.mcse_mean, 2), number(row.exact.mean)]
            rows.append([row.prior, *mixing, *means])
    header = [
        "prior",
        "R-hat",
        "bulk ESS",
        "divergences",
        "mean of draws",
        "its MCSE",
        "exact mean",
    ]
    return _section("Sampler diagnostics", [Table(header, rows)], chains(comparison))


def render(
    estimate: EstimateRecord,
    comparison: ComparisonRecord,
    sweep: SweepRecord | str,
    risk: RiskRecord | str,
    audit: AuditRecord,
    seed: int,
    command: str,
) -> str:
    """A sweep or a risk that could not be made is given as the reason."""
    scenario = comparison.scenario
    about = [scenario.description, *page_of(estimate).about, repr(scenario.data)]
    if scenario.source:
        about.append(f"Source: {scenario.source}")
    definitions = [[row.prior, row.distribution or "undefined"] for row in comparison.rows]
    defined = Table(["prior", "distribution"], definitions, words=["distribution"])
    finding = [
        requirement_sentence(audit),
        audit.details.finding,
        wording.poi_sentence(estimate.details.poi, scenario.family.units),
        comparison.details.finding,
        *comparison.notes,
        risk.details.finding if isinstance(risk, RiskRecord) else "",
    ]
    sections = [
        _section("Data", about),
        _section("POI", _body(estimate)),
        _section("Comparison", _body(comparison)),
        _section("Posteriors", [defined], plots.draw(comparison)),
        _study("Divergence map", sweep),
        _study("Risk", risk),
        _study("Audit", audit),
        _diagnostics(comparison),
    ]
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    return template.render(
        title=printable(wording.title(scenario, "audit of the prior")),
        finding=_markup(finding),
        sections=sections,
        sampled=comparison.details.settings.engine == "pymc",
        versions=", ".join(f"{name} {version}" for name, version in comparison.versions.items()),
        seed=seed,
        command=command,
    )
