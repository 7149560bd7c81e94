"""Distributions from SciPy, PreliZ and PyMC, translated to the calls that a prior's text makes.

Only their names and parameters are read, so none of these libraries is imported here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from poi_bayes.checks import InputError, show
from poi_bayes.laws.catalogue import CATALOGUE
from poi_bayes.priors.syntax import Call

_Translate = Callable[..., tuple[Any, ...]]

# Each takes SciPy's shape parameters, then loc and scale.
_SCIPY_SHIFTED: dict[str, _Translate] = {
    "norm": lambda loc, scale: ("Normal", loc, scale),
    "uniform": lambda loc, scale: ("Uniform", loc, loc + scale),
    "t": lambda df, loc, scale: ("StudentT", df, loc, scale),
    "cauchy": lambda loc, scale: ("Cauchy", loc, scale),
    "laplace": lambda loc, scale: ("Laplace", loc, scale),
    "logistic": lambda loc, scale: ("Logistic", loc, scale),
    "gumbel_r": lambda loc, scale: ("Gumbel", loc, scale),
    "triang": lambda c, loc, scale: ("Triangular", loc, loc + scale, loc + c * scale),
    "truncnorm": lambda a, b, loc, s: ("TruncatedNormal", loc, s, loc + a * s, loc + b * s),
}
# These have no PyMC form unless loc is 0. Each takes the shape parameters, then scale.
_SCIPY_SCALED: dict[str, _Translate] = {
    "beta": lambda a, b, scale: ("Beta", a, b) if scale == 1 else (),
    "gamma": lambda a, scale: ("Gamma", a, 1 / scale),
    "invgamma": lambda a, scale: ("InverseGamma", a, scale),
    "expon": lambda scale: ("Gamma", 1, 1 / scale),
    "chi2": lambda df, scale: ("Gamma", df / 2, 0.5 / scale),
    "lognorm": lambda s, scale: ("LogNormal", np.log(scale), s),
    "weibull_min": lambda c, scale: ("Weibull", c, scale),
    "rayleigh": lambda scale: ("Weibull", 2, scale * np.sqrt(2)),
    "halfnorm": lambda scale: ("HalfNormal", scale),
    "halfcauchy": lambda scale: ("HalfCauchy", scale),
    "pareto": lambda b, scale: ("Pareto", b, scale),
    "invgauss": lambda mu, scale: ("Wald", mu * scale, scale),
}
# PyMC's operators whose inputs are not simply the catalogue's parameters.
_PYMC: dict[str, _Translate] = {
    "Gamma": lambda shape, scale: ("Gamma", shape, 1 / scale),
    "InvGamma": lambda shape, scale: ("InverseGamma", shape, scale),
    "Exponential": lambda scale: ("Gamma", 1, 1 / scale),
    "HalfNormal": lambda loc, scale: ("HalfNormal", scale) if loc == 0 else (),
    "WeibullBeta": lambda shape, scale: ("Weibull", shape, scale),
    "Triangular": lambda lower, c, upper: ("Triangular", lower, upper, c),
    "Wald": lambda mu, lam, shift: ("Wald", mu, lam) if shift == 0 else (),
    "TruncatedNormal": lambda *values: ("TruncatedNormal", *values),
    "Flat": lambda: ("flat",),
}
_PRELIZ = {name: entry.parameters for name, entry in CATALOGUE.items()} | {
    "Exponential": "lam",
    "ChiSquared": "nu",
    "TruncatedNormal": "mu sigma lower upper",
}


def translate(prior: Any) -> Call:
    library = type(prior).__module__.partition(".")[0]
    if library == "scipy":
        return _from_scipy(prior)
    if library == "preliz":
        return _from_preliz(prior)
    if library == "pytensor":
        return _from_pymc(prior)
    raise InputError(
        f"A prior is {show(prior)}; it must be a name, a text such as 'Beta(12, 8)', "
        "a PreliZ or frozen SciPy distribution, or a pm.X.dist(...)."
    )


def _untranslatable(what: str, why: str = "it has no counterpart here") -> InputError:
    return InputError(f"{what} cannot be used as a prior: {why}. See docs/priors.md for the list.")


def _call(what: str, translated: tuple[Any, ...]) -> Call:
    if not translated:
        raise _untranslatable(what, "PyMC has no shifted or stretched form of it")
    name, *values = translated
    if any(value is None or np.size(value) != 1 for value in values):
        raise _untranslatable(what, "each of its parameters must be set, to a single number")
    return Call(name, {}, tuple(float(np.asarray(value).item()) for value in values))


def _truncated(inner: Call, lower: Any, upper: Any) -> Call:
    return Call("Truncated", {}, (inner, *_call("Truncated", ("", lower, upper)).positional))


def _mixture(weights: Any, components: list[Call]) -> Call:
    return Call("Mixture", {}, ([float(weight) for weight in np.ravel(weights)], [*components]))


def _from_scipy(frozen: Any) -> Call:
    try:
        name, shapes = frozen.dist.name, (frozen.dist.shapes or "").replace(",", " ").split()
    except AttributeError:
        what = f"SciPy's {getattr(frozen, 'name', type(frozen).__name__)}"
        raise _untranslatable(what, "it must be frozen, as in scipy.stats.beta(12, 8)") from None
    what, keys = f"SciPy's {name}", [*shapes, "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    values: Any = _call(what, (name, *(given[key] for key in keys))).positional
    *shape, loc, scale = values
    if not scale > 0:
        raise _untranslatable(what, f"its scale is {scale:g}, and must be positive")
    if name in _SCIPY_SHIFTED:
        return _call(what, _SCIPY_SHIFTED[name](*shape, loc, scale))
    if name in _SCIPY_SCALED:
        return _call(what, () if loc else _SCIPY_SCALED[name](*shape, scale))
    raise _untranslatable(what)


def _from_preliz(distribution: Any) -> Call:
    name = type(distribution).__name__
    if name == "Mixture":
        return _mixture(distribution.weights, [_from_preliz(part) for part in distribution.dist])
    if name == "Truncated":
        return _truncated(_from_preliz(distribution.dist), distribution.lower, distribution.upper)
    if name not in _PRELIZ:
        raise _untranslatable(f"PreliZ's {name}")
    values = (getattr(distribution, key, None) for key in _PRELIZ[name].split())
    return _call(f"PreliZ's {name}", (name, *values))


def _operator_name(operator: Any) -> str:
    return type(operator).__name__.removesuffix("RV")


def _constants(what: str, tensors: Any) -> list[Any]:
    from pymc.logprob.abstract import MeasurableOp
    from pytensor.graph.traversal import ancestors

    if any(node.owner and isinstance(node.owner.op, MeasurableOp) for node in ancestors(tensors)):
        raise _untranslatable(what, "its parameters must be numbers, not random variables")
    return [np.asarray(tensor.eval(mode="FAST_COMPILE"), dtype=float) for tensor in tensors]


def _from_pymc(variable: Any) -> Call:
    node = variable.owner
    name = _operator_name(node.op) if node else "tensor"
    what = f"PyMC's {name}"
    if variable.ndim:
        raise _untranslatable(what, "it must be a scalar")
    if name in ("Mixture", "MarginalMixture"):
        (weights,), parts = _constants(what, node.inputs[1:2]), node.inputs[2:]
        if not parts[0].ndim:
            return _mixture(weights, [_from_pymc(part) for part in parts])
        operator = parts[0].owner.op
        columns = _constants(what, operator.dist_params(parts[0].owner))
        rows = zip(*np.broadcast_arrays(weights, *columns)[1:], strict=True)
        return _mixture(weights, [_from_operator(operator, row) for row in rows])
    if name == "Truncated":
        base = node.op.base_rv_op
        *inputs, lower, upper = node.inputs
        values = _constants(what, base.dist_params(base.make_node(*inputs)))
        return _truncated(_from_operator(base, values), *_constants(what, [lower, upper]))
    if name not in _PYMC and name not in CATALOGUE:
        raise _untranslatable(what)
    return _from_operator(node.op, _constants(what, node.op.dist_params(node)))


def _from_operator(operator: Any, values: Any) -> Call:
    name = _operator_name(operator)
    if name not in _PYMC and name not in CATALOGUE:
        raise _untranslatable(f"PyMC's {name}")
    return _call(f"PyMC's {name}", _PYMC[name](*values) if name in _PYMC else (name, *values))
