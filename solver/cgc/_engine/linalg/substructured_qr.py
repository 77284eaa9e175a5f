"""QR of a sparse matrix whose columns are dense groups at the leaves of a binary tree.

A row on two leaves, (a·x + b·y)², is the least of 2 (a·x − μ)² + 2 (b·y + μ)² over a new unknown μ,
and one on k leaves takes a chain of k − 1. Each leaf then has rows of its own, and is eliminated
alone. What goes up the tree is only a triangle on the μ of a subtree's surface, of which there are
far fewer than weights in the boxes along it. Each μ is eliminated where its two leaves meet, which
is nested dissection. QR is needed because the normal equations of a fourth-order operator, or of
many levels of refinement, are singular to rounding.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

_PANEL = 16
"""Columns that LAPACK reflects at once. It is the fastest on fronts of a hundred to a thousand."""


class Entries(NamedTuple):
    """Dense parts of some rows, sorted by `groups` and then by row. Group g is the columns from
    `first + g · width` on, and lies in the leaf `leaves[g]`."""

    rows: np.ndarray
    groups: np.ndarray
    blocks: np.ndarray


class _Front(NamedTuple):
    """`own` and `rest` number the unknowns that it eliminates, and those that it passes on."""

    own: np.ndarray
    rest: np.ndarray
    children: tuple[int, ...]
    places: tuple[np.ndarray, ...]
    """Where the rest of each child stands among its own and its rest."""


class Substructure:
    """The pattern of such a matrix, with `height` rows and `shared` last columns on every row.

    `children` has the two children of each node, or −1 at a leaf, and a child comes after its
    parent. `leaves` is the leaf of each group, and every part of the matrix has those groups.
    """

    def __init__(
        self,
        children: np.ndarray,
        leaves: np.ndarray,
        parts: Sequence[Entries],
        height: int,
        shared: int,
    ) -> None:
        self.height, self.shared, self.groups, self.parts = height, shared, len(leaves), len(parts)
        order, parents = _postorder(children)
        rank = np.argsort(order)
        keys = [rank[leaves[part.groups]] * height + part.rows for part in parts]
        pieces, inverse = np.unique(np.concatenate(keys), return_inverse=True)
        self.rows, homes = pieces % height, pieces // height
        """Of the pieces, each of which is the part of one row on one leaf."""
        self.pieces = np.split(inverse, np.cumsum([len(each) for each in keys[:-1]]))
        self.counts = np.bincount(self.rows, minlength=height)[self.rows]
        by_row = np.argsort(self.rows, kind="stable")
        linked = np.flatnonzero(self.rows[by_row[1:]] == self.rows[by_row[:-1]])
        left, right = by_row[linked], by_row[linked + 1]
        meeting = _meeting(rank[parents[order]], homes[left], homes[right])
        by_meeting = np.lexsort((homes[left], meeting))
        left, right, meeting = left[by_meeting], right[by_meeting], meeting[by_meeting]
        self.links = len(meeting)
        ends, links = np.r_[left, right], np.tile(np.arange(self.links), 2)
        by_leaf = np.lexsort((links, homes[ends]))
        ends, links, signs = (
            ends[by_leaf],
            links[by_leaf],
            np.where(by_leaf < self.links, -1.0, 1.0),
        )
        marks = np.arange(len(order) + 1)
        piece_starts, end_starts = (
            np.searchsorted(homes, marks),
            np.searchsorted(homes[ends], marks),
        )
        own_starts, last = np.searchsorted(meeting, marks), self.links + np.arange(shared)
        by_home = np.argsort(rank[leaves], kind="stable")
        group_starts = np.searchsorted(rank[leaves][by_home], marks)
        self.entry_starts = [np.searchsorted(p.groups, np.arange(len(leaves) + 1)) for p in parts]
        self.fronts: list[_Front] = []
        self.leaves: dict[int, tuple[np.ndarray, slice, np.ndarray, np.ndarray]] = {}
        """For a front that is a leaf: its groups, its pieces, and the piece and sign of each μ."""
        standing: dict[int, int] = {}
        for k, node in enumerate(order.tolist()):
            below = [standing[c] for c in children[node].tolist() if c in standing]
            if children[node, 0] < 0 and piece_starts[k] < piece_starts[k + 1]:
                span, own = slice(*end_starts[k : k + 2]), slice(*piece_starts[k : k + 2])
                groups = by_home[group_starts[k] : group_starts[k + 1]]
                self.leaves[len(self.fronts)] = groups, own, ends[span] - own.start, signs[span]
                front = _Front(last[:0], np.concatenate([links[span], last]), (), ())
            elif len(below) == 2:
                below.sort(key=lambda child: -len(self.fronts[child].rest))
                rests = [self.fronts[child].rest for child in below]
                columns, size = np.union1d(*rests), own_starts[k + 1] - own_starts[k]
                places = tuple(np.searchsorted(columns, rest) for rest in rests)
                front = _Front(columns[:size], columns[size:], tuple(below), places)
            else:
                if below:
                    standing[node] = below[0]
                continue
            standing[node] = len(self.fronts)
            self.fronts.append(front)

    def cost(self, width: int) -> tuple[float, float]:
        """The operations and the doubles of a factor whose groups have this width."""
        flops = doubles = 0.0
        for k, front in enumerate(self.fronts):
            columns = len(front.own) + len(front.rest)
            if k in self.leaves:
                groups, pieces, _, _ = self.leaves[k]
                rows, own = pieces.stop - pieces.start, len(groups) * width * self.parts
                columns += own
            else:
                rows, own = len(front.places[1]), len(front.own)
            flops += 2 * rows * columns**2
            doubles += (rows + own) * columns
        return flops, doubles


class _Factored(NamedTuple):
    reflectors: np.ndarray
    blocking: np.ndarray
    triangle: np.ndarray
    coupling: np.ndarray
    trapezoid: int


class SubstructuredQR:
    """Of the matrix [blocks of each part…, shared] stacked on a diagonal `ridge`, which has one
    value for each group. `blocks` may be narrower than those that the structure was made from."""

    def __init__(
        self,
        structure: Substructure,
        blocks: Sequence[np.ndarray],
        shared: np.ndarray,
        ridge: np.ndarray,
        shared_ridge: float,
    ) -> None:
        self._structure, self._width = structure, blocks[0].shape[1]
        self._weights = np.sqrt(structure.counts)[:, None]
        self._factors: list[_Factored] = []
        self._columns: dict[int, np.ndarray] = {}
        self.size = structure.parts * structure.groups * self._width + structure.shared
        split = shared[structure.rows] / structure.counts[:, None]
        passed: dict[int, np.ndarray] = {}
        for k, front in enumerate(structure.fronts):
            if k in structure.leaves:
                top, below = self._leaf(k, blocks, split, ridge)
                own, trapezoid = len(self._columns[k]), 0
            else:
                top, below = _stacked(front, *(passed.pop(child) for child in front.children))
                own, trapezoid = len(front.own), len(below)
            if len(below) and len(top):
                panel = min(_PANEL, len(top))
                top, below, blocking, _ = lapack.dtpqrt(trapezoid, panel, top, below, True, True)
            else:
                blocking = np.zeros((0, 0))
            passed[k] = top[own:, own:]
            parts = np.array(top[:own, :own], order="F"), np.array(top[:own, own:], order="F")
            self._factors.append(_Factored(below, blocking, *parts, trapezoid))
        last = passed.popitem()[1]
        self.shared_singular_values = np.linalg.svd(last, compute_uv=False)
        """Of the shared columns, less what the others can absorb."""
        self._last = np.linalg.pinv(np.vstack([last, shared_ridge * np.eye(len(last))]))[
            :, : len(last)
        ]

    def _leaf(
        self, k: int, blocks: Sequence[np.ndarray], shared: np.ndarray, ridge: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        structure, width = self._structure, self._width
        groups, pieces, linked, signs = structure.leaves[k]
        own = structure.parts * len(groups) * width
        size = own + len(structure.fronts[k].rest)
        top, below = (
            np.zeros((size, size), order="F"),
            np.zeros((pieces.stop - pieces.start, size), order="F"),
        )
        column, columns = 0, []
        for part, (block, starts) in enumerate(zip(blocks, structure.entry_starts, strict=True)):
            for group in groups.tolist():
                span = slice(starts[group], starts[group + 1])
                below[structure.pieces[part][span] - pieces.start, column : column + width] = block[
                    span
                ]
                columns.append((part * structure.groups + group) * width + np.arange(width))
                column += width
        self._columns[k] = np.concatenate(columns)
        below[linked, own + np.arange(len(linked))] = signs
        below[:, own + len(linked) :] = shared[pieces]
        below *= self._weights[pieces]
        top[np.arange(own), np.arange(own)] = np.tile(
            np.repeat(ridge[groups], width), structure.parts
        )
        return top, below

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The least-squares solution for each column of `right`."""
        structure, count = self._structure, right.shape[1]
        split, solution = right[structure.rows] / self._weights, np.zeros((self.size, count))
        kept, passed = [], dict[int, np.ndarray]()
        for k, (front, factor) in enumerate(zip(structure.fronts, self._factors, strict=True)):
            own = len(factor.triangle)
            top = np.zeros((own + len(front.rest), count), order="F")
            if k in structure.leaves:
                below = split[structure.leaves[k][1]]
            else:
                top[front.places[0]], below = (passed.pop(child) for child in front.children)
            top = _reflected(factor, top, below, "T")[0]
            kept.append(top[:own])
            passed[k] = top[own:]
        links = np.zeros((structure.links + structure.shared, count))
        solution[self.size - structure.shared :] = links[structure.links :] = (
            self._last @ passed.popitem()[1]
        )
        for k in reversed(range(len(kept))):
            front, factor = structure.fronts[k], self._factors[k]
            if len(kept[k]):
                found = blas.dtrsm(
                    1.0, factor.triangle, kept[k] - factor.coupling @ links[front.rest]
                )
                if k in structure.leaves:
                    solution[self._columns[k]] = found
                else:
                    links[front.own] = found
        return solution

    def solve_transposed(self, left: np.ndarray) -> np.ndarray:
        """The transpose of the linear map that `solve` is, applied to each column of `left`."""
        structure, count = self._structure, left.shape[1]
        links, kept = np.zeros((structure.links + structure.shared, count)), []
        links[structure.links :] = left[self.size - structure.shared :]
        for k, (front, factor) in enumerate(zip(structure.fronts, self._factors, strict=True)):
            own = left[self._columns[k]] if k in structure.leaves else links[front.own]
            if len(own):
                own = blas.dtrsm(1.0, factor.triangle, own, trans_a=True)
                links[front.rest] -= factor.coupling.T @ own
            kept.append(own)
        split = np.zeros((len(structure.rows), count))
        handed = {len(kept) - 1: self._last.T @ links[structure.links :]}
        for k in reversed(range(len(kept))):
            front, factor = structure.fronts[k], self._factors[k]
            none = np.zeros((len(factor.reflectors), count), order="F")
            top, below = _reflected(factor, np.vstack([kept[k], handed.pop(k)]), none, "N")
            if k in structure.leaves:
                split[structure.leaves[k][1]] = below
            else:
                handed[front.children[0]], handed[front.children[1]] = top[front.places[0]], below
        result = np.zeros((structure.height, count))
        np.add.at(result, structure.rows, split / self._weights)
        return result


def _stacked(
    front: _Front, larger: np.ndarray, smaller: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The children's triangles in the front's columns. Both are still zero below the diagonal."""
    size, (first, second) = len(front.own) + len(front.rest), front.places
    top, below = np.zeros((size, size), order="F"), np.zeros((len(second), size), order="F")
    wide = np.zeros((size, len(first)), order="F")
    wide[first] = larger
    top[:, first], below[:, second] = wide, smaller
    return top, below


def _reflected(
    factor: _Factored, top: np.ndarray, below: np.ndarray, transposed: str
) -> tuple[np.ndarray, np.ndarray]:
    if not factor.blocking.size:
        return top, below
    parts = factor.trapezoid, factor.reflectors, factor.blocking, top, below
    return lapack.dtpmqrt(*parts, trans=transposed, overwrite_a=True)[:2]


def _postorder(children: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes with children before parents, and the parent of each: the root's is itself."""
    order, stack, pairs = [], [0], children.tolist()
    while stack:
        order.append(node := stack.pop())
        stack += pairs[node] if pairs[node][0] >= 0 else []
    parents, inner = np.zeros(len(children), int), np.flatnonzero(children[:, 0] >= 0)
    parents[children[inner]] = inner[:, None]
    return np.array(order[::-1]), parents


def _meeting(parents: np.ndarray, early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """The lowest common ancestors of nodes that are numbered in postorder."""
    found = early.copy()
    while (rows := np.flatnonzero(found < late)).size:
        found[rows] = parents[found[rows]]
    return found
