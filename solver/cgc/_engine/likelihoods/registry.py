"""The likelihood of each residual."""

from cgc._diagram.document import Noise
from cgc._engine.likelihoods.censored import Censored
from cgc._engine.likelihoods.discrete import Binomial, Poisson
from cgc._engine.likelihoods.likelihood import Likelihood
from cgc._engine.likelihoods.log_variance import LogVariance
from cgc._engine.likelihoods.lognormal import Lognormal
from cgc._engine.likelihoods.one_sided import OneSided
from cgc._engine.likelihoods.relative import FloorAndShare, Relative
from cgc._engine.likelihoods.student import Student

_BY_KIND = {"inequality": OneSided(), "spread": LogVariance()}

_BY_DISTRIBUTION = {
    "gaussian": Likelihood(),
    "lognormal": Lognormal(),
    "counts": Poisson(),
    "yes_no": Binomial(),
    "binomial": Binomial(),
}


def likelihood_of(kind: str, noise: Noise, censored: bool = False) -> Likelihood:
    if kind in _BY_KIND:
        return _BY_KIND[kind]
    likelihood = _BY_DISTRIBUTION[noise.distribution]
    if noise.relative:
        likelihood = Relative() if noise.floor == 0 else FloorAndShare()
    if censored and not noise.is_discrete:
        likelihood = Censored(likelihood)
    return Student(likelihood) if noise.heavy_tails else likelihood
