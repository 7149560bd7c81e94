"""A call's arguments as the flags that would repeat it."""

from collections.abc import Mapping

import numpy as np

from poi_bayes.scenario import Scenario

_LONGEST_LIST = 2000


def flags(**options: object) -> list[str]:
    found = []
    for name, value in options.items():
        if value is not None and not isinstance(value, str):
            value = ",".join(repr(x).removesuffix(".0") for x in np.asarray(value).ravel().tolist())
        if value:
            found.append(f"--{name.replace('_', '-')}={value}")
    return found


def prior_flags(priors: Mapping[str, str]) -> list[str]:
    return [
        f"--prior={text}"
        if name == text or "=" in name or "(" in name
        else f"--prior={name}={text}"
        for name, text in priors.items()
    ]


def scenario_flags(scenario: Scenario) -> list[str]:
    """The data too, so that the command needs no other file."""
    data, family = scenario.data, flags(family=scenario.family.name)
    rest = flags(prior_estimate=scenario.prior_estimate, prior_size=scenario.prior_size)
    rest += flags(title=scenario.title, unit=scenario.unit)
    if data.counts.sum() > _LONGEST_LIST:
        return ["DATA_FILE", *family, *flags(**data.family.constants), *rest]
    values, sizes, entries = (
        np.repeat(column, data.counts.astype(int))
        for column in (data.values, data.sizes, data.entries)
    )
    one_by_one = type(data).from_rows(data.family, values, sizes, 1.0, entries, data.summed)
    return [*family, *flags(**one_by_one.arguments()), *rest]
