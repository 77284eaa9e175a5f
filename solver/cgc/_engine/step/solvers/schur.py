"""Dense unknowns by Cholesky, after the local ones are eliminated by a banded QR."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cgc._engine.compile.problem import NO_GROUP, ProcessId
from cgc._engine.linalg.banded_qr import BandedQR
from cgc._engine.linalg.bordered import BorderedQR
from cgc._engine.linalg.least_squares import LeastSquares, SparseFactor
from cgc._engine.linalg.whitening import Diagonal
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.solvers.solver import LinearSolver, PosteriorCovariance


class SchurSolver(LinearSolver):
    _least_squares: LeastSquares

    def _factor(self, variances: np.ndarray) -> None:
        self.whitener = whitener = Diagonal(variances)
        dense, local = self.layout.jacobian(self.layout.linearisation)
        factor = None if local is None else self._sparse_factor(whitener.scale(local))
        self._eliminate(dense, factor)

    def _sparse_factor(self, local: sparse.csr_array) -> SparseFactor:
        precision = self.precision[self.layout.dense_width :]
        border, offsets = np.zeros(len(precision), bool), self.layout.step_scales.owners != NO_GROUP
        border[: len(offsets)] = offsets
        if border.any() and not border.all():
            return BorderedQR(local, precision, border, self.layout.orderings.band)
        return BandedQR(local, precision, self.layout.orderings.band(local))

    def _eliminate(self, dense: np.ndarray, factor: SparseFactor | None) -> None:
        white = self.whitener.whiten_in_place(dense)
        self._least_squares = LeastSquares(white, factor, self.precision[: dense.shape[1]])
        self.log_determinant = self.whitener.log_determinant + self._least_squares.log_determinant

    def _solve_whitened(
        self, residuals: np.ndarray, offset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._least_squares.solve(residuals, offset)

    def leverage(self) -> np.ndarray:
        return self._least_squares.leverage()

    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        white = self.whitener.whiten_transposed(self._least_squares.orthonormal)
        pulled = self.layout.linearisation.terms[process].action.T @ white
        yield pulled @ self._least_squares.root[self.layout.columns[process]].T

    def covariance(self, rows: Linearisation) -> PosteriorCovariance:
        root, independent = self._least_squares.spread(*self.layout.jacobian(rows))
        return PosteriorCovariance(root, independent, np.zeros((len(root), 0)))

    @property
    def constants_root(self) -> np.ndarray:
        return self._least_squares.root[self.layout.columns["constants"]]
