"""A plan as a PyMC model: real distributions, and a Potential only for a kernel that is not one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poi_bayes.distributions.base import Conjugate
from poi_bayes.engines.pymc.imports import pm, pt
from poi_bayes.engines.pymc.plan import Kernel, Mixed, Named, Plan, Powered, Shape

POWER = "power"


def add_model(plan: Plan, numbers: Sequence[Any]) -> None:
    """Add the prior and the likelihood to the current model. Numbers may be floats or pm.Data."""
    theta = add_prior(plan.family.variable, plan, numbers)
    plan.family.observe(pm, theta, numbers[plan.size], numbers[plan.total])


def add_prior(name: str, plan: Plan, numbers: Sequence[Any]) -> Any:
    return _Builder(name, plan, numbers).variable(plan.prior)


class _Builder:
    def __init__(self, name: str, plan: Plan, numbers: Sequence[Any]) -> None:
        self._name, self._support, self._flat = name, plan.support, plan.family.flat
        # PyMC 5 would store a round Python float in single precision.
        self._numbers = [np.float64(n) if isinstance(n, float) else n for n in numbers]

    def _kernel(self, shape: Kernel) -> Conjugate:
        return replace(self._flat, a=self._numbers[shape.a], b=self._numbers[shape.b])

    def _transform(self) -> dict[str, Any]:
        """Set explicitly, since LogitNormal and mixtures of unlike parts have none by default."""
        if self._support is None:
            return {}
        transforms = pm.distributions.transforms
        usual = {(0, 1): transforms.logodds, (0, np.inf): transforms.log, (-np.inf, np.inf): None}
        if self._support in usual:
            return {"default_transform": usual[self._support]}
        low, high = (np.float64(end) if np.isfinite(end) else None for end in self._support)
        return {"default_transform": transforms.Interval(low, high)}

    def _distribution(self, shape: Shape) -> tuple[Any, dict[str, Any]]:
        match shape:
            case Kernel():
                return self._kernel(shape).pymc_distribution(pm)
            case Named() if shape.given:
                return self._truncated_by_mass(shape)
            case Named(name, parameters, cut):
                arguments = {key: self._numbers[slot] for key, slot in parameters}
                lower, upper = (None if slot is None else self._numbers[slot] for slot in cut)
                if cut == (None, None):
                    return getattr(pm, name), arguments
                whole = getattr(pm, name).dist(**arguments)
                return pm.Truncated, {"dist": whole, "lower": lower, "upper": upper}
            case Mixed(weights, components):
                parts = [
                    _call(kind.dist, given) for kind, given in map(self._distribution, components)
                ]
                shares = pt.stack([self._numbers[slot] for slot in weights])
                return pm.Mixture, {"w": shares, "comp_dists": parts}
        raise AssertionError(shape)

    def _truncated_by_mass(self, shape: Named) -> tuple[Any, dict[str, Any]]:
        """pm.Truncated, but with a log density that is given its normaliser."""
        log_mass, start = shape.given
        # PyMC passes these to each function below, and the size last to `dist`.
        slots = [log_mass, start, *(end for end in shape.cut if end is not None)]
        slots += [slot for _, slot in shape.parameters]

        def unpacked(values: Sequence[Any]) -> tuple[Any, Any, Any]:
            numbers = dict(zip(slots, values, strict=False))
            lower, upper = (
                unbounded if slot is None else numbers[slot]
                for slot, unbounded in zip(shape.cut, (-np.inf, np.inf), strict=True)
            )
            arguments = {key: numbers[slot] for key, slot in shape.parameters}
            return getattr(pm, shape.name).dist(**arguments), lower, upper

        def logp(theta: Any, *values: Any) -> Any:
            whole, lower, upper = unpacked(values)
            inside = (theta >= lower) & (theta <= upper)
            return pt.switch(inside, pm.logp(whole, theta) - values[0], -np.inf)

        return pm.CustomDist, {
            "positional": [self._numbers[slot] for slot in slots],
            "dist": lambda *values: pm.Truncated.dist(*unpacked(values), size=values[-1]),
            "logp": logp,
            "support_point": lambda variable, size, *values: pt.full_like(variable, values[1]),
        }

    def _register(self, kind: Any, arguments: dict[str, Any]) -> Any:
        return _call(kind, arguments | self._transform(), self._name)

    def _tilt(self, theta: Any, log_factor: Any) -> Any:
        pm.Potential(f"{self._name}_kernel", log_factor)
        return theta

    def variable(self, shape: Shape) -> Any:
        match shape:
            case Kernel(proper=False):
                level = [pm.Uniform, pm.HalfFlat, pm.Flat][int(np.isinf(self._flat.support).sum())]
                theta = self._register(level, {})
                return self._tilt(theta, self._kernel(shape).pymc_kernel(pm, theta))
            case Powered(initial, history, free_power=False):
                theta = self.variable(initial)
                return self._tilt(theta, self._kernel(history).pymc_kernel(pm, theta))
            case Powered(Kernel() as initial, history):
                start, added = self._kernel(initial), self._kernel(history) ** pm.Beta(POWER, 1, 1)
                tilted = replace(start, a=start.a + added.a, b=start.b + added.b)
                return self._register(*tilted.pymc_distribution(pm))
            case Powered(initial, history, nodes=nodes):
                a, theta = pm.Beta(POWER, 1, 1), self.variable(initial)
                log_weights, heights = np.array(nodes).T
                log_normaliser = pm.math.logsumexp(log_weights + a * heights, keepdims=False)
                height = self._kernel(history).pymc_kernel(pm, theta)
                return self._tilt(theta, a * height - log_normaliser)
        return self._register(*self._distribution(shape))


def _call(function: Any, arguments: dict[str, Any], *first: str) -> Any:
    keywords = dict(arguments)
    return function(*first, *keywords.pop("positional", ()), **keywords)
