"""The logarithm of a deviation that holds unknowns, such as a diffusion coefficient.

A residual e of deviation exp(s) has the loss e² exp(−2s) + 2s. In s its gradient is 2 − 2z², where
z² is the squared error, and its expected curvature is 4. Fisher scoring therefore treats s as a
measurement of s + (z² − 1) / 2, of variance ½.
"""

import numpy as np

from cgc._engine.likelihoods.likelihood import Cells, Likelihood, WorkingResponse

_MOST_SQUARED_ERROR = 100
"""Beyond ten deviations, one row would throw the logarithm far past its optimum."""


class LogVariance(Likelihood):
    """Its residual must come directly after the one whose deviation it describes."""

    reweights = True

    def working_response(self, cells: Cells) -> WorkingResponse:
        targets = cells.values + (np.minimum(cells.previous, _MOST_SQUARED_ERROR) - 1) / 2
        return WorkingResponse(targets, np.full(len(targets), 0.5))

    def loss(self, cells: Cells) -> np.ndarray:
        """Zero: the loss of the residual before it already includes the log variance."""
        return np.zeros(len(cells.values))
