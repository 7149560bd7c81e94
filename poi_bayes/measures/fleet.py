"""The comparison for one chunk of a fleet's groups. A chunk is plain arrays, (group, prior)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from poi_bayes.engines import exact
from poi_bayes.engines.settings import Sampling
from poi_bayes.numerics import Array, infinities_expected
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.priors import Prior
from poi_bayes.results import side_by_side

_FROM_DRAWS = ("map", "mean", "sd", "r_hat", "ess_bulk", "divergences")


@dataclass(frozen=True)
class Job:
    priors: Mapping[str, Prior]
    ci_prob: float
    close: float
    # None under the exact engine.
    sampling: Sampling | None
    keep_draws: bool

    @property
    def chunk_size(self) -> int:
        """Fixed, because quadrature's last digits depend on which groups share a chunk."""
        return 10 if self.sampling else 1000


def _notes(fit: exact.Fit, row: dict[str, Array], reference: exact.PoiReference) -> Array:
    low, high = fit.posterior.support
    cases = {
        "With no failure, POI, shift and verdict are undefined.": fit.experiment.size == 0,
        "The induced posterior has no mean, so shifts understate the gaps.": reference.too_wide,
        fit.resolved.undefined: ~fit.exists,
        "The posterior is improper.": fit.exists & ~fit.posterior.proper,
        "The MAP is on the boundary.": (row["map"] == low) | (row["map"] == high),
        "The mean and sd are infinite.": np.isinf(row["mean"]),
        "The sd is infinite.": np.isinf(row["sd"]) & ~np.isinf(row["mean"]),
    } | dict.fromkeys(fit.resolved.notes, True)
    codes = np.zeros(fit.experiment.size.shape, dtype=int)
    for bit, holds in enumerate(cases.values()):
        codes |= np.asarray(holds, dtype=int) << bit
    distinct, places = np.unique(codes, return_inverse=True)
    texts = [
        "\n".join(note for bit, note in enumerate(cases) if code >> bit & 1) for code in distinct
    ]
    return np.array(texts, dtype=object)[places]


def _sample(
    row: dict[str, Array],
    experiment: Experiment,
    names: Array,
    label: str,
    job: Job,
    sampling: Sampling,
) -> None:
    """Put PyMC's figures in place of the exact ones, one group at a time."""
    from poi_bayes.engines.pymc.engine import run

    row |= {f"exact_{key}": row[key] for key in ("map", "mean", "sd")}
    row |= {key: np.full(len(names), np.nan) for key in (*_FROM_DRAWS, "eti_low", "eti_high")}
    if job.keep_draws:
        row["draws"] = np.full((len(names), sampling.chains, sampling.draws), np.nan)
    for index, name in enumerate(names):
        fit = exact.fit(experiment[index], job.priors[label])
        sampled = run(fit, exact.moments(fit), sampling.for_(f"{name}/{label}"), job.ci_prob)
        for key in sampled.row.keys() & _FROM_DRAWS:
            row[key][index] = sampled.row[key]
        row["eti_low"][index], row["eti_high"][index] = sampled.row.get("eti", (np.nan, np.nan))
        row["notes"][index] = "\n".join(filter(None, [row["notes"][index], *sampled.notes]))
        if job.keep_draws and sampled.groups:
            row["draws"][index] = sampled.groups["posterior"][experiment.family.variable]


@infinities_expected
def compute(experiment: Experiment, names: Array, job: Job) -> dict[str, Array]:
    reference, rows = exact.PoiReference(experiment, job.close), []
    for label, prior in job.priors.items():
        fit = reference.induced if label == "induced" else exact.fit(experiment, prior)
        row = exact.moments(fit) | dict(
            zip(("eti_low", "eti_high"), fit.interval(job.ci_prob), strict=True)
        )
        row["notes"] = _notes(fit, row, reference)
        if job.sampling:
            _sample(row, experiment, names, label, job, job.sampling)
        placed = reference.measures(fit, row["map"]) | {
            "verdict": reference.verdict_code(row["map"])
        }
        rows.append(
            placed | row | fit.resolved.borrowing | {"distance": reference.distance(row["map"])}
        )
    chunk = side_by_side(rows, len(names))
    texts, codes = np.unique(chunk["notes"].astype(str), return_inverse=True)
    return chunk | {"notes": codes.reshape(chunk["notes"].shape), "note_texts": texts}
