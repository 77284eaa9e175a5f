"""Student's t, which is robust to outliers.

With ν degrees of freedom and a squared error z², the loss is (ν + 1) log(1 + z²/ν). A Gaussian has
the same gradient if its variance is multiplied by (ν + z²) / (ν + 1).
"""

from dataclasses import replace

import numpy as np

from cgc._engine.likelihoods.likelihood import Cells, Likelihood, WorkingResponse

_FREEDOM = 4
"""The usual choice for robust regression (Lange, Little and Taylor 1989)."""


class Student(Likelihood):
    """Heavy tails on the noise of an `inner` likelihood."""

    reweights = True

    def __init__(self, inner: Likelihood) -> None:
        self._inner = inner

    def working_response(self, cells: Cells) -> WorkingResponse:
        inner = self._inner.working_response(cells)
        tail = (_FREEDOM + inner.squared_errors(cells.values)) / (_FREEDOM + 1)
        factors = tuple(factor * tail for factor in inner.factors)
        return replace(inner, fixed=inner.fixed * tail, factors=factors)

    def loss(self, cells: Cells) -> np.ndarray:
        inner = self._inner.working_response(cells)
        errors = inner.squared_errors(cells.values)
        return (_FREEDOM + 1) * np.log1p(errors / _FREEDOM) + np.log(inner.variances)
