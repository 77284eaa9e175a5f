"""How well the noises and spreads are known, and so how many degrees of freedom an error has.

A variance V that rests on learned noises is itself uncertain. Satterthwaite (1946) takes it for a
χ² with ν = 2 V² / var V degrees of freedom. With one noise, that is the cells less the constants.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.likelihoods.likelihood import COVERAGE
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.step.linear_model import LinearModel

_WELL_KNOWN = 1000
"""With so many degrees of freedom Student's quantile is within 0.13 % of the normal one."""
_STEP = 1e-2
"""In a noise's logarithm, for the slope of a variance."""
_LEAST_FREEDOM = 1.0
_LEAST_INFORMATION = 1e-12
"""Of a noise that is learned as nothing, in its logarithm."""


def quantile(freedom: np.ndarray | float) -> np.ndarray:
    """The half width of an interval, in standard errors."""
    return stdtrit(np.minimum(freedom, 1e9), (1 + COVERAGE) / 2)


class LearnedNoises:
    """There are none in a prediction, which learns nothing."""

    def __init__(self, posterior: Posterior) -> None:
        self._model, estimate = posterior.model, posterior.estimate
        values = estimate.hyperparameters.values
        sources = (s for residual in self._model.linearisation.spans for s in residual.sources)
        unset = dict.fromkeys(s.key for s in sources if s.sd is None and values[s.key])
        self.keys = [] if posterior.trained or estimate.composition else list(unset)
        self.logarithms = np.log([values[key] for key in self.keys])

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of their logarithms."""
        information = evidence_slopes(self._model, self.keys).information
        scale = np.sqrt(np.diag(information) + _LEAST_INFORMATION)
        unit = np.nan_to_num(information / np.outer(scale, scale))
        np.fill_diagonal(unit, 1 + 1e-9)
        return np.linalg.inv(unit) / np.outer(scale, scale)

    def model_at(self, logarithms: np.ndarray) -> LinearModel:
        values = dict(zip(self.keys, np.exp(logarithms).tolist(), strict=True))
        return self._model.under(self._model.hyperparameters.with_values(values))

    def freedom(self, rows: Linearisation) -> np.ndarray:
        """Of the variance of each of some expressions."""
        if not self._uncertain:
            return np.full(len(rows.values), np.inf)
        now = self._model.solver.covariance(rows).variances
        slopes = np.array(
            [np.log(each.solver.covariance(rows).variances / now) / _STEP for each in self._moved()]
        )
        slopes, places = np.nan_to_num(slopes), np.ix_(self._uncertain, self._uncertain)
        variance = np.einsum("ir,ij,jr->r", slopes, self.covariance[places], slopes)
        return np.maximum(2 / np.maximum(variance, 1e-300), _LEAST_FREEDOM)

    def freedom_of(self, keys: set[HyperparameterId]) -> float:
        """Of the variance of a noise with these sources: that of the one which is known best."""
        own = [k for k, key in enumerate(self.keys) if key in keys]
        if not own or not set(own) <= set(self._uncertain):
            return np.inf
        return max(0.5 / np.diag(self.covariance)[own].min(), _LEAST_FREEDOM)

    @cached_property
    def _uncertain(self) -> list[int]:
        rows, unknowns = self._model.noise_weights.rows, self._model.layout.dense_width
        unknowns += len(self._model.start.latents)
        return [k for k, key in enumerate(self.keys) if len(rows[key]) - unknowns < _WELL_KNOWN]

    def _moved(self) -> Iterator[LinearModel]:
        for k in self._uncertain:
            yield self.model_at(self.logarithms + _STEP * (np.arange(len(self.keys)) == k))
