"""Every method by brute force on a grid of θ, from the definitions. It imports nothing of ours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats


@dataclass(frozen=True)
class Law:
    """A family as docs/method.md tabulates it, with the constants of its example in support.py."""

    # "probability", "location", "rate" or "scale": it decides the grid and the vague prior.
    parameter: str
    # One unit's log likelihood, from the MLE c and θ.
    log_likelihood: Callable
    # The MLE of each row of a sample, from a generator, the true θ and the sample's shape.
    mles: Callable
    # For a location, one unit's sd; for a scale, the power of it that is averaged.
    k: float = 1


LAWS = {
    "binomial": Law(
        "probability",
        lambda c, p: special.xlogy(c, p) + special.xlog1py(1 - c, -p),
        lambda rng, p, shape: (rng.random(shape) < p).mean(axis=1),
    ),
    "pascal": Law(
        "probability",
        lambda c, p: 2 * (np.log(p) + special.xlog1py(1 / c - 1, -p)),
        lambda rng, p, shape: 2 / (rng.geometric(p, shape) + rng.geometric(p, shape)).mean(axis=1),
    ),
    "poisson": Law(
        "rate",
        lambda c, rate: special.xlogy(c, rate) - rate,
        lambda rng, rate, shape: rng.poisson(rate, shape).mean(axis=1),
    ),
    "normal": Law(
        "location",
        lambda c, mu: -((mu - c) ** 2) / 8,
        lambda rng, mu, shape: rng.normal(mu, 2, shape).mean(axis=1),
        k=2,
    ),
    "exponential": Law(
        "scale",
        lambda c, mean: -np.log(mean) - c / mean,
        lambda rng, mean, shape: (mean * rng.weibull(1, shape)).mean(axis=1),
    ),
    "weibull": Law(
        "scale",
        lambda c, scale: -2 * np.log(scale) - (c / scale) ** 2,
        lambda rng, scale, shape: ((scale * rng.weibull(2, shape)) ** 2).mean(axis=1) ** 0.5,
        k=2,
    ),
}


class Model:
    """A family's likelihood, priors and sampling on a grid."""

    def __init__(self, family, size, prior_estimate):
        self.law, self.size, self.guess = LAWS[family], size, prior_estimate
        if self.law.parameter == "probability":
            self.grid = special.expit(np.linspace(-12, 12, 2401))
        elif self.law.parameter == "location":
            self.grid = self.law.k * np.linspace(-7, 9, 2401)
        else:
            self.grid = prior_estimate * np.exp(np.linspace(-7, 13, 4001) / self.law.k)
        self.widths = np.gradient(self.grid)

    def log_likelihood(self, c, n, theta):
        return n * self.law.log_likelihood(c, theta)

    def mles(self, truth, repeats, rng):
        return self.law.mles(rng, truth, (repeats, self.size))

    def normalised(self, logs):
        density = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return density / (density @ self.widths)[..., None]

    def priors(self, mle, likelihood):
        """Each prior's density on the grid, one row for each data set."""
        theta, guess, n = self.grid, self.guess, self.size
        history = self.log_likelihood(guess, n, theta)
        vague, step = self.log_likelihood(guess, 1, theta), guess / 2
        match self.law.parameter:
            case "probability":
                vague, step = 0 * theta, 0.2
            case "location":
                step = self.law.k / 2
            case "rate":
                vague = -theta / guess
            case "scale":
                vague = vague - np.log(theta)
        others = [guess - step, guess + step]
        if self.law.parameter == "probability":
            others = np.clip(others, 0.01, 0.99)
        at_guess = self.log_likelihood(mle, n, guess)
        log_ratio = at_guess - self.log_likelihood(mle, n, mle)
        weight = special.expit(
            at_guess - np.maximum(*(self.log_likelihood(mle, n, x) for x in others))
        )
        pooled, diffuse = self.normalised(history), self.normalised(vague)
        powers = np.linspace(0, 1, 201) ** 2
        family = self.normalised(vague + powers[:, None] * history)
        return {
            "poi": self.normalised(np.exp(log_ratio) * history),
            "power": self.normalised(0.5 * history),
            "eb_power": family[np.argmax((likelihood * self.widths) @ family.T, axis=1)],
            "normalized_power": np.trapezoid(family, powers, axis=0),
            "robust": 0.8 * pooled + 0.2 * diffuse,
            "sam": weight * pooled + (1 - weight) * diffuse,
            "test_then_pool": self.normalised(
                (-2 * log_ratio <= stats.chi2.ppf(0.95, 1)) * history
            ),
        }

    def simulate(self, truth, bound, repeats, seed):
        """For each method, what each repeat gave."""
        distinct, index = np.unique(
            self.mles(truth, repeats, np.random.default_rng(seed)), return_inverse=True
        )
        mle = distinct[:, None]
        likelihood, outcomes = self.normalised(self.log_likelihood(mle, self.size, self.grid)), {}
        for name, prior in self.priors(mle, likelihood).items():
            posterior = prior * likelihood
            masses = posterior * self.widths / (posterior @ self.widths)[:, None]
            cdf = np.cumsum(masses, axis=1) - masses / 2
            low, high = np.array([np.interp([0.025, 0.975], row, self.grid) for row in cdf]).T
            error = self.grid[np.argmax(posterior, axis=1)] - truth
            outcomes[name] = {
                "bias": error[index],
                "mse": error[index] ** 2,
                "coverage": ((low <= truth) & (truth <= high))[index],
                "width": (high - low)[index],
                "pass_probability": np.array(
                    [np.interp(bound, self.grid, row) < 0.2 for row in cdf]
                )[index],
            }
        return outcomes
