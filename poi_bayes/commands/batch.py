"""The comparison for every group in a table."""

import hashlib
from collections.abc import Generator
from contextlib import closing
from os import PathLike

import numpy as np

from poi_bayes import notes
from poi_bayes.arguments import engine_settings, sampling_for
from poi_bayes.checks import InputError
from poi_bayes.io.checkpoints import Checkpoint
from poi_bayes.io.scenarios import TableSource, gather
from poi_bayes.io.tables.fleets import Fleet, read_fleet
from poi_bayes.io.tables.options import Request
from poi_bayes.measures.fleet import Chunk, Job, batch_chunk
from poi_bayes.numerics import Floats, Indices, infinities_expected
from poi_bayes.priors import Priors, collect
from poi_bayes.records.base import Engine
from poi_bayes.records.columns import Variables, from_arrays
from poi_bayes.records.draws import chain_and_draw
from poi_bayes.records.studies import (
    MAX_KEPT_DRAWS,
    BatchCells,
    BatchDetails,
    BatchGrid,
    BatchRecord,
)
from poi_bayes.results import Batch
from poi_bayes.versions import versions
from poi_bayes.workers import DaskClient, Workers


@infinities_expected
def batch(
    table: TableSource,
    by: str | int,
    priors: Priors | None = None,
    *,
    prior_column: str | int | None = None,
    engine: Engine = "exact",
    ci_prob: float = 0.95,
    close: float = 0.5,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    client: DaskClient | None = None,
    checkpoint: str | PathLike[str] | None = None,
    **settings: object,
) -> Batch:
    """Compare every group in a table.

    Parameters
    ----------
    table : DataFrame, str or path
        The table, a data file, or a scenario file that names one.
    by : str or int
        The column that names the groups, or its position from 1.
    priors : prior, list or mapping, optional
        One prior, several, or a mapping from name to prior; see `prior`. They replace the
        scenario's own, and "induced" is always included.
    prior_column : str or int, optional
        Each group's prior estimate; by default the column prior_estimate, unless one is given
        for all.
    engine : {"exact", "pymc"}, default "exact"
        What fits each group.
    ci_prob : float, default 0.95
        The probability of each interval.
    close : float, default 0.5
        The shift below which a MAP is "close" to POI.
    draws, chains : int, default 1000 and 4
        NUTS draws in each chain, and chains, under the PyMC engine.
    seed : int or None, default 1
        With None a fresh seed is drawn, and recorded.
    workers : int, optional
        Run on a local Dask cluster of this many workers.
    scheduler, client : str or distributed.Client, optional
        Or run on an existing cluster. The results are the same either way.
    checkpoint : str or path, optional
        A folder in which finished chunks are kept, and from which the same call resumes.
    **settings
        Those of `read_scenario`, such as `family` and `prior_estimate`.

    Returns
    -------
    Batch
        A group with a bad row is listed in its `bad_groups`, and costs no other.

    Examples
    --------
    >>> import pandas as pd
    >>> parts = pd.DataFrame({"part": ["a", "b"], "successes": [9, 5], "trials": [10, 10]})
    >>> batch(parts, "part", family="binomial", prior_estimate=0.9).summary["group"].values.tolist()
    ['b', 'a']
    """
    sampling, pool = sampling_for(engine, draws, chains, seed), Workers(workers, scheduler, client)
    family, content, keys = gather(table, settings)
    if "file" not in keys:
        raise InputError(
            "batch needs a table: a data file, a DataFrame, or a scenario with a file."
        )
    file = keys.pop("file")
    request = Request.from_keys(family, keys)
    chosen = collect(content.get("priors") if priors is None else priors, request.family)
    fitting = engine_settings(sampling, chosen, close, ci_prob)
    estimate, size = content.get("prior_estimate"), content.get("prior_size")
    fleet = read_fleet(file, request, by, estimate, size, prior_column)

    all_draws = len(fleet.names) * len(chosen) * sampling.draws * sampling.chains if sampling else 0
    job = Job(chosen, fitting.ci_prob, fitting.close, sampling, 0 < all_draws <= MAX_KEPT_DRAWS)
    kept = None if checkpoint is None else Checkpoint(checkpoint, _fingerprint(fleet, job))
    columns, resumed = _gathered(fleet, job, pool, kept)
    grid, draws_by_group = _sorted(fleet, job, columns)

    remarks = [notes.RESUMED.filled(count=resumed)] if resumed else []
    if bad := np.sum(fleet.errors != ""):
        remarks.append(notes.BAD_GROUPS.filled(count=bad))
    if all_draws > MAX_KEPT_DRAWS:
        remarks.append(notes.DRAWS_NOT_KEPT.filled(limit=MAX_KEPT_DRAWS))
    title, own = str(content.get("title", "")), request.family
    details = BatchDetails(title, own.name, own.constants, fleet.reading, fitting)
    return Batch(BatchRecord(details=details, grid=grid, notes=remarks, draws=draws_by_group))


def _fingerprint(fleet: Fleet, job: Job) -> str:
    groups = fleet.experiment
    digest = hashlib.sha256(repr((groups.family, job, versions())).encode())
    digest.update("\0".join(fleet.names).encode(errors="replace"))
    for array in (
        groups.size,
        groups.total,
        groups.prior_estimate,
        groups.prior_size,
        fleet.errors == "",
    ):
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def _chunks(
    fleet: Fleet, job: Job, pool: Workers, checkpoint: Checkpoint | None
) -> Generator[tuple[Indices, Chunk, bool]]:
    """Each chunk's groups, its results and whether they were on disk; the rest as they finish."""
    good, step = np.flatnonzero(fleet.errors == ""), job.chunk_size
    tasks = {}
    for start in range(0, len(good), step):
        groups = good[start : start + step]
        if checkpoint and (chunk := checkpoint.read(start)):
            yield groups, chunk, True
        else:
            tasks[start] = (fleet.experiment[groups], fleet.names[groups], job)
    for start, chunk in pool.run(batch_chunk, tasks, "Comparing"):
        if checkpoint:
            checkpoint.write(start, chunk)
        yield good[start : start + step], chunk, False


def _gathered(
    fleet: Fleet, job: Job, pool: Workers, checkpoint: Checkpoint | None
) -> tuple[Chunk, int]:
    """Every group's columns, blank for a bad one; and how many groups were resumed."""
    shape, resumed = (len(fleet.names), len(job.priors)), 0
    numbers = ("map", "shift", "spread_ratio", "mean", "sd", "eti_low", "eti_high")
    columns: Chunk = {name: np.full(shape, np.nan) for name in numbers}
    columns |= {
        name: np.full(shape, "", dtype=object) for name in ("verdict", "notes", "note_codes")
    }
    columns["dependence"] = np.full(len(fleet.names), np.nan)
    # Closed at once on an error, so that no task is left running on a cluster.
    with closing(_chunks(fleet, job, pool, checkpoint)) as chunks:
        for groups, chunk, from_disk in chunks:
            resumed += len(groups) if from_disk else 0
            for name, values in chunk.items():
                if name not in columns:
                    columns[name] = np.full(shape + values.shape[2:], np.nan)
                columns[name][groups] = values
    return columns, resumed


def _sorted(fleet: Fleet, job: Job, columns: Chunk) -> tuple[BatchGrid, dict[str, Variables]]:
    """The groups that depend most on the prior come first, and bad ones last."""
    order = np.argsort(-columns["dependence"], kind="stable")
    # One array at a time, so that sorting never holds two copies of the whole result.
    for name in columns:
        columns[name] = columns[name][order]
    groups, errors = fleet.experiment, fleet.errors[order]

    def of_good_groups(values: Floats) -> Floats:
        return np.where(errors == "", values[order], np.nan)

    grid = BatchGrid(
        group=fleet.names[order],
        prior=np.array(list(job.priors), dtype=object),
        size=of_good_groups(groups.size),
        total=of_good_groups(groups.total),
        mle=of_good_groups(groups.mle),
        prior_estimate=of_good_groups(groups.prior_estimate),
        prior_size=of_good_groups(groups.prior_size),
        likelihood_ratio=of_good_groups(groups.ratio),
        poi=of_good_groups(groups.estimate),
        dependence=columns["dependence"],
        cells=from_arrays(BatchCells, columns),
        error=errors,
    )
    if "draws" not in columns:
        return grid, {}
    draws = columns["draws"].transpose(2, 3, 0, 1)
    posterior: Variables = {"group": (("group",), grid.group), "prior": (("prior",), grid.prior)}
    posterior |= chain_and_draw(*draws.shape[:2])
    posterior[groups.family.variable] = (("chain", "draw", "group", "prior"), draws)
    return grid, {"posterior": posterior}
