"""The likelihood of each residual."""

from cgc._diagram.document import Noise
from cgc._engine.likelihoods.likelihood import Likelihood
from cgc._engine.likelihoods.log_variance import LogVariance
from cgc._engine.likelihoods.one_sided import OneSided
from cgc._engine.likelihoods.relative import Relative
from cgc._engine.likelihoods.student import Student

_BY_KIND = {"inequality": OneSided(), "spread": LogVariance()}


def likelihood_of(kind: str, noise: Noise) -> Likelihood:
    if kind in _BY_KIND:
        return _BY_KIND[kind]
    likelihood = Relative() if noise.relative else Likelihood()
    return Student(likelihood) if noise.heavy_tails else likelihood
