"""Regions of space: what is inside each, and the faces that bound it. Points are rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

Chart = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From points of the unit cube to points of a face, and the outward unit normals there."""
Projection = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From points to their distances from a face, over the region's size, and its normals there."""
Extent = tuple[np.ndarray, np.ndarray]
"""The low and the high corner of a box, which may be flat."""


@dataclass(frozen=True)
class Face:
    """It may reach beyond the region's boundary, where a hole cuts it."""

    names: frozenset[str]
    chart: Chart
    project: Projection
    is_aligned: bool
    """Whether it lies in a plane in which one coordinate is constant."""


@dataclass(frozen=True)
class Region:
    coordinates: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    depth: Callable[[np.ndarray], np.ndarray]
    """Positive inside and negative outside: near the boundary, the distance to it over the size."""
    faces: tuple[Face, ...]
    holes: int = 0
    edges: tuple[Extent, ...] = ()
    """Its aligned faces and its corners. A mesh of boxes is cut along each where it is flat."""

    def spread(self, unit: np.ndarray) -> np.ndarray:
        """From the unit cube to the bounding box."""
        return self.low + unit * (self.high - self.low)


def box(coordinates: tuple[str, ...], low: np.ndarray, high: np.ndarray) -> Region:
    def depth(points: np.ndarray) -> np.ndarray:
        return (np.minimum(points - low, high - points) / (high - low)).min(axis=1)

    def chart(axis: int, sign: int, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = low + np.insert(unit, axis, 0.0, axis=1) * (high - low)
        points[:, axis] = (high if sign > 0 else low)[axis]
        normals = np.zeros_like(points)
        normals[:, axis] = sign
        return points, normals

    def side(axis: int, sign: int) -> Extent:
        flat, place = np.arange(len(low)) == axis, high if sign > 0 else low
        return np.where(flat, place, low), np.where(flat, place, high)

    def project(axis: int, sign: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = (points - np.clip(points, *side(axis, sign))) / (high - low)
        normal = sign * np.eye(len(low))[axis] + 0.0
        return np.abs(offsets).max(axis=1), np.broadcast_to(normal, points.shape)

    ends = [(axis, sign) for axis in range(len(low)) for sign in (-1, 1)]
    faces = tuple(
        Face(
            frozenset([f"{coordinates[axis]}_{'max' if sign > 0 else 'min'}"]),
            partial(chart, axis, sign),
            partial(project, axis, sign),
            True,
        )
        for axis, sign in ends
    )
    return Region(coordinates, low, high, depth, faces, edges=tuple(side(*end) for end in ends))


def disc(coordinates: tuple[str, ...], centre: np.ndarray, radius: float) -> Region:
    def depth(points: np.ndarray) -> np.ndarray:
        return 1 - np.linalg.norm(points - centre, axis=1) / radius

    def chart(unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        normals = np.hstack([np.cos(2 * np.pi * unit), np.sin(2 * np.pi * unit)])
        return centre + radius * normals, normals

    def project(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reach = np.linalg.norm(points - centre, axis=1, keepdims=True)
        return np.abs(depth(points)), (points - centre) / np.where(reach > 0, reach, 1)

    circle = Face(frozenset(), chart, project, False)
    return Region(coordinates, centre - radius, centre + radius, depth, (circle,))


def polygon(coordinates: tuple[str, ...], corners: np.ndarray) -> Region:
    low, high = corners.min(axis=0), corners.max(axis=0)
    size = high - low
    edges = np.roll(corners, -1, axis=0) - corners
    offsets = corners - low
    turn = np.sign(np.sum(offsets[:, 0] * edges[:, 1] - offsets[:, 1] * edges[:, 0]))

    def to_edge(edge: np.ndarray, offset: np.ndarray) -> np.ndarray:
        along = np.clip(offset @ edge / (edge @ edge), 0, 1)
        return np.hypot(offset[:, 0] - along * edge[0], offset[:, 1] - along * edge[1])

    def depth(points: np.ndarray) -> np.ndarray:
        distance = np.full(len(points), np.inf)
        inside = np.zeros(len(points), dtype=bool)
        scaled = (points - low) / size
        starts = offsets / size
        for start, stop in zip(starts, np.roll(starts, -1, axis=0), strict=True):
            edge, offset = stop - start, scaled - start
            distance = np.minimum(distance, to_edge(edge, offset))
            # A ray from a point inside crosses the outline an odd number of times.
            level = (scaled[:, 1] >= start[1]) != (scaled[:, 1] >= stop[1])
            inside ^= level & ((offset[:, 1] * edge[0] > offset[:, 0] * edge[1]) == (edge[1] > 0))
        return np.where(inside, distance, -distance)

    def chart(index: int, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edge = edges[index]
        normal = turn * np.array([edge[1], -edge[0]]) / np.linalg.norm(edge)
        return corners[index] + unit * edge, np.tile(normal, (len(unit), 1))

    def project(index: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance = to_edge(edges[index] / size, (points - corners[index]) / size)
        return distance, chart(index, np.zeros((len(points), 1)))[1]

    faces = tuple(
        Face(frozenset([f"edge{i + 1}"]), partial(chart, i), partial(project, i), not edge.all())
        for i, edge in enumerate(edges)
    )
    ends = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    aligned = [(np.minimum(a, b), np.maximum(a, b)) for a, b in ends if (a == b).any()]
    flat = (*aligned, *((corner, corner) for corner in corners))
    return Region(coordinates, low, high, depth, faces, edges=flat)


def difference(whole: Region, hole: Region) -> Region:
    """The hole has the same coordinates, in any order."""
    hole = reordered(hole, whole.coordinates)

    def depth(points: np.ndarray) -> np.ndarray:
        return np.minimum(whole.depth(points), -hole.depth(points))

    def chart(face: Face, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, normals = face.chart(unit)
        return points, -normals

    def project(face: Face, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, normals = face.project(points)
        return distance, -normals

    names = frozenset(["holes", f"hole{whole.holes + 1}"])
    faces = whole.faces + tuple(
        Face(names, partial(chart, face), partial(project, face), face.is_aligned)
        for face in hole.faces
    )
    edges = whole.edges + hole.edges
    return Region(whole.coordinates, whole.low, whole.high, depth, faces, whole.holes + 1, edges)


def reordered(region: Region, coordinates: tuple[str, ...]) -> Region:
    """The same region, for points that have its coordinates in another order. Its faces' charts
    keep the order of their parameters."""
    there = [coordinates.index(name) for name in region.coordinates]
    back = np.argsort(there)

    def chart(face: Face, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, normals = face.chart(unit)
        return points[:, back], normals[:, back]

    def project(face: Face, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, normals = face.project(points[:, there])
        return distance, normals[:, back]

    return Region(
        coordinates,
        region.low[back],
        region.high[back],
        lambda points: region.depth(points[:, there]),
        tuple(
            replace(f, chart=partial(chart, f), project=partial(project, f)) for f in region.faces
        ),
        region.holes,
        tuple((low[back], high[back]) for low, high in region.edges),
    )


def product(first: Region, second: Region) -> Region:
    cut = len(first.coordinates)

    def depth(points: np.ndarray) -> np.ndarray:
        return np.minimum(first.depth(points[:, :cut]), second.depth(points[:, cut:]))

    def of_first(face: Face, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, normals = face.chart(unit[:, : cut - 1])
        rest = second.spread(unit[:, cut - 1 :])
        return np.hstack([points, rest]), np.hstack([normals, np.zeros_like(rest)])

    def of_second(face: Face, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, normals = face.chart(unit[:, cut:])
        rest = first.spread(unit[:, :cut])
        return np.hstack([rest, points]), np.hstack([np.zeros_like(rest), normals])

    def project(face: Face, leads: bool, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, rest = slice(None, cut), slice(cut, None)
        own, rest, other = (own, rest, second) if leads else (rest, own, first)
        normals = np.zeros(points.shape)
        distance, normals[:, own] = face.project(points[:, own])
        return np.maximum(distance, -other.depth(points[:, rest])), normals

    faces = [
        replace(face, chart=partial(chart, face), project=partial(project, face, leads))
        for part, chart, leads in ((first, of_first, True), (second, of_second, False))
        for face in part.faces
    ]
    edges = [(np.r_[low, second.low], np.r_[high, second.high]) for low, high in first.edges]
    edges += [(np.r_[first.low, low], np.r_[first.high, high]) for low, high in second.edges]
    return Region(
        first.coordinates + second.coordinates,
        np.concatenate([first.low, second.low]),
        np.concatenate([first.high, second.high]),
        depth,
        tuple(faces),
        first.holes + second.holes,
        tuple(edges),
    )
