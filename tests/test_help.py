"""`help()` on a public name says what goes in and what comes out. Examples run as doctests."""

import inspect
import re

import pytest

import poi_bayes as pb


def section(thing, title):
    own = inspect.cleandoc(thing.__doc__)  # Unlike getdoc, this never takes a parent class's.
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", own, re.M | re.S)
    return found[1] if found else ""


def documented(thing, title):
    entries = re.findall(r"^([\w*, ]+?)(?: :|$)", section(thing, title), re.M)
    return {name.strip(" *") for entry in entries if entry[0] != " " for name in entry.split(",")}


@pytest.mark.parametrize("name", pb.__all__)
def test_a_public_name_has_its_parameters_its_result_and_an_example(name):
    thing = getattr(pb, name)
    assert ">>>" in section(thing, "Examples")
    if inspect.isfunction(thing):
        assert section(thing, "Returns")
    elif issubclass(thing, pb.Result):
        # Only the verbs make these, so they list attributes in place of parameters.
        assert documented(thing, "Attributes") <= set(dir(thing))
        return
    if thing is not pb.InputError:
        assert documented(thing, "Parameters") == set(inspect.signature(thing).parameters)
