"""The two routes of the linear step, as two ways to make the residuals' noise white.

On the weights route the noise is diagonal. On the residuals route the functions are part of the
noise, whose covariance is C = Σ A K Aᵀ + diag(variances).
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

_FIRST_JITTER, _JITTER_RISE = 1e-13, 10
"""As a share of the diagonal. Cholesky's rounding on a thousand rows is about the first."""
_STRIP = 64
"""Rows that are transposed at once. At 1000 columns they take 0.5 MB, and stay in the cache."""


class Diagonal:
    def __init__(self, variances: np.ndarray) -> None:
        self.variances = variances
        self.weights = 1 / np.sqrt(variances)
        self.log_determinant = float(np.log(variances).sum())

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        return columns * self.weights[:, None]

    whiten_transposed = whiten

    def scale(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """`whiten` for a sparse matrix. Unlike a product, it keeps the entries that are zero."""
        data = matrix.data * np.repeat(self.weights, np.diff(matrix.indptr))
        return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)

    def whiten_in_place(self, columns: np.ndarray) -> np.ndarray:
        columns *= self.weights[:, None]
        return columns


class Cholesky:
    def __init__(
        self,
        variances: np.ndarray,
        terms: list[tuple[sparse.csr_array, np.ndarray]],
        share: float,
    ) -> None:
        """`terms` are the pairs A, K, and `share` scales them all."""
        covariance = sandwich(*terms[0])
        for term in terms[1:]:
            covariance += sandwich(*term)
        covariance *= share
        diagonal, jitter = np.diag(covariance).copy(), 0.0
        while True:
            self.variances = variances + jitter * diagonal
            np.fill_diagonal(covariance, diagonal + self.variances)
            self._lower, failed = lapack.dpotrf(covariance.T, lower=True)
            if not failed:
                break
            if jitter > 1:
                raise np.linalg.LinAlgError("the kernel is not positive definite")
            jitter = max(_JITTER_RISE * jitter, _FIRST_JITTER)
        self.log_determinant = 2 * float(np.log(np.diag(self._lower)).sum())

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        return self._solve(columns, False)

    whiten_in_place = whiten

    def whiten_transposed(self, columns: np.ndarray) -> np.ndarray:
        return self._solve(columns, True)

    def _solve(self, columns: np.ndarray, transposed: bool) -> np.ndarray:
        if not columns.size:
            return columns
        return blas.dtrsm(1.0, self._lower, columns, lower=True, trans_a=transposed)

    @cached_property
    def inverse(self) -> np.ndarray:
        lower = lapack.dpotri(self._lower, lower=True)[0]
        result = _transposed(lower.T)
        result += lower.T
        np.fill_diagonal(result, np.diag(lower))
        return result


def sandwich(action: sparse.csr_array, symmetric: np.ndarray) -> np.ndarray:
    """A K Aᵀ, in strips small enough to be transposed in the cache."""
    result = np.empty((action.shape[0], action.shape[0]))
    for start in range(0, action.shape[0], _STRIP):
        strip = action[start : start + _STRIP] @ symmetric
        result[:, start : start + _STRIP] = action @ np.ascontiguousarray(strip.T)
    return result


def _transposed(matrix: np.ndarray) -> np.ndarray:
    result = np.empty(matrix.shape[::-1])
    for start in range(0, len(matrix), _STRIP):
        result[:, start : start + _STRIP] = matrix[start : start + _STRIP].T
    return result
