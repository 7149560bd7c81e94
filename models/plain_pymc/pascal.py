"""The radar example in plain PyMC: the POI formula beside the MAP under its induced prior."""

import arviz as az
import numpy as np
import pymc as pm
from scipy import stats

needed, trials, prior_estimate = 2, np.array([4, 6, 5, 4]), 0.6

# SciPy and PyMC count the misses in a series, not its trials.
misses = trials - needed
mle = needed / trials.mean()
ratio = np.prod(
    stats.nbinom.pmf(misses, needed, prior_estimate) / stats.nbinom.pmf(misses, needed, mle)
)
poi = (1 + ratio) / (1 / mle + ratio / prior_estimate)
borrowed_successes = ratio * len(trials) * needed

with pm.Model() as model:
    p = pm.Beta("p", borrowed_successes + 1, borrowed_successes * (1 / prior_estimate - 1) + 1)
    pm.NegativeBinomial("misses", n=needed, p=p, observed=misses)

if __name__ == "__main__":
    print(f"POI {poi:.6f}")
    print(f"MAP {float(pm.find_MAP(model=model, progressbar=False)['p']):.6f}")
    print(az.summary(pm.sample(model=model, chains=4, random_seed=1, progressbar=False)))
