"""The route by residuals: functions are integrated out, which adds A K Aᵀ to the noise."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from cgc._engine.bases.representers import Representers
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.whitening import Cholesky, sandwich
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.solvers.schur import SchurSolver
from cgc._engine.step.solvers.solver import PosteriorCovariance


class KernelSolver(SchurSolver):
    """Whitening by that dense covariance makes every other unknown dense too."""

    whitener: Cholesky

    @property
    def route(self) -> str:
        return "residuals"

    @property
    def is_wide(self) -> bool:
        return True

    def _factor(self, variances: np.ndarray) -> None:
        bases, self._terms = self.layout.bases, self.layout.linearisation.terms
        self._duals = {p: basis for p, basis in bases.items() if isinstance(basis, Representers)}
        terms = [(self._terms[p].action, basis.gram) for p, basis in self._duals.items()]
        self.whitener = Cholesky(variances, terms, 1 / (1 + self.damping))
        self._eliminate(self._dense_jacobian(self.layout.linearisation), None)

    def _dense_jacobian(self, rows: Linearisation) -> np.ndarray:
        dense, local = self.layout.jacobian(rows)
        return dense if local is None else np.hstack([dense, local.toarray()])

    @cached_property
    def _precision_matrix(self) -> np.ndarray:
        """C⁻¹ itself, which only this route can afford."""
        explained = self.whitener.whiten_transposed(self._least_squares.orthonormal)
        inverse = self.whitener.inverse
        return inverse - explained @ explained.T if explained.size else inverse

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        return np.maximum(np.diag(self._precision_matrix), 0)

    def leverage(self) -> np.ndarray:
        return 1 - self.precision_diagonal * self.whitener.variances

    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        if process in self._duals:
            yield sandwich(sparse.csr_array(self._terms[process].action.T), self._precision_matrix)
        else:
            yield from super().trace_blocks(process)

    def covariance(self, rows: Linearisation) -> PosteriorCovariance:
        dense = self._dense_jacobian(rows)
        shared = [process for process in self._duals if process in rows.terms]
        explained = np.zeros((len(dense), 0))
        if shared:
            cross = np.zeros((len(self.whitener.variances), len(dense)))
            for process in shared:
                basis, asked = self._duals[process], rows.terms[process]
                kernel = basis.covariance.matrix(basis.sites, asked.sites)
                between = self._terms[process].action @ kernel
                cross += (asked.action @ between.T).T
            explained = self.whitener.whiten(cross).T
            dense = dense - explained @ self._least_squares.reduced
        return PosteriorCovariance(*self._least_squares.spread(dense, None), explained)

    def _moved(self, rows: Linearisation, steps: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        moved = super()._moved(rows, steps, multipliers)
        for process in (process for process in self._duals if process in rows.terms):
            weights = self._terms[process].action.T @ multipliers
            moved -= self._duals[process].columns(rows.terms[process]) @ weights
        return moved
