"""Every method by brute force on a grid of θ, from the definitions. It imports nothing of ours."""

import numpy as np
from scipy import special, stats


class Model:
    """log L(c, N; θ) as docs/method.md tabulates it, with each family's priors and its sampling."""

    def __init__(self, family, size, prior_estimate):
        self.family, self.size, self.guess = family, size, prior_estimate
        self.k = 2 if family == "weibull" else 1
        if family in ("binomial", "pascal"):
            self.grid = special.expit(np.linspace(-12, 12, 2401))
        elif family == "normal":
            self.grid = np.linspace(-14, 18, 2401)
        else:
            self.grid = prior_estimate * np.exp(np.linspace(-7, 13, 4001) / self.k)
        self.widths = np.gradient(self.grid)

    def log_likelihood(self, c, n, theta):
        if self.family == "binomial":
            return n * (special.xlogy(c, theta) + special.xlog1py(1 - c, -theta))
        if self.family == "pascal":
            return 2 * n * (np.log(theta) + special.xlog1py(1 / c - 1, -theta))
        if self.family == "poisson":
            return n * (special.xlogy(c, theta) - theta)
        if self.family == "normal":
            return -n * (theta - c) ** 2 / 8
        return -n * (self.k * np.log(theta) + (c / theta) ** self.k)

    def mles(self, truth, repeats, rng):
        shape = (repeats, self.size)
        if self.family == "binomial":
            return (rng.random(shape) < truth).mean(axis=1)
        if self.family == "pascal":
            return 2 / (rng.geometric(truth, shape) + rng.geometric(truth, shape)).mean(axis=1)
        if self.family == "poisson":
            return rng.poisson(truth, shape).mean(axis=1)
        if self.family == "normal":
            return rng.normal(truth, 2, shape).mean(axis=1)
        return ((truth * rng.weibull(self.k, shape)) ** self.k).mean(axis=1) ** (1 / self.k)

    def normalised(self, logs):
        density = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return density / (density @ self.widths)[..., None]

    def priors(self, mle, likelihood):
        """Each prior's density on the grid, one row for each data set."""
        theta, guess, n = self.grid, self.guess, self.size
        history = self.log_likelihood(guess, n, theta)
        if self.family in ("binomial", "pascal"):
            vague, others = 0 * theta, np.clip([guess - 0.2, guess + 0.2], 0.01, 0.99)
        else:
            vague = self.log_likelihood(guess, 1, theta)
            vague = vague - np.log(theta) if self.family in ("exponential", "weibull") else vague
            vague = -theta / guess if self.family == "poisson" else vague
            others = guess + np.array([-1, 1]) * (1 if self.family == "normal" else guess / 2)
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
