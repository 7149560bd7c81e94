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


def process(*arguments: str, **environment: str) -> tuple[float, float, Any]:
    """Seconds, peak memory in GB, and the JSON that a fresh Python process prints, if any."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    assert child.stdout is not None
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise RuntimeError(f"{arguments} exited with {child.returncode}")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return seconds, gigabytes, json.loads(output) if output.startswith(("{", "[")) else None


def ratio(work: str, baseline: float, ours: float, target: float) -> None:
    verdict = "met" if baseline / ours >= target else "MISSED"
    print(
        f"{work}: baseline {baseline:.3g} s, ours {ours:.3g} s, {baseline / ours:.3g}x (target {target:g}x, {verdict})",
        flush=True,
    )
