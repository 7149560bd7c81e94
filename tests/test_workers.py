"""Against real Dask clusters on the loopback interface."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import xarray as xr

import poi_bayes as pb
from tests.test_batch import fleet

SETTINGS = {"family": "binomial", "prior_estimate": 0.8}


def compiles():
    from poi_bayes.engines.pymc.compiled import compile_plan

    return compile_plan.cache_info().misses


def test_an_empty_compile_cache_and_a_killed_worker_lose_and_double_nothing(tmp_path):
    from distributed import Client, LocalCluster

    def run(**options):
        return pb.batch(
            fleet(120), "lot", "flat", engine="pymc", draws=100, chains=2, **SETTINGS, **options
        )

    empty_cache = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'cache'}"}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, env=empty_cache
    )
    with cluster, Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
        victim = min(client.run(os.getpid).values())
        running = thread.submit(run, client=client, checkpoint=tmp_path / "chunks")
        while not (running.done() or list(tmp_path.glob("chunks/chunk-*"))):
            time.sleep(0.02)
        os.kill(victim, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        assert len(list(tmp_path.glob("chunks/chunk-*"))) < 12
        spread = running.result(timeout=600)
        assert victim not in client.run(os.getpid).values()
        assert max(client.run(compiles).values()) == 1
        assert any((tmp_path / "cache").rglob("*.nbc"))

        address = cluster.scheduler_address
        for study in (pb.sweep, pb.risk):
            xr.testing.assert_identical(
                study("radar", scheduler=address).summary, study("radar").summary
            )
    alone = run()
    assert alone.draws["p"].notnull().all()
    xr.testing.assert_identical(spread.summary, alone.summary)
    xr.testing.assert_identical(spread.draws, alone.draws)


def test_local_workers_give_the_same_digits_and_leave_the_environment_alone(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    frame = fleet(2500)
    alone, before = pb.batch(frame, "lot", **SETTINGS).summary, dict(os.environ)
    xr.testing.assert_identical(pb.batch(frame, "lot", workers=2, **SETTINGS).summary, alone)
    assert dict(os.environ) == before


def test_without_dask_the_message_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("sweep radar --workers 2")
    assert run.status == 2
    assert 'pip install ".[dask]"' in run.err
