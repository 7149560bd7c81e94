"""The public interface as plain data. Run on the release, this code made the records."""

import contextlib
import csv
import inspect
import io
import json
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

import poi_bayes as pb
from poi_bayes.cli import main

RELEASED = Path(__file__).parents[1] / "data" / "released"


def recorded(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


def parameters(function):
    """Each one's name, kind and default, which is None if it has none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def member(value):
    """A method's parameters; else its type, or None if programs cannot have relied on that."""
    if inspect.isroutine(value):
        return parameters(value)
    kinds = (str, float, list, np.ndarray, xr.Dataset, Mapping, pb.Scenario)
    return next((kind.__name__ for kind in kinds if isinstance(value, kind)), None)


def instance(name):
    """An object of each class that programs meet."""
    inputs = {
        "Exponential": lambda: pb.Exponential([30, 80], [90]),
        "Binomial": lambda: pb.Binomial(5, 6),
        "Pascal": lambda: pb.Pascal(2, [4, 6]),
        "Poisson": lambda: pb.Poisson(3, 2),
        "Normal": lambda: pb.Normal([1, 2], 2),
        "Weibull": lambda: pb.Weibull([3, 5], shape=2),
        "Scenario": lambda: pb.Scenario(pb.Binomial(5, 6), 0.9, prior_size=4, priors="flat"),
    }
    return inputs[name]() if name in inputs else pb.load(RELEASED / "saved" / f"{name}.nc")


def run(*arguments):
    """The exit status and the standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            status = main(list(arguments))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue()


def flags(command):
    """Each flag in the help, and whether it takes a value."""
    found = {}
    for entry in re.findall(r"^  (-.*?)(?:  |$)", run(*command.split(), "--help")[1], re.MULTILINE):
        words = entry.replace(", ", " ").split()
        found |= {word: not words[-1].startswith("-") for word in words if word.startswith("-")}
    return found


def dimensions(dataset):
    return {name: " ".join(variable.dims) for name, variable in dataset.variables.items()}


def output(line):
    """What a command gives to programs. It writes in the current folder."""
    saving = [] if line == "list" else ["--save", "result.nc"]
    status, text = run(*shlex.split(line), "--format", "json", *saving)
    assert status in (0, 1), f"{line} is refused"
    result = pb.load("result.nc") if saving else pb.list()
    found = {
        "status": status,
        "json": json.loads(text),
        "summary": dimensions(result.summary),
        "csv": next(csv.reader(io.StringIO(result.to_csv()))),
        "dataframe": list(result.to_dataframe().columns),
    }
    if isinstance(result, pb.Comparison):
        found["idata"] = {
            name: {group: dimensions(node.to_dataset()) for group, node in tree.children.items()}
            for name, tree in result.idata.items()
        }
    if isinstance(result, pb.Batch) and "--engine pymc" in line:
        found["draws"] = dimensions(result.draws)
    return found


def scenario(given):
    keys = ("prior_estimate", "prior_size", "priors", "title", "description", "source", "unit")
    rows = {key: getattr(given.data, key).tolist() for key in ("values", "sizes", "counts")}
    sums = {"class": type(given.data).__name__, "size": given.data.size, "total": given.data.total}
    return {key: getattr(given, key) for key in keys} | sums | rows
