"""Results as netCDF files. docs/data.md describes the format."""

import hashlib
import json
import os
from collections.abc import Mapping
from os import PathLike
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from poi_bayes.checks import InputError
from poi_bayes.families import data_type, make_family
from poi_bayes.io.disk import as_path, check_output, replacing
from poi_bayes.records.draws import STACKED_LIKELIHOOD
from poi_bayes.results import Result, Variables
from poi_bayes.scenario import TEXT_FIELDS, Scenario

FORMAT_VERSION = 2
_TEXTS = ("kind", "scenario", "details", "versions", "layout")
_ROWS = ("values", "sizes", "counts", "entries")
_SUMMARY, _DATA = "summary", "scenario_data"


def _checksum(attributes: Mapping[str, Any], groups: Mapping[str, Variables]) -> str:
    digest = hashlib.sha256("\0".join(attributes[key] for key in _TEXTS).encode())
    for variables in groups.values():
        for _, array in variables.values():
            flat = array.reshape(-1)
            for start in range(0, flat.size, 100_000):
                piece = flat[start : start + 100_000]
                is_text = array.dtype == object
                digest.update(
                    "\0".join(piece).encode() if is_text else piece.astype("<f8").tobytes()
                )
    return digest.hexdigest()


def _described(scenario: Scenario | None) -> dict[str, Any] | None:
    if scenario is None:
        return None
    keys = ("prior_estimate", "prior_size", "priors", *TEXT_FIELDS)
    family: dict[str, object] = {
        "family": scenario.family.name,
        "constants": scenario.family.constants,
    }
    family["summed"] = scenario.data.summed
    return family | {key: getattr(scenario, key) for key in keys}


def _write_group(path: os.PathLike[str], name: str, variables: Variables) -> None:
    # Tables of text repeat a few notes, of which older xarray would copy every cell.
    tables = {
        key: (dims, array)
        for key, (dims, array) in variables.items()
        if array.dtype == object and array.ndim > 1 and array.size
    }
    others = {key: variable for key, variable in variables.items() if key not in tables}
    xr.Dataset(others).to_netcdf(path, mode="a", group=name, engine="h5netcdf")
    with h5netcdf.File(os.fspath(path), "a") as file:
        group = file[name]
        for key, (dims, array) in tables.items():
            for dim, length in zip(dims, array.shape, strict=True):
                if dim not in group.dimensions:
                    group.dimensions[dim] = length
            group.create_variable(key, dims, h5py.string_dtype(), data=array)


def save(result: Result, path: str | PathLike[str]) -> None:
    groups = {_SUMMARY: result._variables, **result._groups}
    if result.scenario is not None:
        groups[_DATA] = {key: (("row",), getattr(result.scenario.data, key)) for key in _ROWS}
    attributes: dict[str, Any] = {
        "format": "poi-bayes",
        "format_version": FORMAT_VERSION,
        "kind": result._kind,
        "scenario": json.dumps(_described(result.scenario)),
        "details": json.dumps(result._details),
        "versions": json.dumps(result.versions),
        # netCDF does not promise to keep the order of groups and variables.
        "layout": json.dumps({name: list(variables) for name, variables in groups.items()}),
    }
    if "seed" in (settings := result._details.get("settings", {})):
        attributes["seed"] = settings["seed"]
    attributes["checksum"] = _checksum(attributes, groups)
    with replacing(check_output("save", path)) as temporary:
        xr.Dataset(attrs=attributes).to_netcdf(temporary, engine="h5netcdf")
        for name, variables in groups.items():
            _write_group(temporary, name, variables)


def _read_group(path: os.PathLike[str], name: str, keys: list[str]) -> Variables:
    variables: Variables = {}
    with xr.open_dataset(path, group=name, engine="h5netcdf", cache=False) as dataset:
        for key in keys:
            array = np.array(dataset[key].values)
            is_text = array.dtype.kind in "OUT"
            variables[key] = (
                tuple(map(str, dataset[key].dims)),
                array.astype(object) if is_text else array,
            )
    return variables


def _migrate(groups: dict[str, Variables], version: int) -> None:
    """Bring an earlier format's groups up to date, once their checksum has been verified."""
    if version < 2 and "log_likelihood" in groups:
        groups[STACKED_LIKELIHOOD] = groups.pop("log_likelihood")
    if version < 2 and _DATA in groups:
        groups[_DATA]["entries"] = (("row",), np.zeros_like(groups[_DATA]["values"][1]))


def read(source: str | PathLike[str], kinds: Mapping[str, type[Result]]) -> Result:
    path = as_path(source)
    if not os.path.isfile(path):
        raise InputError(f"Cannot read {path}: there is no such file.")
    try:
        # h5netcdf prints a traceback of its own when a file's root is damaged.
        with h5py.File(path) as root:
            attributes = dict(root.attrs)
        if attributes.get("format") != "poi-bayes":
            raise InputError(f"{path} is a netCDF file, but not a result saved by poi-bayes.")
        if attributes["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {attributes['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}; upgrade poi-bayes to open it."
            )
        layout = json.loads(attributes["layout"])
        groups = {name: _read_group(path, name, keys) for name, keys in layout.items()}
        if _checksum(attributes, groups) != attributes["checksum"]:
            raise InputError(f"{path} is damaged: its contents do not match their checksum.")
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage under nearly every exception class.
        raise InputError(f"{path} is damaged, or is not a saved result.") from error
    if attributes["kind"] not in kinds:
        raise InputError(f"{path} holds a kind of result from a later release; upgrade poi-bayes.")
    _migrate(groups, attributes["format_version"])

    scenario = None
    if described := json.loads(attributes["scenario"]):
        family = make_family(described.pop("family"), described.pop("constants"))
        rows = groups.pop(_DATA)
        values, sizes, counts, entries = (rows[key][1] for key in _ROWS)
        # Format 1 marks sums of lives only by a row with several failures.
        summed = described.pop("summed", family.layout.censored and bool(np.any(sizes > 1)))
        data = data_type(family.name).from_rows(family, values, sizes, counts, entries, summed)
        scenario = Scenario(data, **described)
    summary, details = groups.pop(_SUMMARY), json.loads(attributes["details"])
    return kinds[attributes["kind"]](
        scenario, summary, details, groups, json.loads(attributes["versions"])
    )
