"""A function of a few inputs that is a tensor polynomial on each patch of a tree of boxes."""

from dataclasses import dataclass
from itertools import product

import numpy as np

OVERHANG = 1.1
"""A patch is evaluated up to so many half-widths from its centre, and held beyond. A curved piece
may reach a little past the points that its frame was drawn around."""
TIE = 1e-9
"""As a share of the whole box. A point this near a cut may belong to either side."""
_POINTS_AT_ONCE = 4096
"""Their coefficients then take a few megabytes."""


@dataclass(frozen=True)
class BoxTree:
    """From node k a point goes to node `lower[k]`, or to `upper[k]` if its input number `axes[k]`
    is above `places[k]`. A leaf has the axis −1, and the patches from lower[k] up to upper[k]."""

    low: np.ndarray
    high: np.ndarray
    axes: np.ndarray
    places: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def leaves(self, points: np.ndarray) -> np.ndarray:
        node = np.zeros(len(points), int)
        rows = np.flatnonzero(self.axes[node] >= 0)
        while len(rows):
            at = node[rows]
            above = points[rows, self.axes[at]] > self.places[at]
            node[rows] = at = np.where(above, self.upper[at], self.lower[at])
            rows = rows[self.axes[at] >= 0]
        return node

    def filled_leaves(self, points: np.ndarray) -> np.ndarray:
        """The leaf of each point. If that has no patch, the first that has one among the leaves of
        the corners of a tiny box about the point."""
        node = self.leaves(points)
        for signs in product((-1, 1), repeat=len(self.low)):
            empty = np.flatnonzero(self.lower[node] == self.upper[node])
            if not len(empty):
                break
            node[empty] = self.leaves(points[empty] + TIE * (self.high - self.low) * signs)
        return node


@dataclass(frozen=True)
class Patches:
    """Σ coefficients[p, i, j, …] Pᵢ(z₁) Pⱼ(z₂) …, with P Legendre's polynomials, in the patch p.

    The point x is first clipped to the tree's box. Then z = (x − centres[p]) / halves[p], clipped
    to ±OVERHANG. A leaf with no patch lies outside the domain, and gives NaN. An interface can put
    several in one leaf: p is then the first with the greatest claim, which is the same sum over
    `claims[p]`, with z that of the leaf's first patch and not clipped.
    """

    tree: BoxTree
    centres: np.ndarray
    halves: np.ndarray
    coefficients: np.ndarray
    claims: np.ndarray


def legendre(z: np.ndarray, count: int, order: int = 0) -> np.ndarray:
    """A derivative of the first polynomials, along a new last axis."""
    values = np.polynomial.legendre.legvander(z, count - 1)
    return values @ differentiation(count, order) if order else values


def differentiation(count: int, order: int) -> np.ndarray:
    """From the coefficients of a series to those of its derivative."""
    i, j = np.indices((count, count))
    return np.linalg.matrix_power((2.0 * i + 1) * (j > i) * ((j - i) % 2), order)


def contract(coefficients: np.ndarray, patches: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
    """At each point, the series of its patch, given the polynomials' values along each input."""
    values = np.empty(len(patches))
    for start in range(0, len(patches), _POINTS_AT_ONCE):
        rows = slice(start, start + _POINTS_AT_ONCE)
        sums = coefficients[patches[rows]]
        for table in tables:
            sums = table[rows, None, :] @ sums.reshape(len(sums), table.shape[1], -1)
        values[rows] = sums.ravel()
    return values


def locate(part: Patches, points: np.ndarray) -> np.ndarray:
    """The patch of each point, or −1."""
    tree, points = part.tree, np.clip(points, part.tree.low, part.tree.high)
    node = tree.filled_leaves(points)
    first, counts = tree.lower[node], tree.upper[node] - tree.lower[node]
    found, best = np.where(counts > 0, first, -1), np.full(len(points), -np.inf)
    for k in range(counts.max(initial=0)):
        rows = np.flatnonzero(counts > max(k, 1))
        z = (points[rows] - part.centres[first[rows]]) / part.halves[first[rows]]
        tables = [legendre(column, part.claims.shape[1]) for column in z.T]
        claim = contract(part.claims, first[rows] + k, tables)
        won = rows[claim > best[rows]]
        best[rows] = np.maximum(best[rows], claim)
        found[won] = first[won] + k
    return found


def local_coordinates(part: Patches, patches: np.ndarray, points: np.ndarray) -> np.ndarray:
    points = np.clip(points, part.tree.low, part.tree.high)
    return np.clip((points - part.centres[patches]) / part.halves[patches], -OVERHANG, OVERHANG)


def evaluate_patches(part: Patches, points: np.ndarray) -> np.ndarray:
    patches = locate(part, points)
    z = local_coordinates(part, patches, points)
    tables = [legendre(column, part.coefficients.shape[1]) for column in z.T]
    return np.where(patches < 0, np.nan, contract(part.coefficients, patches, tables))
