"""Results that the release saved open whole. Beside each is the JSON that the release gave."""

import csv
import io
import json

import pytest
import xarray as xr

import poi_bayes as pb
from tests.released import describe
from tests.released.compatible import differences, identical

FOLDER = describe.RELEASED / "saved"
RECORD = describe.recorded("saved.json")

every_file = pytest.mark.parametrize("name", RECORD)


def unchanged(path, old, new):
    # The one sentence that is not kept in the file, but worded when it is opened.
    return isinstance(new, str) if path == ("scenario", "data") else identical(path, old, new)


def assert_holds(found, stored):
    for key in stored.variables:
        xr.testing.assert_equal(found[key].variable, stored[key].variable)


def assert_whole(result, name):
    record, content = RECORD[name], describe.recorded(f"saved/{name}.json")
    # The class of a list of scenarios has no public name.
    assert type(result) is (getattr(pb, record["class"]) if name != "list" else type(pb.list()))
    assert list(differences(content, result.to_dict(), unchanged)) == []
    assert list(differences(content, json.loads(result.to_json()), unchanged)) == []
    assert (result.versions, result.notes) == (record["versions"], content["notes"])
    attributes = {key: getattr(result, key) for key in record["attributes"]}
    assert list(differences(record["attributes"], attributes, identical)) == []
    scenario = result.scenario and describe.scenario(result.scenario)
    assert list(differences(record["scenario"], scenario, identical)) == []

    # xarray alone reads the arrays that the release wrote.
    with xr.open_datatree(FOLDER / f"{name}.nc", engine="h5netcdf") as file:
        groups = {group: node.to_dataset().load() for group, node in file.children.items()}
    assert_holds(result.summary, groups.pop("summary"))
    groups.pop("scenario_data", None)
    for group, stored in groups.items():
        if isinstance(result, pb.Batch):
            assert_holds(result.draws, stored)
        else:
            assert_draws(result.idata, group, stored)


def assert_draws(trees, group, stored):
    for prior in stored["prior"].values if "prior" in stored.dims else trees:
        found = trees[prior][group.removesuffix("_power")].to_dataset()
        own = stored.sel(prior=prior, drop=True) if "prior" in stored.dims else stored
        assert_holds(found.squeeze(), own.squeeze())


@every_file
def test_it_opens_whole_and_saves_again(name, tmp_path):
    result = pb.load(FOLDER / f"{name}.nc")
    assert_whole(result, name)
    result.save(tmp_path / "again.nc")
    assert_whole(pb.load(tmp_path / "again.nc"), name)


@every_file
def test_it_prints_in_every_format(name):
    result, record = pb.load(FOLDER / f"{name}.nc"), RECORD[name]
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert len(rows) == len(result.to_dataframe()) == record["rows"]
    assert set(record["columns"]) <= set(rows[0])
    for text in (str(result), result.to_markdown(), result.to_latex(), result._repr_html_()):
        assert record["shows"] in text


@pytest.mark.parametrize("name", [name for name in RECORD if name != "list"])
def test_it_plots(name):
    figure = pb.load(FOLDER / f"{name}.nc").plot()
    assert any(axes.has_data() for axes in figure.axes)
