"""Noise that is Gaussian in the logarithm, about a median m.

The error (log m − log y) / σ is, to first order in m, that of a Gaussian measurement of
m (1 − log(m / y)) with the deviation σ m.
"""

from dataclasses import replace

import numpy as np

from cgc._engine.likelihoods.likelihood import Band, Cells, Likelihood, WorkingResponse

_LEAST_RATIO = 1e-12
"""Of the median to the cell. Below it the logarithm goes on straight, so that a median of 0 or less
has a finite loss, and a slope that draws it back."""
_PROVISIONAL_LEVEL = 0.1
"""Of the column's spread. At the start of a fit smaller cells weigh no more, since a model of 0
would else fit them all tolerably."""


class Lognormal(Likelihood):
    """The deviation of the logarithm is that of a source, or of a column."""

    reweights = has_deviance = True

    def working_response(self, cells: Cells) -> WorkingResponse:
        error, scale = _error_and_scale(cells)
        return replace(_scaled(cells.stated, scale), targets=cells.values - error * scale)

    def provisional_response(self, cells: Cells) -> WorkingResponse:
        return _scaled(cells.stated, cells.stated.targets + _PROVISIONAL_LEVEL * cells.size)

    def deviance(self, cells: Cells) -> np.ndarray:
        return _error_and_scale(cells)[0] ** 2 / cells.stated.variances

    def loss(self, cells: Cells) -> np.ndarray:
        return self.deviance(cells) + np.log(cells.stated.variances * cells.stated.targets**2)

    def true_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        factor = np.exp(quantile * sds / np.where(cells.values > 0, cells.values, np.nan))
        return cells.values / factor, cells.values * factor


def _error_and_scale(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """log(m / y), and the inverse of its slope in m."""
    measured = cells.stated.targets
    median = np.maximum(cells.values, _LEAST_RATIO * measured)
    scale = np.where(cells.values < median, measured / -np.log(_LEAST_RATIO), median)
    return np.log(median / measured) + (cells.values - median) / scale, scale


def _scaled(stated: WorkingResponse, scale: np.ndarray) -> WorkingResponse:
    factors = tuple(factor * scale**2 for factor in stated.factors)
    return replace(stated, fixed=stated.fixed * scale**2, factors=factors)
