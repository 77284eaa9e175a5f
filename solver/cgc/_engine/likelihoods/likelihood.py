"""The interface of a likelihood, and the Gaussian one.

The step, the evidence and the bands know only Gaussian residuals. Any other likelihood stands in
as its working response: the Gaussian target and variance that give the same gradient at the present
values. It is renewed at every iteration, which is iteratively reweighted least squares.

To add a likelihood, subclass `Likelihood` in a new file and choose it in `registry.py`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class WorkingResponse:
    """Each value is Gaussian about its target, of variance `fixed` + Σₖ sdₖ² · factorₖ.

    The `sds` are those of the residual's noise sources, which are the hyperparameters to learn.
    """

    targets: np.ndarray
    fixed: np.ndarray
    sds: tuple[float, ...] = ()
    factors: tuple[np.ndarray, ...] = ()

    @cached_property
    def variances(self) -> np.ndarray:
        return self.fixed + sum(s**2 * f for s, f in zip(self.sds, self.factors, strict=True))

    def squared_errors(self, values: np.ndarray) -> np.ndarray:
        """In units of the variances."""
        return (values - self.targets) ** 2 / self.variances

    def loss(self, values: np.ndarray) -> np.ndarray:
        """Minus twice the log density, but for a constant."""
        return self.squared_errors(values) + np.log(self.variances)


class Cells(NamedTuple):
    """One residual at the present state."""

    values: np.ndarray
    stated: WorkingResponse
    """Its data, and its noise as if that were Gaussian."""
    size: float
    """The spread of what it measures."""
    previous: np.ndarray
    """The squared errors of the residual before it."""


class Likelihood:
    """Gaussian, unless a subclass says otherwise."""

    reweights = False
    """Whether the working response depends on the state."""
    one_sided = False
    """Whether only values below the target count."""

    def working_response(self, cells: Cells) -> WorkingResponse:
        return cells.stated

    def loss(self, cells: Cells) -> np.ndarray:
        """Minus twice the log density, by which fits from different starts are compared."""
        return self.working_response(cells).loss(cells.values)
