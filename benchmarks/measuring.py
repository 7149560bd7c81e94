"""Timing, and the lines that the benchmarks print."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


# A child starts with its parent's peak memory on record, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stderr=subprocess.DEVNULL)
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, file=sys.stderr)
"""


def process(*arguments: str, **environment: str) -> tuple[float, float, Any]:
    """Seconds, peak memory in GB, and the JSON that a fresh Python process prints, if any."""
    command = [sys.executable, "-c", _LAUNCHER, *arguments]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    seconds, gigabytes = map(float, run.stderr.split())
    return seconds, gigabytes, json.loads(run.stdout) if run.stdout.startswith(("{", "[")) else None


def ratio(work: str, baseline: float, ours: float, target: float) -> None:
    verdict = "met" if baseline / ours >= target else "MISSED"
    print(
        f"{work}: baseline {baseline:.3g} s, ours {ours:.3g} s, "
        f"{baseline / ours:.3g}x (target {target:g}x, {verdict})",
        flush=True,
    )
