"""QR of a sparse matrix whose columns can be ordered into a band.

Row latents give a block-diagonal matrix and splines a banded one. Both are factored in time
linear in their size. Cholesky would square the condition number, which nearly exact equations
then take beyond 1e16.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

_PANEL = 32
"""The fewest columns in one dense QR. Narrower panels spend their time in Python, and wider ones on
the zeros outside the band."""
_BLOCK = 8
"""Reflections that are applied at once. Panels are too small to gain from more."""
_FEW_RIGHT_SIDES = 6
"""LAPACK's banded solver takes one column at a time. On a band 20 wide it is about twice as fast as
the loop over panels at this many columns, and no faster at twice as many."""
_WIDE_ROWS_AT_ONCE = 256
"""Rows that do not fit in the band are made dense. So many take 2 kB for each unknown."""


class BandedQR:
    """R with RᵀR = SᵀS + diag(precision), in an order of the columns that keeps R narrow."""

    def __init__(self, matrix: sparse.csr_array, precision: np.ndarray, order: np.ndarray) -> None:
        self.matrix, self._precision = matrix, precision[:, None]
        self._size = size = matrix.shape[1]
        self._order = order
        self._place = np.argsort(order)
        first, last = self._spans(matrix)
        self._overlap = overlap = int((last - first).max(initial=0))
        self._panel = panel = max(_PANEL, overlap)
        width = panel + overlap
        ridge = np.ones(size + 2 * width)
        ridge[:size] = np.sqrt(precision[order])
        self._upper = np.empty((-(-size // panel), panel, width))
        carry, own, fresh = np.diag(ridge[:overlap]), np.arange(panel), np.arange(overlap, width)
        for k, _, rows in self._panels(matrix, first, np.arange(len(first)), empty=True):
            # The rows are folded into a triangle: what the last panel left, and the new ridge.
            upper = np.zeros((width, width), order="F")
            upper[:overlap, :overlap] = carry
            upper[fresh, fresh] = ridge[k * panel + overlap : k * panel + width]
            if len(rows):
                upper = lapack.dtpqrt(0, _BLOCK, upper, rows, overwrite_a=True)[0]
            self._upper[k], carry = upper[:panel], upper[panel:, panel:]
        diagonals = self._upper[:, own[:, None], own[:, None] + np.arange(overlap + 1)]
        self._band = np.asfortranarray(diagonals.reshape(-1, overlap + 1)[:size].T)
        self.log_determinant = 2 * float(np.log(np.abs(self._band[0])).sum())

    @cached_property
    def _triangle(self) -> np.ndarray:
        return np.tri(self._panel + self._overlap).T

    def prior_root(self, x: np.ndarray) -> np.ndarray:
        """Rows whose squares add up to the prior's penalty on each column of x."""
        return np.sqrt(self._precision) * x

    def prior_pull(self, x: np.ndarray) -> np.ndarray:
        return self._precision * x

    def solve(self, right: np.ndarray) -> np.ndarray:
        """(RᵀR)⁻¹ right, for a matrix `right`."""
        if not right.size:
            return right
        if right.shape[1] > _FEW_RIGHT_SIDES:
            return self._solve_many(right)
        solved = lapack.dpbtrs(self._band, right[self._order], lower=True, overwrite_b=True)[0]
        return solved[self._place]

    def _solve_many(self, right: np.ndarray) -> np.ndarray:
        """Panel by panel, with all the columns in each call to BLAS."""
        panel, overlap = self._panel, self._overlap
        work = np.zeros((len(self._upper) * panel + overlap, right.shape[1]))
        right.take(self._order, axis=0, out=work[: self._size], mode="clip")
        steps = []
        for k, upper in enumerate(self._upper):
            lower = np.ascontiguousarray(upper[:, :panel]).T
            steps.append((lower, upper[:, panel:], work[k * panel :][: panel + overlap]))
        for lower, coupling, rows in steps:
            blas.dtrsm(1.0, lower, rows[:panel].T, side=1, lower=1, trans_a=1, overwrite_b=1)
            rows[panel:] -= coupling.T @ rows[:panel]
        for lower, coupling, rows in reversed(steps):
            rows[:panel] -= coupling @ rows[panel:]
            blas.dtrsm(1.0, lower, rows[:panel].T, side=1, lower=1, overwrite_b=1)
        return work.take(self._place, axis=0)

    def quadratic(self, rows: sparse.csr_array) -> np.ndarray:
        """s (RᵀR)⁻¹ sᵀ for each row s."""
        first, last = self._spans(rows)
        result = np.zeros(rows.shape[0])
        wide = last - first > self._overlap
        for k, index, dense in self._panels(rows, first, np.flatnonzero(~wide), empty=False):
            result[index] = np.square(dense @ self._inverse_roots[k]).sum(axis=1)
        outside = np.flatnonzero(wide)
        for start in range(0, len(outside), _WIDE_ROWS_AT_ONCE):
            index = outside[start : start + _WIDE_ROWS_AT_ONCE]
            dense = rows[index].toarray().T[self._order]
            result[index] = np.square(lapack.dtbtrs(self._band, dense, uplo="L")[0]).sum(axis=0)
        return result

    @cached_property
    def _inverse_roots(self) -> list[np.ndarray]:
        """For each panel and its overlap, F with FFᵀ that part of (RᵀR)⁻¹: Takahashi's recursion
        in square roots, which has no cancellation."""
        panel, overlap = self._panel, self._overlap
        roots, tail = [], np.zeros((overlap, overlap))
        for upper in self._upper[::-1]:
            root = np.zeros((panel + overlap, panel + overlap))
            root[:panel, :panel] = inverse = lapack.dtrtri(upper[:, :panel])[0]
            root[:panel, panel:] = -inverse @ (upper[:, panel:] @ tail)
            root[panel:, panel:] = tail
            roots.append(root)
            if overlap:
                reduced = lapack.dgeqrf(root[:overlap].T)[0][:overlap]
                tail = (reduced * self._triangle[:overlap, :overlap]).T
        return roots[::-1]

    def _spans(self, matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """Each row's first and last column; −1 for an empty row."""
        first, last = np.full((2, matrix.shape[0]), -1)
        filled = np.diff(matrix.indptr) > 0
        if filled.any():
            columns, starts = self._place[matrix.indices], matrix.indptr[:-1][filled]
            first[filled] = np.minimum.reduceat(columns, starts)
            last[filled] = np.maximum.reduceat(columns, starts)
        return first, last

    def _panels(
        self, matrix: sparse.csr_array, first: np.ndarray, chosen: np.ndarray, empty: bool
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each panel, the chosen rows that start in it, and their entries from there."""
        chosen = chosen[first[chosen] >= 0]
        chosen = chosen[np.argsort(first[chosen], kind="stable")]
        panel_of = first[chosen] // self._panel
        part = matrix[chosen]
        row = np.repeat(np.arange(len(chosen)), np.diff(part.indptr))
        dense = np.zeros((len(chosen), self._panel + self._overlap))
        dense[row, self._place[part.indices] - panel_of[row] * self._panel] = part.data
        edges = np.searchsorted(panel_of, np.arange(-(-self._size // self._panel) + 1))
        for k in np.flatnonzero(np.diff(edges) >= (not empty)).tolist():
            yield k, chosen[edges[k] : edges[k + 1]], dense[edges[k] : edges[k + 1]]


def band_order(matrix: sparse.csr_array) -> np.ndarray:
    """An order of the columns in which those that share a row are close."""
    pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    return reverse_cuthill_mckee(sparse.csr_array(pattern.T @ pattern), symmetric_mode=True)
