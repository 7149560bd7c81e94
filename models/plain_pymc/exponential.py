"""The air-conditioning example in plain PyMC: the POI formula beside the MAP under six priors."""

import arviz as az
import numpy as np
import pymc as pm

TIMES = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487], dtype=float)
PRIOR_ESTIMATE = 64.125
PRIORS = ("induced", "flat", "jeffreys", "wide-uniform", "pooled", "confident")


def likelihood_ratio(times: np.ndarray, prior_estimate: float) -> float:
    conflict = times.mean() / prior_estimate
    return float(np.exp(len(times) * (np.log(conflict) + 1 - conflict)))


def poi(times: np.ndarray, prior_estimate: float) -> float:
    ratio = likelihood_ratio(times, prior_estimate)
    return float((times.mean() + ratio * prior_estimate) / (1 + ratio))


def model(times: np.ndarray, prior_estimate: float, prior: str) -> pm.Model:
    share = {"induced": likelihood_ratio(times, prior_estimate), "pooled": 1.0}.get(prior, 0.0)
    borrowed = share * len(times)
    with pm.Model() as built:
        if prior == "wide-uniform":
            life = pm.Uniform("mean_life", 0, 10 * prior_estimate)
        elif prior == "confident":
            life = pm.LogNormal("mean_life", np.log(prior_estimate), 0.25)
        elif borrowed > 1:
            life = pm.InverseGamma("mean_life", borrowed - 1, borrowed * prior_estimate)
        else:
            # Improper, so there is no distribution for it.
            life = pm.HalfFlat("mean_life")
            exponent = 1.0 if prior == "jeffreys" else borrowed
            pm.Potential("kernel", -exponent * pm.math.log(life) - borrowed * prior_estimate / life)
        pm.Exponential("times", scale=life, observed=times)
    return built


def fit(times: np.ndarray, prior_estimate: float, prior: str, seed: int = 1) -> dict[str, float]:
    with model(times, prior_estimate, prior):
        mode = float(pm.find_MAP(progressbar=False)["mean_life"])
        draws = pm.sample(chains=4, random_seed=seed, progressbar=False)
    row = az.summary(draws, round_to="none").loc["mean_life"]
    return {"map": mode} | {key: float(row[key]) for key in ("mean", "sd", "mcse_mean", "ess_bulk")}


if __name__ == "__main__":
    print(f"POI {poi(TIMES, PRIOR_ESTIMATE):.4f}")
    for name in PRIORS:
        print(name, {key: round(x, 4) for key, x in fit(TIMES, PRIOR_ESTIMATE, name).items()})
