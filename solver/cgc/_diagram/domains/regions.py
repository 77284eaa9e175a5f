"""Regions of space: what is inside each, and the faces that bound it. Points are rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

Chart = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From points of the unit cube to points of a face, and the outward unit normals there."""


@dataclass(frozen=True)
class Face:
    """It may reach beyond the region's boundary, where a hole cuts it."""

    names: frozenset[str]
    chart: Chart


@dataclass(frozen=True)
class Region:
    coordinates: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    depth: Callable[[np.ndarray], np.ndarray]
    """Positive inside and negative outside: near the boundary, the distance to it over the size."""
    faces: tuple[Face, ...]
    holes: int = 0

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

    faces = tuple(
        Face(frozenset([f"{name}_{end}"]), partial(chart, axis, sign))
        for axis, name in enumerate(coordinates)
        for end, sign in (("min", -1), ("max", 1))
    )
    return Region(coordinates, low, high, depth, faces)


def disc(coordinates: tuple[str, ...], centre: np.ndarray, radius: float) -> Region:
    def depth(points: np.ndarray) -> np.ndarray:
        return 1 - np.linalg.norm(points - centre, axis=1) / radius

    def chart(unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        normals = np.hstack([np.cos(2 * np.pi * unit), np.sin(2 * np.pi * unit)])
        return centre + radius * normals, normals

    return Region(coordinates, centre - radius, centre + radius, depth, (Face(frozenset(), chart),))


def polygon(coordinates: tuple[str, ...], corners: np.ndarray) -> Region:
    low, high = corners.min(axis=0), corners.max(axis=0)
    size = high - low
    edges = np.roll(corners, -1, axis=0) - corners
    offsets = corners - low
    turn = np.sign(np.sum(offsets[:, 0] * edges[:, 1] - offsets[:, 1] * edges[:, 0]))

    def depth(points: np.ndarray) -> np.ndarray:
        distance = np.full(len(points), np.inf)
        inside = np.zeros(len(points), dtype=bool)
        scaled = (points - low) / size
        starts = offsets / size
        for start, stop in zip(starts, np.roll(starts, -1, axis=0), strict=True):
            edge, offset = stop - start, scaled - start
            along = np.clip(offset @ edge / (edge @ edge), 0, 1)
            distance = np.minimum(distance, np.linalg.norm(offset - np.outer(along, edge), axis=1))
            # A ray from a point inside crosses the outline an odd number of times.
            level = (scaled[:, 1] >= start[1]) != (scaled[:, 1] >= stop[1])
            inside ^= level & ((offset[:, 1] * edge[0] > offset[:, 0] * edge[1]) == (edge[1] > 0))
        return np.where(inside, distance, -distance)

    def chart(index: int, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        edge = edges[index]
        normal = turn * np.array([edge[1], -edge[0]]) / np.linalg.norm(edge)
        return corners[index] + unit * edge, np.tile(normal, (len(unit), 1))

    faces = tuple(Face(frozenset([f"edge{i + 1}"]), partial(chart, i)) for i in range(len(corners)))
    return Region(coordinates, low, high, depth, faces)


def difference(whole: Region, hole: Region) -> Region:
    """The hole has the same coordinates, in any order."""
    there = [whole.coordinates.index(name) for name in hole.coordinates]
    back = np.argsort(there)

    def depth(points: np.ndarray) -> np.ndarray:
        return np.minimum(whole.depth(points), -hole.depth(points[:, there]))

    def chart(face: Face, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, normals = face.chart(unit)
        return points[:, back], -normals[:, back]

    names = frozenset(["holes", f"hole{whole.holes + 1}"])
    faces = whole.faces + tuple(Face(names, partial(chart, face)) for face in hole.faces)
    return Region(whole.coordinates, whole.low, whole.high, depth, faces, whole.holes + 1)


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

    faces = [Face(face.names, partial(of_first, face)) for face in first.faces]
    faces += [Face(face.names, partial(of_second, face)) for face in second.faces]
    return Region(
        first.coordinates + second.coordinates,
        np.concatenate([first.low, second.low]),
        np.concatenate([first.high, second.high]),
        depth,
        tuple(faces),
        first.holes + second.holes,
    )
