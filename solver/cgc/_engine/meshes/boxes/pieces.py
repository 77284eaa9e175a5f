"""The cells of a partition, and the points at which a field's residuals are taken in and on them.

A box that a surface passes through is cut: it has a cell for each material. Lines are cast through
each such cell. Gauss points on their stretches fill it, and their ends lie on the surface.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from cgc._engine.bases.boxes import Cells
from cgc._engine.bases.patches import legendre
from cgc._engine.compile.pde.geometry import OUTSIDE, Geometry
from cgc._engine.compile.pde.lines import cast, lines_along, tensor_grid
from cgc._engine.meshes.boxes.partition import Partition

_SURVEY = {1: 17, 2: 13, 3: 7}
"""Lines along each side of a box, and samples on each, that find its materials."""
_MORE_IF_RAGGED = {1: 0, 2: 2, 3: 0}
"""Further points along a face that a surface cuts short. In three dimensions they would make a
factor cost five times as much."""
_NUDGE, _NUDGE_ROUNDINGS = 1e-9, 64
"""A point on a face lies this share of its box inside it, or so many roundings if that is more.
Each formula then takes the value of that side."""
_NEAR = 0.6
"""A level may cross a box if it comes nearer to 0, at the box's corners, middles and centre, than
this share of its range over them."""


class Quadrature(NamedTuple):
    """Points with their `cells`. A `weight` is a point's share of its cell's box."""

    points: np.ndarray
    cells: np.ndarray
    weights: np.ndarray


class Crossings(NamedTuple):
    """Pairs of points on both sides of a surface, the first in `cells`. A `weight` is the share of
    a face of that cell's box that a pair stands for."""

    inner: np.ndarray
    outer: np.ndarray
    cells: np.ndarray
    weights: np.ndarray

    def where(self, chosen: np.ndarray) -> "Crossings":
        return Crossings(*(array[chosen] for array in self))


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True, eq=False)
class _Found:
    """The cells, sorted by leaf, with the bounding box of each one's material."""

    leaves: np.ndarray
    materials: np.ndarray
    low: np.ndarray
    high: np.ndarray
    anchors: np.ndarray
    is_cut: np.ndarray
    grazed: np.ndarray
    """The leaves with no cell that a surface may yet touch."""


class Pieces:
    """Each cell has `count` Gauss points along each axis, and two more if it is cut."""

    def __init__(self, geometry: Geometry, partition: Partition, count: int) -> None:
        self.geometry, self.partition, self.count = geometry, partition, count
        self._found = found = self._survey()
        self.leaves, self.materials, self.is_cut = found.leaves, found.materials, found.is_cut
        self.anchors = found.anchors
        self.low, self.high = partition.low[self.leaves], partition.high[self.leaves]
        """Of each cell's box."""
        nodes = np.arange(len(partition.axes))
        self._starts = np.searchsorted(self.leaves, nodes)
        self._stops = np.searchsorted(self.leaves, nodes, "right")

    def nudges(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        largest = np.maximum(np.abs(self.geometry.low), np.abs(self.geometry.high))
        return np.maximum(_NUDGE * (high - low), _NUDGE_ROUNDINGS * np.spacing(largest))

    def _survey(self) -> _Found:
        geometry, leaves = self.geometry, self.partition.leaves
        low, high = self.partition.low[leaves], self.partition.high[leaves]
        nudge, dimension = self.nudges(low, high), low.shape[1]
        near = np.zeros(len(leaves), bool)
        for level in [] if geometry.is_aligned else geometry.levels:
            unit = tensor_grid(np.linspace(0, 1, 3), dimension)
            points = low[:, None] + unit * (high - low)[:, None]
            values = level(points.reshape(-1, dimension)).reshape(len(leaves), -1)
            near |= np.abs(values).min(axis=1) <= _NEAR * np.ptp(values, axis=1)
        centres = (low + high) / 2
        boxes, materials = [np.flatnonzero(~near)], [geometry.materials(centres[~near])]
        starts, stops = [centres[~near]], [centres[~near]]
        nodes = np.linspace(0, 1, _SURVEY[dimension])
        for axis in range(dimension if near.any() else 0):
            ends = lines_along(axis, (low + nudge)[near], (high - nudge)[near], nodes)
            found = cast(geometry, *ends, len(nodes))
            boxes.append(np.flatnonzero(near)[found.lines // len(nodes) ** (dimension - 1)])
            materials.append(found.materials)
            starts.append(found.starts)
            stops.append(found.stops)
        box, material = np.concatenate(boxes), np.concatenate(materials)
        first, last = np.vstack(starts), np.vstack(stops)
        order = np.lexsort((((last - first) / (high - low)[box]).sum(axis=1), material, box))
        box, material, first, last = box[order], material[order], first[order], last[order]
        opens = np.flatnonzero(np.r_[True, (np.diff(box) != 0) | (np.diff(material) != 0)])
        longest = np.r_[opens[1:], len(box)] - 1
        box, material = box[opens], material[opens]
        is_cut = np.bincount(box)[box] > 1
        frame = np.minimum.reduceat(first, opens), np.maximum.reduceat(last, opens)
        own_low, own_high = (
            np.where(is_cut[:, None], f, b[box]) for f, b in zip(frame, (low, high), strict=True)
        )
        anchors = np.where(is_cut[:, None], (first + last)[longest] / 2, centres[box])
        # What a surface only grazes has no width that points could be put in.
        kept = (material != OUTSIDE) & (own_high - own_low > 1e3 * nudge[box]).all(axis=1)
        own = leaves[box[kept]]
        frames = own_low[kept], own_high[kept]
        grazed = np.setdiff1d(leaves[near], own)
        return _Found(own, material[kept], *frames, anchors[kept], is_cut[kept], grazed)

    def cells_of(self, points: np.ndarray) -> np.ndarray:
        """The cell that holds each point, or −1."""
        nodes = self.partition.leaves_of(points)
        starts, stops = self._starts[nodes], self._stops[nodes]
        within = ((points >= self.geometry.low) & (points <= self.geometry.high)).all(axis=1)
        found = np.where((starts < stops) & within, starts, -1)
        rows = np.flatnonzero((found >= 0) & self.is_cut[np.minimum(starts, len(self.leaves) - 1)])
        materials, found[rows] = self.geometry.materials(points[rows]) if len(rows) else rows, -1
        for k in range((stops - starts)[rows].max(initial=0)):
            cell = np.minimum(starts[rows] + k, stops[rows] - 1)
            found[rows] = np.where(self.materials[cell] == materials, cell, found[rows])
        return found

    def cells(self, degree: int) -> Cells:
        """A grazed leaf borrows the cells of the nearest leaf that has some."""
        centres, halves, anchors = (
            (self.low + self.high) / 2,
            (self.high - self.low) / 2,
            self._found.anchors,
        )
        starts, stops = self._starts.copy(), self._stops.copy()
        whole = self.geometry.high - self.geometry.low
        for leaf in self._found.grazed:
            middle = (self.partition.low[leaf] + self.partition.high[leaf]) / 2
            beyond = (middle - np.clip(middle, self._found.low, self._found.high)) / whole
            nearest = self.leaves[np.square(beyond).sum(axis=1).argmin()]
            starts[leaf], stops[leaf] = self._starts[nearest], self._stops[nearest]
        tree = self.partition.tree(starts, stops)
        return Cells(tree, centres, halves, self._claims(degree), anchors, self.cells_of)

    def _claims(self, degree: int) -> np.ndarray:
        """A cell claims a point by the least of the levels that part it from the others of its
        leaf, each signed to be positive on its side."""
        dimension, nodes = self.low.shape[1], gauss(degree + 1)[0]
        claims = np.zeros((len(self.leaves), *(degree + 1,) * dimension))
        shared = np.flatnonzero((self._stops - self._starts)[self.leaves] > 1)
        if not len(shared):
            return claims
        unit, differing = tensor_grid(nodes, dimension), np.zeros(len(self._starts), np.int64)
        np.bitwise_or.at(
            differing, self.leaves, self.materials ^ self.materials[self._starts[self.leaves]]
        )
        points = self.low[shared, None] + unit * (self.high - self.low)[shared, None]
        least = np.full((len(shared), len(unit)), np.inf)
        for k, level in enumerate(self.geometry.levels):
            if (rows := np.flatnonzero(differing[self.leaves[shared]] >> k & 1)).size:
                values = level(points[rows].reshape(-1, dimension)).reshape(len(rows), -1)
                sides = 2 * (self.materials[shared[rows], None] >> k & 1) - 1
                scale = np.abs(values).max(axis=1, keepdims=True) + 1e-300
                least[rows] = np.minimum(least[rows], sides * values / scale)
        inverse = whole = np.linalg.inv(legendre(2 * nodes - 1, degree + 1))
        for _ in range(dimension - 1):
            whole = np.kron(whole, inverse)
        claims[shared] = (least @ whole.T).reshape(-1, *claims.shape[1:])
        return claims

    @cached_property
    def _cut_points(self) -> tuple[list[Quadrature], list[Crossings]]:
        """Each cell is filled by lines along the axis on which the most end at a surface."""
        cut, dimension = np.flatnonzero(self.is_cut), self.low.shape[1]
        nodes, weights = gauss(self.count + 2)
        size, nudge = self.high - self.low, self.nudges(self.low, self.high)
        across = tensor_grid(weights, dimension - 1).prod(axis=1)
        filled, crossings, scores = [], [], []
        for axis in range(dimension if len(cut) else 0):
            low, high = self._found.low[cut].copy(), self._found.high[cut].copy()
            margin = (high - low)[:, axis] / 2
            low[:, axis] = np.maximum(low[:, axis] - margin, (self.low + nudge)[cut, axis])
            high[:, axis] = np.minimum(high[:, axis] + margin, (self.high - nudge)[cut, axis])
            found = cast(self.geometry, *lines_along(axis, low, high, nodes), _SURVEY[dimension])
            index, line = np.divmod(found.lines, len(across))
            cells, own = cut[index], found.materials == self.materials[cut[index]]
            shares = (
                np.delete((high - low) / size[cut], axis, axis=1).prod(axis=1)[index] * across[line]
            )
            onward = np.flatnonzero(found.lines[1:] == found.lines[:-1])
            for mine, other, inner, outer in (
                (onward, onward + 1, found.stops, found.starts),
                (onward + 1, onward, found.starts, found.stops),
            ):
                pairs = Crossings(
                    inner[mine], outer[other], cells[mine], shares[mine] / np.sqrt(dimension)
                )
                crossings.append(pairs.where(own[mine]))
            reach = (found.stops - found.starts)[own]
            points = found.starts[own, None] + nodes[:, None] * reach[:, None]
            lengths = reach[:, axis] / size[cells[own], axis]
            volumes = np.outer(shares[own] * lengths, weights).ravel()
            filled.append(
                Quadrature(
                    points.reshape(-1, dimension), np.repeat(cells[own], len(nodes)), volumes
                )
            )
            scores.append(
                sum(np.bincount(c.cells, c.weights, len(size)) for c in crossings[-2:])
                + np.bincount(cells[own], minlength=len(size)).clip(0, 1)
            )
        best = np.argmax(scores, axis=0) if scores else cut
        return [
            Quadrature(*(a[best[q.cells] == axis] for a in q)) for axis, q in enumerate(filled)
        ], crossings

    @cached_property
    def quadrature(self) -> Quadrature:
        whole, dimension = np.flatnonzero(~self.is_cut), self.low.shape[1]
        unit, weights = (tensor_grid(each, dimension) for each in gauss(self.count))
        points = self.low[whole, None] + unit * (self.high - self.low)[whole, None]
        plain = (
            points.reshape(-1, dimension),
            np.repeat(whole, len(unit)),
            np.tile(weights.prod(axis=1), len(whole)),
        )
        return Quadrature(*map(np.concatenate, zip(plain, *self._cut_points[0], strict=True)))

    @cached_property
    def volumes(self) -> np.ndarray:
        """That which each point of the quadrature stands for."""
        return self.quadrature.weights * (self.high - self.low).prod(axis=1)[self.quadrature.cells]

    @property
    def surface(self) -> Crossings | None:
        """Where cells end at a surface inside their box."""
        parts = self._cut_points[1]
        return Crossings(*map(np.concatenate, zip(*parts, strict=True))) if parts else None

    def faces(self, axis: int, side: int, count: int, wrapped: bool = False) -> Crossings:
        """On the lower (−1) or upper (1) face of each cell, with `count` points along each side of
        what it shares with a neighbour. `wrapped` gives only those at the end of the domain, with
        its other end beyond them."""
        geometry, partition, dimension = self.geometry, self.partition, self.low.shape[1]
        planes = (self.high if side > 0 else self.low)[:, axis]
        end, other_end = (geometry.high[axis], geometry.low[axis])[::side]
        cells = np.flatnonzero(planes == end) if wrapped else np.arange(len(planes))
        beyond = np.full(len(planes), other_end) if wrapped else planes
        low, high = self._found.low[cells].copy(), self._found.high[cells].copy()
        low[:, axis] = high[:, axis] = np.nextafter(beyond[cells], side * np.inf)
        index, leaves = partition.overlapping(low, high)
        cells, low, high = (
            cells[index],
            np.maximum(low[index], partition.low[leaves]),
            np.minimum(high[index], partition.high[leaves]),
        )
        is_end = (planes[cells] == end) & (not wrapped)
        starts, stops = self._starts[leaves], self._stops[leaves]
        ragged = self.is_cut[cells] | (
            ~is_end & (starts < stops) & self.is_cut[np.minimum(starts, len(planes) - 1)]
        )
        shares = np.delete((high - low) / (self.high - self.low)[cells], axis, axis=1)
        needed = (ragged | is_end | (starts == stops) | (side > 0)) & (shares > _NUDGE).all(axis=1)
        inward = self.nudges(self.low[cells], self.high[cells])[:, axis]
        outward = self.nudges(partition.low[leaves], partition.high[leaves])[:, axis]
        parts = []
        for rows, points_along in (
            (needed & ~ragged, count),
            (needed & ragged, count + _MORE_IF_RAGGED[dimension]),
        ):
            unit, weights = (tensor_grid(each, dimension - 1) for each in gauss(points_along))
            unit = np.insert(unit, axis, 0.0, axis=1)
            inner = low[rows, None] + unit * (high - low)[rows, None]
            outer = inner.copy()
            inner[:, :, axis] = (planes[cells] - side * inward)[rows, None]
            outer[:, :, axis] = (beyond[cells] + side * outward)[rows, None]
            areas = np.outer(shares[rows].prod(axis=1), weights.prod(axis=1)).ravel()
            parts.append(
                (
                    inner.reshape(-1, dimension),
                    outer.reshape(-1, dimension),
                    np.repeat(cells[rows], len(unit)),
                    areas,
                )
            )
        found = Crossings(*map(np.concatenate, zip(*parts, strict=True)))
        return (
            found.where(self.cells_of(found.inner) == found.cells) if self.is_cut.any() else found
        )
