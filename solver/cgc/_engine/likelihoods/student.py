"""Student's t, which is robust to outliers.

With ν degrees of freedom and a squared error z², the loss is (ν + 1) log(1 + z²/ν). A Gaussian has
the same gradient if its variance is multiplied by (ν + z²) / (ν + 1).
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln, stdtrit

from cgc._engine.likelihoods.likelihood import COVERAGE, Band, Cells, Likelihood, WorkingResponse

_FREEDOM = 4
"""The usual choice for robust regression (Lange, Little and Taylor 1989)."""
_NORMALISER = np.log(_FREEDOM / 2) + 2 * (gammaln(_FREEDOM / 2) - gammaln((_FREEDOM + 1) / 2))
"""The loss of a perfect fit, above a Gaussian's."""


class Student(Likelihood):
    """Heavy tails on the noise of an `inner` likelihood."""

    reweights = has_deviance = True

    def __init__(self, inner: Likelihood) -> None:
        self._inner = inner

    def working_response(self, cells: Cells) -> WorkingResponse:
        return _widened(self._inner.working_response(cells), self._inner.deviance(cells))

    def provisional_response(self, cells: Cells) -> WorkingResponse:
        inner = self._inner.provisional_response(cells)
        return _widened(inner, inner.squared_errors(cells.values))

    def deviance(self, cells: Cells) -> np.ndarray:
        return (_FREEDOM + 1) * np.log1p(self._inner.deviance(cells) / _FREEDOM)

    def loss(self, cells: Cells) -> np.ndarray:
        perfect = self._inner.loss(cells) - self._inner.deviance(cells)
        return self.deviance(cells) + perfect + _NORMALISER

    def true_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        return self._inner.true_band(cells, sds, quantile)

    def new_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        heavy = max(stdtrit(_FREEDOM, (1 + COVERAGE) / 2), quantile)
        return self._inner.new_band(cells, sds * quantile / heavy, heavy)


def _widened(inner: WorkingResponse, squared_errors: np.ndarray) -> WorkingResponse:
    tail = (_FREEDOM + squared_errors) / (_FREEDOM + 1)
    factors = tuple(factor * tail for factor in inner.factors)
    return replace(inner, fixed=inner.fixed * tail, factors=factors)
