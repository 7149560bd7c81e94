"""The comparison for every group in a table."""

import hashlib
from collections.abc import Generator, Iterator
from contextlib import closing
from os import PathLike
from typing import Any

import numpy as np

from poi_bayes.arguments import LEVEL
from poi_bayes.checks import POSITIVE, InputError, choose
from poi_bayes.engines.exact import VERDICTS
from poi_bayes.engines.settings import ENGINES, Sampling
from poi_bayes.io.checkpoints import Checkpoint
from poi_bayes.io.scenarios import gather
from poi_bayes.io.tables.fleets import Fleet, read_fleet
from poi_bayes.io.tables.options import Request
from poi_bayes.measures.fleet import Job, compute
from poi_bayes.numerics import Array, infinities_expected
from poi_bayes.priors import collect
from poi_bayes.records.draws import chain_and_draw
from poi_bayes.render.page import Page, Table
from poi_bayes.results import Result, Variables, labels
from poi_bayes.text import MISSING, number, signed
from poi_bayes.versions import versions
from poi_bayes.workers import Workers

MAX_KEPT_DRAWS = 30_000_000
_GROUPS_SHOWN = 30
_CELLS = ("group", "prior")


class Batch(Result):
    """`summary` runs along "group" and "prior", the most prior-dependent groups first."""

    _kind = "batch"
    _row_dimensions = _CELLS
    _intervals = ("eti",)
    _exact = ("map", "mean", "sd")

    @property
    def bad_groups(self) -> dict[str, str]:
        """The groups that could not be compared, each with the reason."""
        errors = self._values("error")
        return dict(zip(self._values("group")[errors != ""], errors[errors != ""], strict=True))

    @property
    def draws(self) -> Any:
        """The PyMC engine's draws, as a Dataset along "chain", "draw", "group" and "prior"."""
        import xarray as xr

        if "posterior" not in self._groups:
            raise InputError(
                f"This batch has no draws; the PyMC engine keeps up to {MAX_KEPT_DRAWS:,}."
            )
        return xr.Dataset(self._groups["posterior"])

    @property
    def _whole(self) -> tuple[str, ...]:
        return ("divergences",)

    def _failures(self) -> list[str]:
        bad = list(self.bad_groups.items())
        lines = [f"Bad group {name}: {why}" for name, why in bad[:_GROUPS_SHOWN]]
        if len(bad) > _GROUPS_SHOWN:
            lines.append(f"{len(bad):,} groups are bad in all.")
        return lines + super()._failures()

    def _content(self) -> dict[str, Any]:
        bad = ({"group": group, "error": error} for group, error in self.bad_groups.items())
        return {"bad_groups": bad} | super()._content()

    def _group_cells(self, index: int) -> list[str]:
        shifts, verdicts = self._values("shift")[index], self._values("verdict")[index]
        worst = np.argmax(np.nan_to_num(np.abs(shifts), nan=-1))
        known = not np.isnan(shifts[worst])
        cells = [self._values("group")[index], f"{self._values('size')[index]:.6g}"]
        cells += [number(self._values(key)[index]) for key in ("mle", "prior_estimate", "poi")]
        cells += [self._values("prior")[worst] if known else MISSING, signed(shifts[worst])]
        # A prior that was not measured might diverge, so nothing milder can be said of the group.
        certain = verdicts[worst] == "diverges" or not np.isnan(shifts).any()
        return [*cells, verdicts[worst] if certain else MISSING]

    def _page(self) -> Page:
        bad, count = self.bad_groups, len(self._values("group"))
        shown = min(count - len(bad), _GROUPS_SHOWN)
        header = ["group", "size", "MLE", "prior est.", "POI", "furthest", "shift", "verdict"]
        table = Table(
            header, [*map(self._group_cells, range(shown))], words=["furthest", "verdict"]
        )
        notes: dict[str, dict[str, None]] = {}
        for group, row in zip(self._values("group")[:shown], self._values("notes"), strict=False):
            for prior, text in zip(self._values("prior"), row, strict=True):
                for note in filter(None, text.split("\n")):
                    everywhere = all(note in other for other in row)
                    notes.setdefault(note, {})[group if everywhere else f"{group} ({prior})"] = None
        blocks = [f"{', '.join(names)}: {note}" for note, names in notes.items()]
        blocks += self._failures()
        legend = (
            f"{shown:,} of {count:,} groups, those that depend most on the prior first. furthest: "
            "the prior whose MAP is furthest from POI. CSV and JSON list every group and prior."
        )
        if np.isnan(self._values("shift")[:shown]).any():
            legend += " A group has no verdict if a prior could not be measured and none diverges."
        title = self._details["title"] or "POI and the priors, group by group"
        return Page(
            title,
            [self._details["reading"], *([table] if shown else []), *blocks, *self.notes, legend],
        )


def _fingerprint(fleet: Fleet, job: Job) -> str:
    experiment = fleet.experiment
    digest = hashlib.sha256(repr((experiment.family, job, versions())).encode())
    digest.update("\0".join(fleet.names).encode(errors="replace"))
    for array in (
        experiment.size,
        experiment.total,
        experiment.prior_estimate,
        experiment.prior_size,
        fleet.errors == "",
    ):
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def _chunks(
    fleet: Fleet, job: Job, pool: Workers, checkpoint: Checkpoint | None, resumed: list[int]
) -> Generator[tuple[Array, dict[str, Array]], None, None]:
    """Each chunk's groups and its results: those on disk first, then the rest as they finish."""
    good = np.flatnonzero(fleet.errors == "")
    members = {
        start: good[start : start + job.chunk_size] for start in range(0, len(good), job.chunk_size)
    }
    tasks = {}
    for start, groups in members.items():
        if checkpoint and (chunk := checkpoint.read(start)):
            resumed.append(len(groups))
            yield groups, chunk
        else:
            tasks[start] = (fleet.experiment[groups], fleet.names[groups], job)
    for start, chunk in pool.run(compute, tasks, "Comparing"):
        if checkpoint:
            checkpoint.write(start, chunk)
        yield members[start], chunk


def _gathered(
    fleet: Fleet, job: Job, chunks: Iterator[tuple[Array, dict[str, Array]]]
) -> dict[str, Array]:
    shape = (len(fleet.names), len(job.priors))
    cells: dict[str, Array] = {key: np.full(shape, np.nan) for key in ("map", "shift")}
    cells["verdict"], notes = np.full(shape, "", dtype=object), np.full(shape, "", dtype=object)
    distance = np.full(shape[0], np.nan)
    for groups, chunk in chunks:
        chunk = dict(chunk)
        notes[groups] = chunk.pop("note_texts").astype(object)[chunk.pop("notes")]
        cells["verdict"][groups] = VERDICTS[chunk.pop("verdict")]
        # Where POI cannot be measured against, the prior alone sets the answer.
        distance[groups] = np.nan_to_num(
            np.fmax.reduce(chunk.pop("distance"), axis=1), nan=np.inf, posinf=np.inf
        )
        for key, values in chunk.items():
            if key not in cells:
                cells[key] = np.full(shape + values.shape[2:], np.nan)
            cells[key][groups] = values
    return cells | {"notes": notes, "dependence": distance}


@infinities_expected
def batch(
    table: Any,
    by: str | int,
    priors: Any = None,
    *,
    prior_column: str | int | None = None,
    engine: str = "exact",
    ci_prob: float = 0.95,
    close: float = 0.5,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    **settings: Any,
) -> Batch:
    """Compare every group in a DataFrame, a data file, or a scenario file that names one.

    `settings` are those of `read_scenario`. Without a `prior_estimate` for all groups, each takes
    its own from `prior_column`, or from the column named prior_estimate. A group with a bad row is
    listed in `bad_groups` and costs no other. Finished chunks are kept in the `checkpoint` folder,
    from which the same call resumes.

    >>> import pandas as pd
    >>> parts = pd.DataFrame({"part": ["a", "b"], "successes": [9, 5], "trials": [10, 10]})
    >>> batch(parts, "part", family="binomial", prior_estimate=0.9).summary["group"].values.tolist()
    ['b', 'a']
    """
    engine, sampling = choose("engine", engine, ENGINES), Sampling.checked(draws, chains, seed)
    ci_prob, close = LEVEL.number("ci_prob", ci_prob), POSITIVE.number("close", close)
    pool = Workers(workers, scheduler, client)
    family, content, keys = gather(table, settings)
    if "file" not in keys:
        raise InputError(
            "batch needs a table: a data file, a DataFrame, or a scenario with a file."
        )
    file = keys.pop("file")
    request = Request.from_keys(family, keys)
    chosen = collect(content.get("priors") if priors is None else priors, request.family)
    fleet = read_fleet(
        file, request, by, content.get("prior_estimate"), content.get("prior_size"), prior_column
    )
    sampled = engine == "pymc"
    keep_draws = (
        sampled
        and len(fleet.names) * len(chosen) * sampling.draws * sampling.chains <= MAX_KEPT_DRAWS
    )
    job = Job(chosen, ci_prob, close, sampling if sampled else None, keep_draws)
    kept = None if checkpoint is None else Checkpoint(checkpoint, _fingerprint(fleet, job))
    resumed: list[int] = []
    # Closed at once on an error, so that no task is left running on a cluster.
    with closing(_chunks(fleet, job, pool, kept, resumed)) as chunks:
        cells = _gathered(fleet, job, chunks)

    order = np.argsort(-cells["dependence"], kind="stable")
    variables, groups = _labelled(fleet, job, cells, order)
    notes = [f"{sum(resumed):,} groups were read from the checkpoint."] * bool(resumed)
    if bad := int(np.sum(fleet.errors != "")):
        notes.append(
            f"{bad:,} of the groups could not be compared; their rows hold only the error."
        )
    if sampled and not keep_draws:
        notes.append(f"The draws are summarised but not kept: there are over {MAX_KEPT_DRAWS:,}.")
    recorded = {"engine": engine, "ci_prob": ci_prob, "close": close} | (
        vars(sampling) if sampled else {}
    )
    details = {
        "title": str(content.get("title", "")),
        "family": request.family.name,
        "constants": request.family.constants,
        "reading": fleet.reading,
        "settings": recorded | {"priors": {name: str(prior) for name, prior in chosen.items()}},
        "notes": notes,
    }
    return Batch(None, variables, details, groups)


def _labelled(
    fleet: Fleet, job: Job, cells: dict[str, Array], order: Array
) -> tuple[Variables, dict[str, Variables]]:
    experiment, errors = fleet.experiment, fleet.errors[order]
    coordinates = labels("group", fleet.names[order]) | labels("prior", job.priors)
    by_group = {
        key: getattr(experiment, key)
        for key in ("size", "total", "mle", "prior_estimate", "prior_size")
    }
    by_group |= {
        "likelihood_ratio": experiment.ratio,
        "poi": experiment.estimate,
        "dependence": cells.pop("dependence"),
    }
    variables = coordinates | {
        key: (("group",), np.where(errors == "", values[order], np.nan))
        for key, values in by_group.items()
    }
    groups = {}
    if "draws" in cells:
        draws = cells.pop("draws")[order].transpose(2, 3, 0, 1)
        posterior = {experiment.family.variable: (("chain", "draw", *_CELLS), draws)}
        groups["posterior"] = coordinates | chain_and_draw(*draws.shape[:2]) | posterior
    # One array at a time, so that sorting never holds two copies of the whole result.
    for key in list(cells):
        variables[key] = (_CELLS, cells.pop(key)[order])
    return variables | {"error": (("group",), errors)}, groups
