"""A box, cut in two again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgc._diagram.domains.regions import Extent
from cgc._engine.bases.patches import BoxTree

_COINCIDENT = 1e-10
"""As a share of the whole: two cuts this near are one, found by different roundings."""


@dataclass(frozen=True, eq=False)
class Partition:
    """Node k is the box from low[k] to high[k]. Unless its axis is −1 it is cut across that axis,
    into the nodes first[k] and first[k] + 1."""

    low: np.ndarray
    high: np.ndarray
    axes: np.ndarray
    first: np.ndarray

    @classmethod
    def whole(cls, low: np.ndarray, high: np.ndarray) -> "Partition":
        return cls(low[None], high[None], np.array([-1]), np.array([-1]))

    @classmethod
    def stacked(cls, parts: Sequence["Partition"], axis: int) -> "Partition":
        """Of partitions that follow one another along an axis."""
        if len(parts) == 1:
            return parts[0]
        one, two = (
            cls.stacked(p, axis) for p in (parts[: len(parts) // 2], parts[len(parts) // 2 :])
        )

        def joined(root: np.ndarray | int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.concatenate([[root], a[:1], b[:1], a[1:], b[1:]])

        axes = joined(axis, one.axes, two.axes)
        first = joined(1, one.first + 2, two.first + len(one.first) + 1)
        low, high = joined(one.low[0], one.low, two.low), joined(two.high[0], one.high, two.high)
        return cls(low, high, axes, np.where(axes < 0, -1, first))

    @cached_property
    def leaves(self) -> np.ndarray:
        return np.flatnonzero(self.axes < 0)

    @property
    def children(self) -> np.ndarray:
        return np.where(self.axes[:, None] < 0, -1, self.first[:, None] + np.arange(2))

    @cached_property
    def places(self) -> np.ndarray:
        return np.where(self.axes < 0, 0.0, self.high[self.first, self.axes])

    def tree(self, starts: np.ndarray, stops: np.ndarray) -> BoxTree:
        """With each leaf's patches from `starts` up to `stops`, which are by node."""
        lower, upper = np.where(self.axes < 0, [starts, stops], self.children.T)
        return BoxTree(self.low[0], self.high[0], self.axes, self.places, lower, upper)

    def leaves_of(self, points: np.ndarray) -> np.ndarray:
        return self.tree(self.first, self.first).leaves(points)

    def cut(self, leaves: np.ndarray, axes: np.ndarray, places: np.ndarray) -> "Partition":
        low, high = (np.repeat(corner[leaves], 2, axis=0) for corner in (self.low, self.high))
        rows = 2 * np.arange(len(leaves))
        high[rows, axes] = low[rows + 1, axes] = places
        none = np.full(len(low), -1)
        all_axes, first = np.r_[self.axes, none], np.r_[self.first, none]
        all_axes[leaves], first[leaves] = axes, len(self.axes) + rows
        return Partition(np.vstack([self.low, low]), np.vstack([self.high, high]), all_axes, first)

    def halved(self, leaves: np.ndarray, along: np.ndarray) -> "Partition":
        """Each of some leaves, halved along the axes that its row of `along` marks."""
        result = self
        for axis in range(along.shape[1]):
            chosen = along[:, axis]
            own = leaves[chosen]
            middles = (result.low[own, axis] + result.high[own, axis]) / 2
            result = result.cut(own, np.full(len(own), axis), middles)
            leaves = np.r_[leaves[~chosen], result.first[own], result.first[own] + 1]
            along = np.vstack([along[~chosen], along[chosen], along[chosen]])
        return result

    def along_edges(self, edges: Sequence[Extent]) -> "Partition":
        """Cut until no flat side of an edge passes through a leaf that the edge touches. The most
        central cut is made first, which keeps the tree shallow."""
        result, leaves, near = self, self.leaves, _COINCIDENT * (self.high[0] - self.low[0])
        starts, stops = (np.array(corners) for corners in zip(*edges, strict=True))
        while len(leaves):
            low, high = result.low[leaves, None], result.high[leaves, None]
            inside = (starts > low + near) & (stops < high - near)
            overlap = (stops > low + near) & (starts < high - near)
            touching = np.where(
                starts == stops, (starts >= low - near) & (stops <= high + near), overlap
            )
            through = (starts == stops) & inside & touching.all(axis=2, keepdims=True)
            offsets = np.where(through, np.abs(2 * starts - low - high) / (high - low), np.inf)
            best = offsets.reshape(len(leaves), -1).argmin(axis=1)
            needed = through.any(axis=(1, 2))
            edge, axes = np.divmod(best[needed], len(near))
            result = result.cut(leaves[needed], axes, starts[edge, axes])
            leaves = result.children[leaves[needed]].ravel()
        return result

    def overlapping(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of one of these boxes and a leaf that it reaches into."""
        boxes, nodes = np.arange(len(low)), np.zeros(len(low), int)
        while (inner := self.axes[nodes] >= 0).any():
            own, at = boxes[inner], nodes[inner]
            below = low[own, self.axes[at]] < self.places[at]
            above = (high[own, self.axes[at]] > self.places[at]) | ~below
            boxes = np.r_[boxes[~inner], own[below], own[above]]
            nodes = np.r_[nodes[~inner], self.first[at[below]], self.first[at[above]] + 1]
        return boxes, nodes
