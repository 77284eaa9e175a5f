"""Nested dissection: the order in which the sparse route eliminates its unknowns.

Every row of the problem lies in one leaf of a binary tree. An unknown is eliminated at the lowest
node that is above all its rows, so most go inside a tile, and the rest on the cuts between tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import sparse

from cgc._engine.banded import band_order
from cgc._engine.grouping import grouped
from cgc._engine.sparse.pattern import Pattern

_LEAF = 65
"""About how many knots a leaf holds on a line. It holds twice as many in more inputs."""


@dataclass
class Front:
    """Eliminates the unknowns `own`, and hands what that does to `rest` to its parent."""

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
    """For a sparse `matrix`, in which each of the `fields` starts at some column."""

    def __init__(self, matrix: sparse.csr_array, fields: Sequence[tuple[int, Pattern]]) -> None:
        self._for = matrix.indices, matrix.indptr, list(fields)
        structure = ones_like(matrix)
        main = max((pattern for _, pattern in fields), key=lambda p: len(p.knots))
        depth = main.tree.depth_for(len(main.knots), _LEAF * min(len(main.tree.scale), 2))
        shift = main.tree.depth - depth
        leaves = np.full(matrix.shape[1], -1)
        for start, pattern in fields:
            if pattern.tree is main.tree:
                leaves[start:][: len(pattern.knots)] = pattern.leaves[pattern.knots.point] >> shift
        row_leaves = _spread(structure, leaves, 2**depth)
        nodes = [(start, p.tree, node) for start, p in fields for node in p.supernodes]
        cliques = [start + node.knots for start, _, node in nodes]
        low, high = np.full(len(leaves), 2**depth), np.full(len(leaves), -1)
        for (_, tree, node), clique in zip(nodes, cliques, strict=True):
            own = leaves[clique[-node.own :]]
            leaf = node.leaf >> shift if tree is main.tree else int(np.median(own))
            low[clique], high[clique] = (
                np.minimum(low[clique], leaf),
                np.maximum(high[clique], leaf),
            )
        entries = np.repeat(row_leaves, np.diff(matrix.indptr))
        np.minimum.at(low, matrix.indices, entries)
        np.maximum.at(high, matrix.indices, entries)
        low, high = np.where(high < 0, leaves, low), np.where(high < 0, leaves, high)
        height = np.frexp(low ^ high)[1].astype(int)
        # A node follows its last leaf, and the lower nodes that end there.
        home = (low | (2**height - 1)) * (depth + 1) + height
        self.order = np.lexsort((high, low, home))
        self.place = np.argsort(self.order)
        permuted = self.permuted(structure)
        self.pairs = sparse.triu(
            permuted.T @ permuted + sparse.eye_array(len(leaves)), format="csr"
        )
        """The pairs of unknowns that share a row."""
        self.fronts = _fronts(home[self.order], [self.place[c] for c in cliques], self.pairs)

    def suits(self, matrix: sparse.csr_array, fields: Sequence[tuple[int, Pattern]]) -> bool:
        indices, starts, known = self._for
        return (
            known == list(fields)
            and np.array_equal(indices, matrix.indices)
            and np.array_equal(starts, matrix.indptr)
        )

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


def _spread(structure: sparse.csr_array, leaves: np.ndarray, count: int) -> np.ndarray:
    """The leaf of each row, which is that of one of its unknowns. `leaves` is filled in likewise
    for the unknowns that are no knots; those that are far from any are dealt out along a band."""
    rows = np.repeat(np.arange(structure.shape[0]), np.diff(structure.indptr))
    row_leaves = np.full(structure.shape[0], -1)
    for sweep in range(5):
        if sweep == 4 and (lost := np.flatnonzero(leaves < 0)).size:
            lost = lost[band_order(structure[:, lost])]
            leaves[lost] = np.arange(len(lost)) * count // len(lost)
        known = (leaves[structure.indices] >= 0) & (row_leaves[rows] < 0)
        row_leaves[rows[known]] = leaves[structure.indices[known]]
        known = (row_leaves[rows] >= 0) & (leaves[structure.indices] < 0)
        leaves[structure.indices[known]] = row_leaves[rows[known]]
        if leaves.min() >= 0 and not known.any():
            break
    return row_leaves


def _fronts(home: np.ndarray, cliques: list[np.ndarray], pairs: sparse.csr_array) -> list[Front]:
    """A clique enters at the front of its first unknown, and so does what a front hands on."""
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
