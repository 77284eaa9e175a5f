"""More weight on the mean and the slope of each residual, in each cell and on each face.

A residual that oscillates within a cell has no effect beyond it. Its mean is a source, which is
felt everywhere. Plain least squares trades one for the other, and so leaks heat, mass and momentum.
Weighting the low moments makes it conservative, as a negative norm would.
"""

import numpy as np
from scipy import sparse

_GAIN = 1e3
"""Beside 1 for the rest. A gain of 30 saves two thirds of the boxes at a re-entrant corner. A thin
layer and a slender beam need the moments nearly exact."""
_FLAT = 1e-4
"""Points that span less than this share of a cell along an axis have no slope along it."""


class Moments:
    """T = I + (gain − 1) Q Qᵀ, where Q is orthonormal and has a few columns for each group of rows.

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
        self._all = self._factor(np.arange(len(groups)), groups)

    def _factor(self, rows: np.ndarray, groups: np.ndarray) -> sparse.csr_array:
        width = self._columns.shape[1]
        columns = (groups[:, None] * width + np.arange(width)).ravel()
        starts = np.arange(0, len(columns) + 1, width)
        return sparse.csr_array((self._columns[rows].ravel(), columns, starts))

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        return columns + self._all @ ((_GAIN - 1) * (self._all.T @ columns))

    def apply_to_blocks(self, rows: np.ndarray, cells: np.ndarray, blocks: np.ndarray) -> None:
        """In place, to the parts of some rows on some cells. A group's rows have the same cells."""
        keys = cells * len(self._groups) + self._groups[rows]
        factor = self._factor(rows, np.unique(keys, return_inverse=True)[1])
        blocks += factor @ ((_GAIN - 1) * (factor.T @ blocks))
