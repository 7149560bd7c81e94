"""Names, signatures, attributes and flags."""

import dataclasses
import re

import pytest

import poi_bayes as pb
from tests.released import describe
from tests.released.compatible import broken_calls

RECORD = describe.recorded("interface.json")


def test_every_name_is_still_there():
    assert set(RECORD["__all__"]) <= set(pb.__all__)
    assert [name for name in RECORD["names"] if not hasattr(pb, name)] == []
    assert "list" not in pb.__all__  # A star import would hide Python's own.


def test_the_version():
    assert re.match(r"\d+\.\d+\.\d+", pb.__version__)
    assert describe.run("--version") == (0, f"poi-bayes {pb.__version__}\n")


def test_classes_keep_their_bases():
    assert issubclass(pb.InputError, ValueError)
    assert [
        name for name in RECORD["results"] if not issubclass(getattr(pb, name), pb.Result)
    ] == []


@pytest.mark.parametrize("name", RECORD["signatures"])
def test_every_call_still_binds(name):
    today = describe.parameters(getattr(pb, name))
    assert list(broken_calls(RECORD["signatures"][name], today)) == []


@pytest.mark.parametrize("name", RECORD["members"])
def test_objects_keep_their_attributes_and_methods(name):
    instance = describe.instance(name)
    for attribute, old in RECORD["members"][name].items():
        value = getattr(instance, attribute)
        if isinstance(old, list):
            assert list(broken_calls(old, describe.parameters(value))) == [], attribute
        elif old is not None:
            assert describe.member(value) == old, attribute


def test_a_scenario_is_a_value_that_dataclasses_can_replace():
    changed = dataclasses.replace(
        pb.Scenario(pb.Binomial(5, 6), 0.9, title="a"), prior_estimate=0.5
    )
    assert changed == pb.Scenario(pb.Binomial(5, 6), 0.5, title="a")
    assert changed != pb.Scenario(pb.Binomial(4, 6), 0.5, title="a")
    assert (changed.family.name, changed.data.size, changed.data.total) == ("binomial", 6, 5)


@pytest.mark.parametrize("scenario", RECORD["model_variables"])
def test_a_models_variables_keep_their_names(scenario):
    assert set(RECORD["model_variables"][scenario]) <= set(pb.pymc_model(scenario).named_vars)


@pytest.mark.parametrize("command", RECORD["flags"])
def test_every_flag_is_still_offered(command):
    today = describe.flags(command)
    assert {flag: today.get(flag) for flag in RECORD["flags"][command]} == RECORD["flags"][command]


@pytest.mark.parametrize(
    ("today", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=None, b=1, d=3, *, c=2, e=4, **more: 0, False),
        (lambda a, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda a, d=3, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_check_on_signatures_allows_additions_and_nothing_else(today, breaks):
    old = describe.parameters(lambda a, b=1, *, c=2: 0)
    assert any(broken_calls(old, describe.parameters(today))) == breaks
