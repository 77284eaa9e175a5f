"""A solve's first partition: cut along the edges, and fine enough to show each curve."""

from collections.abc import Iterator

import numpy as np

from cgc._engine.compile.pde.geometry import TIME, Geometry
from cgc._engine.compile.pde.lines import cast, lines_along, tensor_grid
from cgc._engine.meshes.boxes.partition import Partition

_FIRST_BOXES = {1: 8, 2: 2, 3: 2}
"""Along each axis, by the number of coordinates."""
_LONGEST, _THINNEST = 2.0, 30.0
"""In space a box is halved while it is more than twice as long as the domain is wide, unless the
domain is so thin that its coordinates are likely to have different units."""
_SCAN = {2: 192, 3: 32}
"""Lines along each side, and samples on each, with which the surfaces of steps are sought."""
_FACE_POINTS = {2: 64, 3: 24}
"""Along each parameter of a face."""
_LEAST_ALIGNMENT = 0.88
"""The length of the mean of a surface's unit normals in a box. A quarter of a circle has 0.9."""
_MOST_ROUNDS = 24
"""They reach a hole that is a ten-millionth of the domain."""


def first_partition(geometry: Geometry) -> Partition:
    partition = Partition.whole(geometry.low, geometry.high)
    partition = partition.along_edges(geometry.edges) if geometry.edges else partition
    size = geometry.high - geometry.low
    longest = size / _FIRST_BOXES[len(size)]
    space = np.array([name != TIME for name in geometry.coordinates])
    if space.sum() > 1 and size[space].max() < _THINNEST * size[space].min():
        longest[space] = np.minimum(longest[space], _LONGEST * size[space].min())
    while (along := _sizes(partition) > np.nextafter(1.001 * longest, np.inf)).any():
        partition = partition.halved(partition.leaves, along)
    surfaces = [] if geometry.is_aligned else list(_surfaces(geometry))
    for _ in range(_MOST_ROUNDS):
        along = np.zeros(partition.low.shape, bool)
        for points, normals in surfaces:
            along |= _bending(partition, points, normals)
        if not along.any():
            break
        partition = partition.halved(partition.leaves, along[partition.leaves])
    return partition


def _sizes(partition: Partition) -> np.ndarray:
    return (partition.high - partition.low)[partition.leaves]


def _surfaces(geometry: Geometry) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Points on each surface that is not aligned, and its normals there."""
    dimension, low, high = len(geometry.low), geometry.low, geometry.high
    nodes = (np.arange(_FACE_POINTS[dimension]) + 0.5) / _FACE_POINTS[dimension]
    for face in (f for region in geometry.regions for f in region.faces if not f.is_aligned):
        points, normals = face.chart(tensor_grid(nodes, dimension - 1))
        inside = ((points >= low) & (points <= high)).all(axis=1)
        yield points[inside], normals[inside]
    nodes = (np.arange(_SCAN[dimension]) + 0.5) / _SCAN[dimension]
    for axis in range(dimension if geometry.steps else 0):
        found = cast(geometry, *lines_along(axis, low[None], high[None], nodes), len(nodes))
        crossing = (found.lines[1:] == found.lines[:-1]) & (
            np.minimum(found.materials[1:], found.materials[:-1]) >= 0
        )
        changes = (found.materials[1:] ^ found.materials[:-1])[crossing]
        for bit in len(geometry.regions) + np.arange(len(geometry.steps)):
            points = found.stops[:-1][crossing][changes == 1 << bit]
            yield points, geometry.normals(points, np.full(len(points), 1 << bit))


def _bending(partition: Partition, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """By node, the axes along which to halve it because a surface turns too far in it."""
    nodes, shape = partition.leaves_of(points), partition.low.shape
    sums, squares = np.zeros(shape), np.zeros(shape)
    np.add.at(sums, nodes, normals)
    np.add.at(squares, nodes, normals**2)
    counts = np.bincount(nodes, minlength=shape[0])
    bent = np.linalg.norm(sums, axis=1) < _LEAST_ALIGNMENT * counts
    # A cylinder's normals have no part along its axis, which is then left whole.
    return bent[:, None] & (squares > 0)
