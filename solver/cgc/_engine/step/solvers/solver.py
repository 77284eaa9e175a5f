"""The interface of a linear solver.

A solver factors min |J δ + r|²_N + the prior's penalty on δ, where N is the noise's covariance. In
what follows C = N + J P⁻¹ Jᵀ is the covariance of the residuals with every unknown integrated out.

To add a solver, subclass `LinearSolver` in a new file and choose it in `registry.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.whitening import Cholesky, Diagonal
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.layout import StepLayout

_WIDE = 300
"""With more dense unknowns, the variances of 100 000 rows at once would take over 240 MB."""


class PosteriorCovariance(NamedTuple):
    """root rootᵀ + diag(independent) − explained explainedᵀ, for some expressions.

    Each basis adds its `variance_beyond`.
    """

    root: np.ndarray
    independent: np.ndarray | float
    explained: np.ndarray

    @property
    def variances(self) -> np.ndarray:
        explained = np.square(self.explained).sum(axis=1)
        return np.square(self.root).sum(axis=1) + self.independent - explained


class LinearSolver(ABC):
    """It is made from a layout, the residuals' variances and a damping, and factors at once."""

    log_determinant: float
    """log det N + log det (Jᵀ N⁻¹ J + P)."""
    whitener: Diagonal | Cholesky

    def __init__(self, layout: StepLayout, variances: np.ndarray, damping: float) -> None:
        self.layout, self.damping, self.precision = layout, damping, layout.precision(damping)
        self._factor(variances)

    @abstractmethod
    def _factor(self, variances: np.ndarray) -> None:
        """Set `whitener` and `log_determinant`, and whatever solving needs."""

    @abstractmethod
    def _solve_whitened(
        self, residuals: np.ndarray, offset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """δ and J δ + r, where J and r are whitened."""

    @abstractmethod
    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix: how far each row's fit follows its own target."""

    @abstractmethod
    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        """What the evidence's gradient in a function's kernel needs, by its placement.

        dense   One block, Aᵀ C⁻¹ A Ψ, where Ψ are the features at the sites.
        tiled   The posterior covariance of the weights, on each element of the prior.
        dual    One block, Aᵀ C⁻¹ A.
        """

    @abstractmethod
    def covariance(self, rows: Linearisation) -> PosteriorCovariance:
        """The posterior covariance of linearised expressions."""

    @property
    @abstractmethod
    def constants_root(self) -> np.ndarray:
        """F with FFᵀ the posterior covariance of the constants that are not frozen."""

    def draws(self, rows: Linearisation) -> np.ndarray | None:
        """Seeded F with FFᵀ about the whole covariance of some values of functions. It is None
        where `covariance` holds their correlations already."""
        return None

    @property
    def route(self) -> str:
        """What users call this way of solving."""
        return "weights" if len(self.layout.placed("dense")) == len(self.layout.bases) else "sparse"

    @property
    def is_wide(self) -> bool:
        return self.layout.dense_width > _WIDE

    def solve(
        self, residuals: np.ndarray, offset: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """δ and the multipliers C⁻¹ r, for each column r. The prior is on δ + `offset`."""
        steps, white = self._solve_whitened(self.whitener.whiten(residuals), offset)
        return steps, self.whitener.whiten_transposed(white)

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        """The diagonal of C⁻¹."""
        return np.maximum(1 - self.leverage(), 0) / self.whitener.variances

    def response(self, rows: Linearisation, pushed: np.ndarray) -> np.ndarray:
        """How expressions move when the residuals are changed by each column of `pushed`."""
        return self._moved(rows, *self.solve(pushed))

    def _moved(self, rows: Linearisation, steps: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        dense, local = self.layout.jacobian(rows)
        moved = dense @ steps[: dense.shape[1]]
        return moved if local is None else moved + local @ steps[dense.shape[1] :]
