"""A PyMC model's own log density and gradient, compiled once for each structure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from poi_bayes.engines.pymc.imports import graph_replace, pm, pt
from poi_bayes.engines.pymc.model import POWER, add_model
from poi_bayes.engines.pymc.plan import Plan
from poi_bayes.numerics import Floats


@dataclass(frozen=True)
class Details:
    """The log prior and the slope leave out the Jacobian, so they belong to the density in θ."""

    theta: Floats
    log_likelihood: Floats
    log_prior: Floats
    slope: Floats
    observed: Floats
    power_logit: Floats


@dataclass(frozen=True)
class Compiled:
    """`function(z, inputs)` gives floats: the sampler's log density, its gradient, and `Details`.

    `inputs` are an origin, a scale and the plan's numbers. θ's unconstrained value is
    origin + scale × z[0]; z[1], if there is one, is the logit of the power.
    """

    function: Any
    # The same log density, from tensors to a tensor.
    log_density: Callable[[Any, Any], Any]
    dimensions: int
    observed: str

    def details(self, points: Floats, inputs: Floats) -> Details:
        """At each z, which lies along the last axis."""
        rows = np.ascontiguousarray(points).reshape(-1, self.dimensions)
        columns = np.array([self.function(z, inputs) for z in rows]).T[1 + self.dimensions :]
        return Details(*(column.reshape(points.shape[:-1]).copy() for column in columns))


@lru_cache(maxsize=128)
def compile_plan(plan: Plan, count: int) -> Compiled:
    with pm.Model(model=None) as model:
        numbers = [pm.Data(f"number_{slot}", np.float64(1)) for slot in range(count)]
        add_model(plan, numbers)
    variable, (observed,) = model[plan.family.variable], model.observed_RVs
    free = [model.rvs_to_values[variable]]
    free += [model.rvs_to_values[model[POWER]]] if POWER in model.named_vars else []

    *priors, log_likelihood = model.logp(
        [*model.free_RVs, *model.potentials, observed], jacobian=False, sum=False
    )
    log_prior = pt.add(*priors) if len(priors) > 1 else priors[0]
    log_jacobian: Any = pt.zeros((), dtype="float64")
    theta = free[0]
    for value in free:
        random = model.values_to_rvs[value]
        if transform := model.rvs_to_transforms[random]:
            log_jacobian += transform.log_jac_det(value, *random.owner.inputs)
            theta = transform.backward(value, *random.owner.inputs) if random is variable else theta
    slopes = pt.grad(log_prior + log_likelihood, free)
    stretch = pt.grad(log_jacobian, free, disconnected_inputs="ignore")
    gradient = [slope + more for slope, more in zip(slopes, stretch, strict=True)]

    z, inputs = pt.dvector("z"), pt.dvector("inputs")
    values = [inputs[0] + inputs[1] * z[0], z[1]]
    swaps = dict(zip(free, values, strict=False))
    swaps |= {number: inputs[2 + slot] for slot, number in enumerate(numbers)}
    details = [theta, log_likelihood, log_prior, slopes[0], model.rvs_to_values[observed], free[-1]]
    height = log_prior + log_likelihood + log_jacobian
    outputs = [height, gradient[0] * inputs[1], *gradient[1:], *details]
    outputs = graph_replace(outputs, swaps, strict=False)
    # Numba hands back floats five times as fast as arrays.
    floats = [pt.scalar_from_tensor(pt.cast(output, "float64")) for output in outputs]
    # Numba needs no C++ compiler, and so none of the cache lock that workers would queue for.
    function = pm.compile([z, inputs], floats, mode="NUMBA", trust_input=True)

    def log_density(at: Any, given: Any) -> Any:
        return graph_replace(outputs[0], {z: at, inputs: given})

    return Compiled(function, log_density, len(free), observed.name)
