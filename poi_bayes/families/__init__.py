"""The table of families. The command line's choices and the shared tests come from it."""

import inspect
from collections.abc import Mapping
from typing import Any

from poi_bayes.checks import InputError, choose
from poi_bayes.families.base import Family
from poi_bayes.families.binomial import Binomial
from poi_bayes.families.data import Data
from poi_bayes.families.exponential import Exponential
from poi_bayes.families.normal import Normal
from poi_bayes.families.pascal import Pascal
from poi_bayes.families.poisson import Poisson
from poi_bayes.families.weibull import Weibull

_DATA: list[type[Data]] = [Exponential, Binomial, Pascal, Poisson, Normal, Weibull]
FAMILIES = {data.family_type.name: data for data in _DATA}


def data_type(family: object) -> type[Data]:
    if family is None:
        raise InputError(f"family is missing; it must be one of {', '.join(FAMILIES)}.")
    return FAMILIES[choose("family", family, FAMILIES)]


def data_keys(kind: type[Data]) -> dict[str, bool]:
    """The keys of a family's [data] table, and whether each is required."""
    parameters = inspect.signature(kind).parameters
    return {key: spec.default is spec.empty for key, spec in parameters.items()}


def _matched(name: str, given: Mapping[str, object], keys: Mapping[str, bool]) -> dict[str, Any]:
    """A user's keys as a constructor's arguments, whose values that constructor checks."""
    matched = {choose(f"{name} data key", key, keys): value for key, value in given.items()}
    missing = [key for key, required in keys.items() if required and key not in matched]
    if missing:
        raise InputError(f"{' and '.join(missing)} must be given for {name} data.")
    return matched


def make_data(family: object, given: Mapping[str, object]) -> Data:
    kind = data_type(family)
    return kind(**_matched(kind.family_type.name, given, data_keys(kind)))


def make_family(family: object, constants: Mapping[str, object]) -> Family:
    kind = data_type(family)
    keys = dict.fromkeys(kind.constant_keys(), True)
    return kind.family_type(**_matched(kind.family_type.name, constants, keys))
