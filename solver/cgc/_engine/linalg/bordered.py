"""A banded matrix with a border of a few columns for each of its independent parts.

The constants of a run touch all of its trajectory, so with them the band would be as wide as the
run is long. They are eliminated last instead, by Schur complement. Columns that share no part are
solved for together, as one right side, so the cost does not grow with the square of the runs.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cgc._engine.linalg.banded_qr import BandedQR, band_order


class BorderedQR:
    """Factors SᵀS + diag(precision), where `border` marks the columns of S that come last.
    `order` gives that of the other columns."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        precision: np.ndarray,
        border: np.ndarray,
        order: Callable[[sparse.csr_array], np.ndarray],
    ) -> None:
        self.matrix, self._precision = matrix, precision[:, None]
        self._edge, self._inside = np.flatnonzero(border), np.flatnonzero(~border)
        edge, inside = matrix[:, self._edge], matrix[:, self._inside]
        self._inner = BandedQR(inside, precision[self._inside], order(inside))
        self._absorbed = _absorbed(self._inner, edge)
        """By how much the inner unknowns fall when one of the border rises."""
        penalty = sparse.diags_array(np.sqrt(precision[self._inside])) @ self._absorbed
        reduced = sparse.vstack([edge - inside @ self._absorbed, penalty], format="csr")
        self._outer = BandedQR(reduced, precision[self._edge], band_order(reduced))
        self.log_determinant = self._inner.log_determinant + self._outer.log_determinant

    def prior_root(self, x: np.ndarray) -> np.ndarray:
        return np.sqrt(self._precision) * x

    def prior_pull(self, x: np.ndarray) -> np.ndarray:
        return self._precision * x

    def solve(self, right: np.ndarray) -> np.ndarray:
        result, inside = np.empty_like(right), right[self._inside]
        result[self._edge] = edge = self._outer.solve(right[self._edge] - self._absorbed.T @ inside)
        result[self._inside] = self._inner.solve(inside) - self._absorbed @ edge
        return result

    def quadratic(self, rows: sparse.csr_array) -> np.ndarray:
        inside = rows[:, self._inside]
        edge = sparse.csr_array(rows[:, self._edge] - inside @ self._absorbed)
        return self._inner.quadratic(inside) + self._outer.quadratic(edge)


def _absorbed(inner: BandedQR, edge: sparse.csr_array) -> sparse.csr_array:
    inside = inner.matrix
    graph = sparse.block_array([[None, _pattern(inside)], [_pattern(inside).T, None]])
    count, parts = connected_components(graph, directed=False)
    of_rows, of_columns = parts[: inside.shape[0]], parts[inside.shape[0] :]
    entries = sparse.coo_array(edge)
    touched = sparse.csr_array(
        (np.ones(entries.nnz), (entries.col, of_rows[entries.row])), (edge.shape[1], count)
    )
    # For each right side, the column of the border that it stands for in each part.
    owners: list[np.ndarray] = []
    sides = np.zeros(edge.shape[1], int)
    for column, own in enumerate(np.split(touched.indices, touched.indptr[1:-1])):
        sides[column] = next((k for k, o in enumerate(owners) if (o[own] < 0).all()), len(owners))
        owners += [np.full(count, -1)] * int(sides[column] == len(owners))
        owners[sides[column]][own] = column
    packed = sparse.coo_array(
        (entries.data, (entries.row, sides[entries.col])), (edge.shape[0], len(owners))
    )
    solved = inner.solve(inside.T @ packed.toarray())
    columns = np.array(owners).T[of_columns]
    rows, used = np.nonzero(columns >= 0)
    shape = inside.shape[1], edge.shape[1]
    return sparse.csr_array((solved[rows, used], (rows, columns[rows, used])), shape)


def _pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
