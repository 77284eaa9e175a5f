"""min |J δ + r|² + the prior's penalty on δ + offset, where J = [dense, local]."""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack, solve_triangular

_LEAST_RCOND = 1e-11
"""Cholesky's relative error is about 1e-16 over the reciprocal condition number. Below this, fewer
than five digits would remain, so QR is used."""
_ACCURATE_RCOND = 1e-6
"""Above this, one solve gives about ten digits."""
_ILL_CONDITIONED_PASSES = 3
"""Passes of iterative refinement. At five digits each, three reach double precision."""
_QR_BLOCK = 32
"""The block size that reference LAPACK uses for QR."""


class SparseFactor(Protocol):
    """A factor of H = SᵀS + P, for a sparse `matrix` S and a prior precision P."""

    matrix: sparse.csr_array
    log_determinant: float

    def solve(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ right."""

    def quadratic(self, rows: sparse.csr_array) -> np.ndarray:
        """s H⁻¹ sᵀ for each row s."""

    def prior_root(self, x: np.ndarray) -> np.ndarray:
        """W x, where WᵀW = P."""

    def prior_pull(self, x: np.ndarray) -> np.ndarray:
        """P x."""


class LeastSquares:
    """The factored problem. The `local` columns come factored with their prior, and are eliminated
    first, by Schur complement. The prior of the dense ones has a diagonal `precision`."""

    def __init__(
        self,
        dense: np.ndarray,
        local: SparseFactor | None,
        precision: np.ndarray,
    ) -> None:
        self.local, self._precision = local, precision
        self._width = dense.shape[1]
        self.reduced = dense
        """The dense columns, less what the local unknowns can absorb."""
        self.log_determinant = 0.0
        stack = [dense]
        if local is not None:
            self._transposed = local.matrix.T
            self.absorbed = local.solve(self._transposed @ dense)
            """H⁻¹ Sᵀ dense: by how much the local unknowns fall when a dense one rises."""
            self.reduced = local.matrix @ self.absorbed
            np.subtract(dense, self.reduced, out=self.reduced)
            stack = [self.reduced, local.prior_root(self.absorbed)]
            self.log_determinant = local.log_determinant
        self._upper, self._ill_conditioned = _triangle(stack, precision)
        self.log_determinant += 2 * float(np.log(np.abs(np.diag(self._upper))).sum())

    def solve(
        self, residual: np.ndarray, offset: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """δ and J δ + r, for each column of `residual`."""
        width, local = self._width, self.local
        step = np.zeros((width + (local.matrix.shape[1] if local else 0), residual.shape[1]))
        start = step.copy() if offset is None else offset[:, None]
        passes = 1 if local is None else 2
        # Iterative refinement makes the semi-normal equations as accurate as QR with Q.
        for _ in range(_ILL_CONDITIONED_PASSES if self._ill_conditioned else passes):
            position = start + step
            gradient = self.reduced.T @ residual + self._precision[:, None] * position[:width]
            if local is not None:
                pull = local.prior_pull(position[width:])
                gradient -= self.absorbed.T @ pull
                alone = local.solve(self._transposed @ residual + pull)
                step[width:] -= alone
                residual = residual - local.matrix @ alone
            if width:
                change = lapack.dpotrs(self._upper, gradient)[0]
                step[:width] -= change
                residual = residual - self.reduced @ change
                if local is not None:
                    step[width:] += self.absorbed @ change
        return step, residual

    @cached_property
    def root(self) -> np.ndarray:
        """F with FFᵀ the posterior covariance of the dense unknowns."""
        if not self._width:
            return self._upper
        return solve_triangular(self._upper, np.eye(self._width), check_finite=False)

    @cached_property
    def orthonormal(self) -> np.ndarray:
        return self.reduced @ self.root

    def leverage(self) -> np.ndarray:
        """The diagonal of J H⁻¹ Jᵀ."""
        result = np.einsum("ij,ij->i", self.orthonormal, self.orthonormal)
        return result if self.local is None else result + self.local.quadratic(self.local.matrix)

    def spread(
        self, dense: np.ndarray, local: sparse.csr_array | None
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """For functionals [dense, local] of the unknowns: G with GGᵀ their covariance through the
        dense unknowns, and the variance that the local ones add."""
        if local is None or self.local is None:
            return dense @ self.root, 0.0
        return (dense - local @ self.absorbed) @ self.root, self.local.quadratic(local)


def _triangle(stack: list[np.ndarray], precision: np.ndarray) -> tuple[np.ndarray, bool]:
    """R with RᵀR = Σ AᵀA + diag(precision), and whether that matrix is ill-conditioned."""
    if not len(precision):
        return np.zeros((0, 0)), False
    gram = np.diag(precision)
    for part in stack:
        if len(part):
            gram += blas.dsyrk(1.0, part.T)
    scale = np.sqrt(np.diag(gram))
    upper, failed = lapack.dpotrf(gram / scale / scale[:, None], overwrite_a=True)
    if not failed and (rcond := lapack.dpocon(upper, 1.0)[0]) > _LEAST_RCOND:
        return upper * scale, rcond < _ACCURATE_RCOND
    rows = np.asfortranarray(np.vstack([*stack, np.diag(np.sqrt(precision))]))
    factored = lapack.dgeqrt(min(_QR_BLOCK, len(precision)), rows, overwrite_a=True)[0]
    return np.triu(factored[: len(precision)]), True
