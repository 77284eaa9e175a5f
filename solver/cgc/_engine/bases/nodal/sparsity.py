"""Which knots each knot is conditioned on: the sparsity of the prior's factor.

Points are ordered from coarse to fine, four times as many at each level, and derivatives come last
(Chen, Owhadi and Schäfer 2025). Given its near neighbours among the earlier knots, a knot hardly
depends on the others. The knots of one level in one tile share their neighbours, which makes all
the work dense.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from cgc._engine.bases.nodal.functionals import NodalFunctionals
from cgc._engine.bases.nodal.kd_tree import Tree
from cgc._engine.linalg.group_by import grouped
from cgc._engine.linalg.nested_dissection import Clique, Tiling
from cgc._kernels.covariance import Covariance, Site

_TILE = 80
"""About how many points a tile has in one input, coarser levels included; twice that in more.
Larger tiles share neighbours among more points, but their factorisation is cubic."""
_PATCH = 48
"""The same for the tiles of derivatives and of interpolation, in any number of inputs. It is
smaller because each point may bring several derivatives."""
_NEAR_EACH_PROBE = 6
"""The points that a probe takes from each level. Six determine a quadratic on a plane."""
_LEAF = 65
"""About how many functionals a leaf of the dissection has in one input; twice that in more. Smaller
leaves spend their time in Python, and larger ones on the zeros of a dense front."""
_FEWEST_NEIGHBOURS, _NEIGHBOURS_PER_DERIVATIVE, _MOST_DERIVATIVES = 20, 7, 4
"""Screening weakens as a kernel gets smoother: from 20 neighbours for Matérn 1/2 to 48 for 9/2. The
cap keeps the count finite for an infinitely smooth kernel."""
_COARSE_SHARE = 0.75
"""Of that count, taken from the coarser levels, whose sparser points reach further."""
_COARSEST_DEPTH = 6
"""The first level has 64 or 128 points, about one tile, which is factored with no approximation."""
_PROBES, _MOST_PROBES = 8, 64
"""A cell has this many probes times the square of its inputs, up to a cap: each enlarges its
patch."""
_OVERHANG = 0.2
"""Probes are drawn this far beyond a cell and clipped to it, so 2 coordinates in 7 lie on a
face."""


def neighbours(covariance: Covariance) -> int:
    """How many neighbours a point is conditioned on."""
    derivatives = min(covariance.kernel.roughest.derivatives, _MOST_DERIVATIVES)
    return int(_FEWEST_NEIGHBOURS + _NEIGHBOURS_PER_DERIVATIVE * derivatives)


class Supernode(NamedTuple):
    """The last `own` of some knots are conditioned on the others. `leaf` is a cell of its tile."""

    knots: np.ndarray
    own: int
    sites: list[Site]
    leaf: int


class Pattern:
    def __init__(self, knots: NodalFunctionals, tree: Tree, near: int) -> None:
        self.knots, self.tree, self.near = knots, tree, near
        self._scaled = self._in_scale(knots.points)
        self.leaves = tree.whole.cells(knots.points)
        """The smallest cell of each point."""
        self.patch_depth = tree.depth_for(len(knots.points), _PATCH)

    @cached_property
    def _levels(self) -> list[np.ndarray]:
        """Nested sets of points, up to all of them. Each has the most central of every cell."""
        levels, chosen = [], np.zeros(len(self.leaves), bool)
        for depth in range(self.tree.depth, _COARSEST_DEPTH - 1, -2)[::-1]:
            cell = self.leaves >> (self.tree.depth - depth)
            counts = np.maximum(np.bincount(cell), 1)
            distance = sum(
                np.square(x - (np.bincount(cell, x) / counts)[cell]) for x in self._scaled.T
            )
            order = np.lexsort((np.where(chosen, -1.0, distance), cell))
            chosen[order[np.unique(cell[order], return_index=True)[1]]] = True
            if 2 * chosen.sum() <= len(chosen):
                levels.append(np.flatnonzero(chosen))
        return [*levels, np.arange(len(chosen))]

    @cached_property
    def supernodes(self) -> list[Supernode]:
        found, coarse = [], np.zeros(0, int)
        size = _TILE * min(len(self.tree.scale), 2)
        for level in self._levels:
            new = np.setdiff1d(level, coarse, assume_unique=True)
            depth = self.tree.depth_for(len(level), size) if len(coarse) else 0
            above = self._nearest(coarse, self._scaled[new], int(_COARSE_SHARE * self.near))
            beside = self._nearest(new, self._scaled[new], self.near)
            for tile, rows in self._tiles(new, depth):
                near = np.unique(beside[rows])
                given = np.union1d(above[rows], near[self._cells(near, depth) < tile])
                found.append(self._supernode(given, new[rows]))
            coarse = level
        return found + list(self._of_derivatives())

    def _of_derivatives(self) -> Iterator[Supernode]:
        knots, depth = self.knots, self.patch_depth
        points = np.flatnonzero((knots.numbers[1:] >= 0).any(axis=0))
        values = self._nearest(self._levels[-1], self._scaled[points], self.near)
        for _, rows in self._tiles(points, depth):
            yield self._supernode(np.unique(values[rows]), knots.derivatives_at(points[rows]))

    @cached_property
    def patches(self) -> list[np.ndarray]:
        """For each cell at `patch_depth`, the knots that the field is interpolated from: its own,
        the values around those, and the values of each level that are nearest to probes all over
        the cell, which bridge gaps in the data."""
        points, depth, inputs = self._levels[-1], self.patch_depth, len(self.tree.scale)
        near = self._nearest(points, self._scaled, self.near)
        low, high = map(self._in_scale, self.tree.boxes(depth, self.knots.points))
        count = min(_PROBES * inputs**2, _MOST_PROBES)
        shares = np.random.default_rng(0).uniform(-_OVERHANG, 1 + _OVERHANG, (count, inputs))
        probes = (low[:, None] + (high - low)[:, None] * shares.clip(0, 1)).reshape(-1, inputs)
        far = np.hstack([self._nearest(level, probes, _NEAR_EACH_PROBE) for level in self._levels])
        tiles = dict(self._tiles(points, depth))
        patches = []
        for cell, around in enumerate(np.split(far, 2**depth)):
            own = tiles.get(cell, points[:0])
            patches.append(np.append(np.union1d(near[own], around), self.knots.derivatives_at(own)))
        return patches

    def _in_scale(self, points: np.ndarray) -> np.ndarray:
        return (points - self.knots.points.min(axis=0)) / self.tree.scale

    def _supernode(self, given: np.ndarray, own: np.ndarray) -> Supernode:
        leaf = int(np.median(self.leaves[self.knots.point[own]]))
        knots = np.concatenate([given, own])
        return Supernode(knots, len(own), self.knots.subset(given, own), leaf)

    def _nearest(self, among: np.ndarray, points: np.ndarray, count: int) -> np.ndarray:
        """For each of some scaled points, so many of the nearest `among` the pattern's own."""
        count = min(count, len(among))
        if not count or not len(points):
            return np.zeros((len(points), 0), int)
        found = KDTree(self._scaled[among]).query(points, count)[1]
        return among[found.reshape(len(points), count)]

    def _cells(self, points: np.ndarray, depth: int) -> np.ndarray:
        return self.leaves[points] >> (self.tree.depth - depth)

    def _tiles(self, points: np.ndarray, depth: int) -> Iterator[tuple[int, np.ndarray]]:
        return grouped(self._cells(points, depth))


def tiling(fields: Sequence[tuple[int, Pattern]], columns: int) -> Tiling:
    """The tree of the largest field, over a matrix in which each field starts at some column."""
    main = max((pattern for _, pattern in fields), key=lambda pattern: len(pattern.knots))
    depth = main.tree.depth_for(len(main.knots), _LEAF * min(len(main.tree.scale), 2))
    shift, leaves, cliques = main.tree.depth - depth, np.full(columns, -1), []
    for start, pattern in fields:
        shared = pattern.tree is main.tree
        if shared:
            leaves[start:][: len(pattern.knots)] = pattern.leaves[pattern.knots.point] >> shift
        cliques += [
            Clique(start + node.knots, node.own, node.leaf >> shift if shared else None)
            for node in pattern.supernodes
        ]
    return Tiling(depth, leaves, cliques)
