"""More weight on the mean and the slope of each residual, in each cell and on each face.

A residual that oscillates within a cell has no effect beyond it. Its mean is a source, which is
felt everywhere. Plain least squares trades one for the other, and so leaks heat, mass and momentum.
Weighting the low moments makes it conservative, as a negative norm would.
"""

import numpy as np
from scipy import sparse

_MEAN, _SLOPE = 30.0, 10.0
"""Beside 1 for the rest. At a re-entrant corner they save two thirds of the boxes at equal error,
and larger weights save no more."""
_FLAT = 1e-4
"""Points that span less than this share of a cell along an axis have no slope along it."""


class Moments:
    """T = I + Q (W − I) Qᵀ, where Q is orthonormal and has a few columns for each group of rows.

    `roots` are the square roots of the rows' quadrature weights, and `places` their coordinates in
    their cells.
    """

    def __init__(self, groups: np.ndarray, roots: np.ndarray, places: np.ndarray) -> None:
        self._groups, columns = groups, list[np.ndarray]()

        def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.bincount(groups, a * b)[groups]

        whole = dot(roots, roots)
        for column in (roots, *(roots * place for place in places.T)):
            for earlier in columns:
                column = column - earlier * dot(earlier, column)
            square = dot(column, column)
            columns.append(
                np.where(square > _FLAT**2 * whole, column / np.sqrt(square + 1e-300), 0.0)
            )
        self._columns = np.array(columns).T
        self._gains = np.array([_MEAN, *[_SLOPE] * places.shape[1]]) - 1
        self._all = self._factors(np.arange(len(groups)), groups)

    def _factors(
        self, rows: np.ndarray, groups: np.ndarray
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        width = len(self._gains)
        columns = (groups[:, None] * width + np.arange(width)).ravel()
        starts = np.arange(0, len(columns) + 1, width)
        plain, gained = self._columns[rows], self._columns[rows] * self._gains
        return sparse.csr_array((gained.ravel(), columns, starts)), sparse.csr_array(
            (plain.ravel(), columns, starts)
        )

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        gained, plain = self._all
        return columns + gained @ (plain.T @ columns)

    def apply_to_blocks(self, rows: np.ndarray, cells: np.ndarray, blocks: np.ndarray) -> None:
        """In place, to the parts of some rows on some cells. A group's rows have the same cells."""
        keys = cells * len(self._groups) + self._groups[rows]
        gained, plain = self._factors(rows, np.unique(keys, return_inverse=True)[1])
        blocks += gained @ (plain.T @ blocks)
