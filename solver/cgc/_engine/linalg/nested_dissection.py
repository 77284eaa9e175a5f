"""Nested dissection: the order in which the sparse route eliminates its unknowns.

Every row of the problem lies in one leaf of a binary tree. An unknown is eliminated at the lowest
node that is above all its rows, so most go inside a tile, and the rest on the cuts between tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cgc._engine.linalg.banded_qr import band_order
from cgc._engine.linalg.group_by import grouped

_SWEEPS = 4
"""Each sweep reaches the unknowns that are one row further from a knot. A long chain, such as a
spline, would take a sweep for each link, so what is left is placed by band order."""


class Clique(NamedTuple):
    """Columns that one element of the prior ties together. It belongs to a `leaf`, or with None,
    to the leaf of its last `own` columns."""

    columns: np.ndarray
    own: int
    leaf: int | None


class Tiling(NamedTuple):
    """A binary tree of some `depth` over the columns of a matrix."""

    depth: int
    leaves: np.ndarray
    """The leaf of each column; −1 where it is to follow the rows that hold that column."""
    cliques: Sequence[Clique]


@dataclass
class Front:
    """Eliminates the unknowns `own`, and passes the Schur complement on `rest` to its parent."""

    own: slice
    columns: np.ndarray
    """Those unknowns and then the rest, numbered in the order of elimination."""
    children: list[int]
    elements: list[tuple[int, np.ndarray]]
    """The prior's supernodes that enter here, and where their knots are among `columns`."""
    places: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """Where the rest are among the parent's columns."""

    @property
    def size(self) -> int:
        return self.own.stop - self.own.start

    @property
    def rest(self) -> np.ndarray:
        return self.columns[self.size :]


class Dissection:
    """The elimination order and the fronts of a sparse `matrix`."""

    def __init__(self, matrix: sparse.csr_array, tiling: Tiling) -> None:
        self._pattern = matrix.indices, matrix.indptr
        structure, depth, leaves = ones_like(matrix), tiling.depth, tiling.leaves.copy()
        row_leaves = _assign_leaves(structure, leaves, 2**depth)
        cliques = [clique.columns for clique in tiling.cliques]
        low, high = np.full(len(leaves), 2**depth), np.full(len(leaves), -1)
        for columns, own, given in tiling.cliques:
            leaf = int(np.median(leaves[columns[-own:]])) if given is None else given
            low[columns] = np.minimum(low[columns], leaf)
            high[columns] = np.maximum(high[columns], leaf)
        entries = np.repeat(row_leaves, np.diff(matrix.indptr))
        np.minimum.at(low, matrix.indices, entries)
        np.maximum.at(high, matrix.indices, entries)
        low, high = np.where(high < 0, leaves, low), np.where(high < 0, leaves, high)
        height = np.frexp(low ^ high)[1].astype(int)
        # Postorder: a node comes after its last leaf, and after the lower nodes that end there.
        home = (low | (2**height - 1)) * (depth + 1) + height
        self.order = np.lexsort((high, low, home))
        self.place = np.argsort(self.order)
        permuted = self.permuted(structure)
        gram = permuted.T @ permuted + sparse.eye_array(len(leaves))
        self.pairs = sparse.triu(gram, format="csr")
        """The pairs of unknowns that share a row."""
        self.fronts = _fronts(home[self.order], [self.place[c] for c in cliques], self.pairs)

    def suits(self, matrix: sparse.csr_array) -> bool:
        """Whether a matrix has its entries in the same places."""
        return all(map(np.array_equal, self._pattern, (matrix.indices, matrix.indptr)))

    def permuted(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """With its columns in the order of elimination."""
        parts = matrix.data.copy(), self.place[matrix.indices], matrix.indptr.copy()
        result = sparse.csr_array(parts, matrix.shape)
        result.sum_duplicates()
        return result

    @property
    def entries(self) -> int:
        """The doubles that the factor holds, and those of its largest front."""
        widest = max(len(front.columns) for front in self.fronts)
        return sum(front.size * len(front.columns) for front in self.fronts) + widest**2


def ones_like(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)


def _assign_leaves(structure: sparse.csr_array, leaves: np.ndarray, count: int) -> np.ndarray:
    """The leaf of each row, which is that of one of its unknowns.

    It also fills in `leaves`. An unknown that is not a knot takes the leaf of one of its rows;
    those that are far from any knot are shared evenly among the leaves, in band order.
    """
    rows = np.repeat(np.arange(structure.shape[0]), np.diff(structure.indptr))
    row_leaves = np.full(structure.shape[0], -1)
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS and (unplaced := np.flatnonzero(leaves < 0)).size:
            unplaced = unplaced[band_order(structure[:, unplaced])]
            leaves[unplaced] = np.arange(len(unplaced)) * count // len(unplaced)
        known = (leaves[structure.indices] >= 0) & (row_leaves[rows] < 0)
        row_leaves[rows[known]] = leaves[structure.indices[known]]
        known = (row_leaves[rows] >= 0) & (leaves[structure.indices] < 0)
        leaves[structure.indices[known]] = row_leaves[rows[known]]
        if leaves.min() >= 0 and not known.any():
            break
    return row_leaves


def _fronts(home: np.ndarray, cliques: list[np.ndarray], pairs: sparse.csr_array) -> list[Front]:
    """A clique, like a child's Schur complement, is assembled in the front of its first unknown."""
    front_of = np.cumsum(np.diff(home, prepend=home[0]) > 0)
    edges = np.searchsorted(front_of, np.arange(front_of[-1] + 2)).tolist()
    entering = dict(grouped(front_of[[clique.min() for clique in cliques]]))
    children: list[list[int]] = [[] for _ in edges]
    fronts: list[Front] = []
    for number, (start, stop) in enumerate(pairwise(edges)):
        elements = list(entering.get(number, ()))
        parts = [pairs.indices[pairs.indptr[start] : pairs.indptr[stop]]]
        parts += [cliques[e] for e in elements] + [fronts[c].rest for c in children[number]]
        columns = np.unique(np.concatenate(parts))
        for child in children[number]:
            fronts[child].places = np.searchsorted(columns, fronts[child].rest)
        placed = [(int(e), np.searchsorted(columns, cliques[e])) for e in elements]
        fronts.append(front := Front(slice(start, stop), columns, children[number], placed))
        if len(front.rest):
            children[front_of[front.rest[0]]].append(number)
    return fronts
