"""The whole audit of one scenario, as a page to hand to a colleague."""

import shlex
from collections.abc import Callable
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from poi_bayes.arguments import Source, scenario_of
from poi_bayes.checks import InputError
from poi_bayes.commands.audit import audit
from poi_bayes.commands.compare import Comparison, compare
from poi_bayes.commands.estimate import estimate
from poi_bayes.commands.risk import risk
from poi_bayes.commands.sweep import sweep
from poi_bayes.engines.settings import Sampling
from poi_bayes.io.disk import check_output, replacing
from poi_bayes.numerics import infinities_expected
from poi_bayes.scenario import Scenario

_Study = TypeVar("_Study")
_LONGEST_LIST = 2000


def _or_reason(study: Callable[[], _Study]) -> _Study | str:
    try:
        return study()
    except InputError as reason:
        return str(reason)


def _flags(options: dict[str, Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, str):
            return value
        return ",".join(repr(item).removesuffix(".0") for item in np.ravel(value).tolist())

    return [
        f"--{key.replace('_', '-')}={text(x)}"
        for key, x in options.items()
        if x is not None and text(x)
    ]


def _scenario_arguments(scenario: Scenario) -> list[str]:
    """The scenario as flags, so that the command needs no other file."""
    data = scenario.data
    keys = {
        key: getattr(scenario, key) for key in ("prior_estimate", "prior_size", "title", "unit")
    }
    if data.counts.sum() > _LONGEST_LIST:
        return ["DATA_FILE", *_flags({"family": data.family.name} | data.family.constants | keys)]
    values, sizes, entries = (
        np.repeat(column, data.counts.astype(int))
        for column in (data.values, data.sizes, data.entries)
    )
    listed = type(data).from_rows(data.family, values, sizes, 1.0, entries, data.summed).arguments()
    return _flags({"family": data.family.name} | listed | keys)


@infinities_expected
def report(
    source: Source,
    output: str | PathLike[str],
    priors: Any = None,
    *,
    engine: str = "pymc",
    ci_prob: float = 0.95,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    close: float = 0.5,
    at_least: float | None = None,
    at_most: float | None = None,
    confidence: float = 0.9,
    truth: Any = None,
    stopped: str | None = None,
    command: str | None = None,
) -> Comparison:
    """Write one self-contained HTML page with the finding and all its evidence.

    The arguments are those of `compare`, `risk` and `audit`, and the comparison is returned. The
    page ends with a command that remakes it, which is built from the arguments unless given.
    """
    scenario, target = scenario_of(source), check_output("output", output)
    seed = Sampling.checked(draws, chains, seed).seed
    if truth is not None:
        truth = scenario.family.parameter_rule.series("truth", truth)
    wanted: dict[str, Any] = {"at_least": at_least, "at_most": at_most, "confidence": confidence}
    fitting: dict[str, Any] = {"engine": engine, "ci_prob": ci_prob, "close": close}
    fitting |= {"draws": draws, "chains": chains, "seed": seed, "stopped": stopped}
    audited = audit(scenario, priors, close=close, **wanted)
    comparison = compare(scenario, priors, **fitting)
    swept = _or_reason(lambda: sweep(scenario, priors, close=close))
    risks = _or_reason(lambda: risk(scenario, priors, truth=truth, ci_prob=ci_prob, **wanted))

    if command is None:
        arguments = (
            [str(source)] if isinstance(source, str | PathLike) else _scenario_arguments(scenario)
        )
        for name, text in comparison._details["settings"]["priors"].items():
            unnamed = name == text or "=" in name or "(" in name
            arguments.append(f"--prior={text}" if unnamed else f"--prior={name}={text}")
        arguments += _flags(fitting | wanted | {"truth": truth})
        command = shlex.join(["poi-bayes", "report", *arguments, "-o", target.name])

    from poi_bayes.render.report import render

    estimated = estimate(scenario, ci_prob=ci_prob, stopped=stopped)
    page = render(estimated, comparison, swept, risks, audited, seed, command)
    with replacing(target) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return comparison
