"""Cells that say only on which side of a limit the measurement lay.

If the value is u deviations σ inside that side, the loss is −2 log Φ(u). With the inverse Mills
ratio λ = φ(u) / Φ(u) and w = λ (λ + u), a Gaussian of variance σ² / w, whose target is σ λ / w
further inside, has the same slope and curvature. If the added variance σ² (1/w − 1) is held fixed
it also has the same slope in σ, so that the noise is learned from these cells too.
"""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx, log_ndtr

from cgc._engine.likelihoods.likelihood import LOG_TWO_PI, Cells, Likelihood, WorkingResponse

_CERTAIN = 8.0
"""In deviations. Further inside, the probability is 1 to rounding."""
_PLAIN = -1e3
"""Further outside, λ + u is lost to rounding, and w is 1 to six digits."""


class Censored(Likelihood):
    """Of an `inner` likelihood that is Gaussian on some scale."""

    reweights = has_deviance = True

    def __init__(self, inner: Likelihood) -> None:
        self._inner = inner

    def working_response(self, cells: Cells) -> WorkingResponse:
        inner, limits = self._inner.working_response(cells), cells.censored != 0
        inside = np.minimum(self._inside(cells), _CERTAIN)
        mills = np.sqrt(2 / np.pi) / erfcx(-inside / np.sqrt(2))
        weight = np.where(limits & (inside > _PLAIN), mills * (mills + inside), 1.0)
        targets = cells.values + cells.censored * np.sqrt(inner.variances) * mills / weight
        fixed = inner.fixed + inner.variances * (1 / weight - 1)
        return replace(inner, targets=np.where(limits, targets, inner.targets), fixed=fixed)

    def provisional_response(self, cells: Cells) -> WorkingResponse:
        return self._inner.provisional_response(cells)

    def deviance(self, cells: Cells) -> np.ndarray:
        beyond = -2 * log_ndtr(self._inside(cells))
        return np.where(cells.censored, beyond, self._inner.deviance(cells))

    def loss(self, cells: Cells) -> np.ndarray:
        return np.where(cells.censored, self.deviance(cells) - LOG_TWO_PI, self._inner.loss(cells))

    def _inside(self, cells: Cells) -> np.ndarray:
        side = cells.censored * np.sign(cells.values - cells.stated.targets)
        return side * np.sqrt(self._inner.deviance(cells))
