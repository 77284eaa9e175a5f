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

COVERAGE = 0.95
"""Of every band and interval."""
LOG_TWO_PI = float(np.log(2 * np.pi))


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
    trials: np.ndarray | float = 1.0
    censored: np.ndarray | int = 0
    """−1 where the measurement is only known to be below its target, and 1 where above."""
    held: np.ndarray | None = None
    """If given, a noise that follows the values is that of these."""


Band = tuple[np.ndarray, np.ndarray]


class Likelihood:
    """Gaussian, unless a subclass says otherwise."""

    reweights = False
    """Whether the working response depends on the state."""
    one_sided = False
    """Whether only values below the target count."""
    has_deviance = False
    """Whether its deviance is no parabola. Steps are then judged by the deviance itself."""

    def working_response(self, cells: Cells) -> WorkingResponse:
        return cells.stated

    def provisional_response(self, cells: Cells) -> WorkingResponse:
        """One for the start of a fit, which is usable however wrong the values are."""
        return self.working_response(cells)

    def deviance(self, cells: Cells) -> np.ndarray:
        """The loss above that of a perfect fit. The working response has its gradient."""
        return self.working_response(cells).squared_errors(cells.values)

    def loss(self, cells: Cells) -> np.ndarray:
        """Minus twice the log density, less log 2π. Fits are compared by it."""
        return self.working_response(cells).loss(cells.values)

    def true_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """Of values that are known to `sds`, out to a `quantile` of the standard normal or t."""
        return cells.values - quantile * sds, cells.values + quantile * sds

    def new_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """The same for a new measurement of them. The cells' targets are the values."""
        noise = self.working_response(cells).variances
        return self.true_band(cells, np.sqrt(sds**2 + noise), quantile)
