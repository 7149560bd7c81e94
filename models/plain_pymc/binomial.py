"""The spacecraft example in plain PyMC: the POI formula beside the MAP under its induced prior."""

import arviz as az
import pymc as pm
from scipy import stats

successes, trials, prior_estimate = 5, 6, 0.97

mle = successes / trials
ratio = stats.binom.pmf(successes, trials, prior_estimate) / stats.binom.pmf(successes, trials, mle)
poi = (mle + ratio * prior_estimate) / (1 + ratio)
borrowed = ratio * trials

with pm.Model() as model:
    p = pm.Beta("p", borrowed * prior_estimate + 1, borrowed * (1 - prior_estimate) + 1)
    pm.Binomial("successes", n=trials, p=p, observed=successes)

if __name__ == "__main__":
    print(f"POI {poi:.6f}")
    print(f"MAP {float(pm.find_MAP(model=model, progressbar=False)['p']):.6f}")
    print(az.summary(pm.sample(model=model, chains=4, random_seed=1, progressbar=False)))
