"""A k-d tree of fixed depth, whose cells are the tiles of the sparse route."""

from dataclasses import dataclass

import numpy as np

from cgc._engine.bases.portable import Cuts

_POINTS_IN_LEAF = 4
"""Each level of the coarse-to-fine order has four times the points of the one before, so one point
from each leaf makes the last level but one."""
_NEARLY_LONGEST = 0.9
"""Sides within a tenth of the longest count as tied: scattered points never quite fill a cell."""


@dataclass(frozen=True, eq=False)
class Tree:
    """`scale` is the unit of distance along each input."""

    scale: np.ndarray
    whole: Cuts

    @property
    def depth(self) -> int:
        return len(self.whole.axes).bit_length()

    def cuts(self, depth: int) -> Cuts:
        return Cuts(self.whole.axes[: 2**depth - 1], self.whole.places[: 2**depth - 1])

    def boxes(self, depth: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest corner of each cell, within the range of some points."""
        least, most = points.min(axis=0), points.max(axis=0)
        low, high = least[None], most[None]
        for cells in 2 ** np.arange(depth):
            nodes, left = slice(cells - 1, 2 * cells - 1), 2 * np.arange(cells)
            low, high = low.repeat(2, axis=0), high.repeat(2, axis=0)
            axes = self.whole.axes[nodes]
            high[left, axes] = low[left + 1, axes] = self.whole.places[nodes]
        return low.clip(least, most), high.clip(least, most)

    def depth_for(self, points: int, tile: int) -> int:
        """The depth at which so many points make tiles of about this size."""
        return int(np.clip(round(np.log2(points / tile)), 0, self.depth))


def grow_tree(points: np.ndarray, scale: np.ndarray) -> Tree:
    """Split each cell at the median of its longest side, down to about `_POINTS_IN_LEAF` points."""
    axes, places = [np.zeros(0, int)], [np.zeros(0)]
    cell = np.zeros(len(points), int)
    for depth in range(round(np.log2(len(points) / _POINTS_IN_LEAF))):
        filled, starts, counts = np.unique(cell, return_index=True, return_counts=True)
        sides = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        axis, place = np.zeros(2**depth, int), np.zeros(2**depth)
        axis[filled] = _longest(sides / scale)
        along = points[np.arange(len(points)), axis[cell]]
        order = np.lexsort((along, cell))
        points, along = points[order], along[order]
        median, last = along[starts + (counts - 1) // 2], along[starts + counts - 1]
        place[filled] = np.minimum(median, np.nextafter(last, -np.inf))
        right = along > place[cell]
        # The cut goes halfway between the two sides, unless they are too close for rounding.
        first = starts + counts - np.add.reduceat(right, starts, dtype=int)
        halfway = (along[np.maximum(first - 1, starts)] + along[first]) / 2
        place[filled] = np.where(halfway < along[first], halfway, place[filled])
        cell = 2 * cell + right
        axes.append(axis)
        places.append(place)
    return Tree(scale, Cuts(np.concatenate(axes), np.concatenate(places)))


def _longest(sides: np.ndarray) -> np.ndarray:
    """The first that is nearly the longest, so that square cells are all cut the same way."""
    return np.argmax(sides >= _NEARLY_LONGEST * sides.max(axis=1, keepdims=True), axis=1)
