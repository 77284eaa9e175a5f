"""min |J δ + r|² + Σ p (δ + offset)², where J = [dense, local] and `local` is banded."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack, solve_triangular

from cgc._engine.banded import Banded, band_order


class LeastSquares:
    """The factored problem. Local unknowns are eliminated first, by Schur complement."""

    def __init__(
        self,
        dense: np.ndarray,
        local: sparse.csr_array | None,
        precision: np.ndarray,
        order: np.ndarray | None = None,
    ) -> None:
        self._local, self._precision = local, precision
        self._width = width = dense.shape[1]
        self.reduced = dense
        """The dense columns, less what the local unknowns can absorb."""
        self.log_determinant = 0.0
        stack = [dense]
        if local is not None:
            self._banded = Banded(
                local, precision[width:], band_order(local) if order is None else order
            )
            self._transposed = local.T
            self._absorbed = self._banded.solve(self._transposed @ dense)
            self.reduced = local @ self._absorbed
            np.subtract(dense, self.reduced, out=self.reduced)
            stack = [self.reduced, np.sqrt(precision[width:, None]) * self._absorbed]
            self.log_determinant = self._banded.log_determinant
        self._upper, self._delicate = _triangle(stack, precision[:width])
        self.log_determinant += 2 * float(np.log(np.abs(np.diag(self._upper))).sum())

    def solve(
        self, residual: np.ndarray, offset: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """δ and J δ + r, for each column of `residual`."""
        width, precision = self._width, self._precision[:, None]
        step = np.zeros((len(precision), residual.shape[1]))
        start = step.copy() if offset is None else offset[:, None]
        # Further passes make the semi-normal equations as accurate as QR with Q.
        for _ in range(3 if self._delicate else 1 if self._local is None else 2):
            pull = precision * (start + step)
            slope = self.reduced.T @ residual + pull[:width]
            if self._local is not None:
                slope -= self._absorbed.T @ pull[width:]
                alone = self._banded.solve(self._transposed @ residual + pull[width:])
                step[width:] -= alone
                residual = residual - self._local @ alone
            if width:
                change = lapack.dpotrs(self._upper, slope)[0]
                step[:width] -= change
                residual = residual - self.reduced @ change
                if self._local is not None:
                    step[width:] += self._absorbed @ change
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
        return result if self._local is None else result + self._banded.quadratic(self._local)

    def spread(
        self, dense: np.ndarray, local: sparse.csr_array | None
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """For functionals [dense, local] of the unknowns: G with GGᵀ their covariance through the
        dense unknowns, and the variance that the local ones add."""
        if local is None:
            return dense @ self.root, 0.0
        return (dense - local @ self._absorbed) @ self.root, self._banded.quadratic(local)


def _triangle(stack: list[np.ndarray], precision: np.ndarray) -> tuple[np.ndarray, bool]:
    """R with RᵀR = Σ AᵀA + diag(precision), and whether it was too ill-conditioned for Cholesky."""
    if not len(precision):
        return np.zeros((0, 0)), False
    gram = np.diag(precision)
    for part in stack:
        if len(part):
            gram += blas.dsyrk(1.0, part.T)
    scale = np.sqrt(np.diag(gram))
    upper, failed = lapack.dpotrf(gram / scale / scale[:, None], overwrite_a=True)
    if not failed and (condition := lapack.dpocon(upper, 1.0)[0]) > 1e-11:
        return upper * scale, condition < 1e-6
    rows = np.asfortranarray(np.vstack([*stack, np.diag(np.sqrt(precision))]))
    factored = lapack.dgeqrt(min(32, len(precision)), rows, overwrite_a=True)[0]
    return np.triu(factored[: len(precision)]), True
