"""Data, a prior estimate, and the priors to set beside POI."""

from dataclasses import KW_ONLY, dataclass

from poi_bayes.checks import POSITIVE, refuse
from poi_bayes.families.base import Family
from poi_bayes.families.data import Data
from poi_bayes.poi.closed_form import Experiment
from poi_bayes.priors import Prior, Priors, collect

TEXT_FIELDS = ("title", "description", "source", "unit", "reading")


@dataclass(frozen=True)
class Scenario:
    """Test results and a prior point estimate of the same parameter: what the commands take.

    It is immutable; `dataclasses.replace` makes a changed copy.

    Parameters
    ----------
    data : Exponential, Weibull, Binomial, Pascal, Poisson or Normal
        The test results.
    prior_estimate : float
        What the parameter was thought to be before the tests.
    prior_size : float, optional
        What that estimate is said to be worth, in the data's own units, such as trials or
        failures. It defaults to the data's size. POI ignores it; the priors that pool use it.
    priors : prior, list of priors or dict of priors by name, optional
        These replace the default set; see `prior`. They are kept as a dict from name to text.
    title, description, source : str, optional
        Words for headings and reports.
    unit : str, optional
        The parameter's unit, such as "hours".
    reading : str, optional
        What was read from a data file. `read_scenario` fills it in.

    Examples
    --------
    >>> from poi_bayes import Pascal
    >>> Scenario(Pascal(successes=2, trials=[4, 6, 5, 4]), prior_estimate=0.6)
    Scenario(Pascal(successes=2, trials=[4, 6, 5, 4]), prior_estimate=0.6)
    """

    data: Data
    prior_estimate: float
    _: KW_ONLY
    prior_size: float | None = None
    priors: Priors | None = None
    title: str = ""
    description: str = ""
    source: str = ""
    unit: str = ""
    reading: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.data, Data):
            raise refuse("data", self.data, "test results, such as Binomial(successes=5, trials=6)")
        checked: dict[str, object] = {
            "prior_estimate": self.family.checked("prior_estimate", self.prior_estimate)
        }
        if self.prior_size is not None:
            checked["prior_size"] = POSITIVE.number("prior_size", self.prior_size)
        if self.priors is not None:
            priors = collect(self.priors, self.family)
            checked["priors"] = {name: str(prior) for name, prior in priors.items()}
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name in TEXT_FIELDS:
            if not isinstance(getattr(self, name), str):
                raise refuse(name, getattr(self, name), "text")

    @property
    def family(self) -> Family:
        return self.data.family

    def __repr__(self) -> str:
        optional = ("prior_size", "priors", "title", "unit")
        given = [key for key in optional if getattr(self, key)]
        listed = "".join(f", {key}={getattr(self, key)!r}" for key in given)
        return f"Scenario({self.data!r}, prior_estimate={self.prior_estimate!r}{listed})"


def experiment_of(scenario: Scenario) -> Experiment:
    data = scenario.data
    worth = data.size if scenario.prior_size is None else scenario.prior_size
    return Experiment(data.family, data.size, data.total, scenario.prior_estimate, worth)


def priors_of(scenario: Scenario, given: Priors | None) -> dict[str, Prior]:
    """The priors given, else the scenario's own, else the default set."""
    return collect(scenario.priors if given is None else given, scenario.family)
