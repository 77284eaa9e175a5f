"""Well-spread points inside a region and on its faces. Nothing here is random."""

from collections.abc import Callable, Sequence

import numpy as np

from cgc._diagram.domains.regions import Face, Region

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
TOLERANCE = 1e-9
"""The depth within which a point counts as on the boundary."""

_PROBES = 4096
_BATCH = 1 << 20

Accept = Callable[[np.ndarray], np.ndarray]
"""Which points of the unit cube to keep."""


def interior_points(region: Region, count: int, grid: bool) -> np.ndarray:
    lengths = (region.high - region.low) * _metric(region)
    return region.spread(_fill(_inside(region), lengths, count, grid))


def boundary_points(
    region: Region, faces: Sequence[Face], count: int, grid: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Points and normals, shared among the faces by their size, with at least one on each."""
    dimension = len(region.coordinates) - 1
    lengths = [_face_lengths(region, face) for face in faces]
    shares = [_share(_exposed(region, face), dimension) for face in faces]
    sizes = np.array([np.prod(sides) * share for sides, share in zip(lengths, shares, strict=True)])
    spare = max(count - len(faces), 0)
    counts = 1 + np.diff(np.round(spare * np.cumsum([0, *sizes]) / sizes.sum())).astype(int)
    found = [
        face.chart(_fill(_exposed(region, face), sides, number, grid))
        for face, sides, number in zip(faces, lengths, counts, strict=True)
    ]
    # Adding 0 turns the -0 of a flipped normal into 0.
    return np.vstack([points for points, _ in found]), np.vstack([n for _, n in found]) + 0.0


def has_interior(region: Region) -> bool:
    return _share(_inside(region), len(region.coordinates)) > 0


def is_exposed(region: Region, face: Face) -> bool:
    """Whether any of the face is left on the boundary."""
    return _share(_exposed(region, face), len(region.coordinates) - 1) > 0


def _inside(region: Region) -> Accept:
    return lambda unit: region.depth(region.spread(unit)) > TOLERANCE


def _exposed(region: Region, face: Face) -> Accept:
    """A point is on the boundary if a small step inward leads inside, and one outward does not."""

    def accept(unit: np.ndarray) -> np.ndarray:
        points, normals = face.chart(unit)
        size = region.high - region.low
        direction = normals * size
        step = 1e-7 * size * direction / np.linalg.norm(direction, axis=1, keepdims=True)
        return (region.depth(points - step) > 0) & (region.depth(points + step) < 0)

    return accept


def _metric(region: Region) -> np.ndarray:
    """Factors that make coordinates comparable. Space keeps its shape; time has its own unit."""
    size = region.high - region.low
    space = np.array([name != "t" for name in region.coordinates])
    if not space.any() or size[space].max() > 100 * size[space].min():
        return 1 / size
    return np.where(space, 1 / np.exp(np.log(size[space]).mean()), 1 / size)


def _face_lengths(region: Region, face: Face) -> np.ndarray:
    dimension, step = len(region.coordinates) - 1, 1e-3
    points, _ = face.chart(0.5 + step * np.eye(dimension + 1, dimension, k=-1))
    return np.linalg.norm((points[1:] - points[0]) * _metric(region), axis=1) / step


def _share(accept: Accept, dimension: int) -> float:
    return float(accept(_halton(0, _PROBES if dimension else 1, dimension)).mean())


def _halton(start: int, count: int, dimension: int) -> np.ndarray:
    """Each coordinate is the point's index written in a prime base, mirrored about the point."""
    points = np.zeros((count, dimension))
    for axis, base in enumerate(PRIMES[:dimension]):
        index, scale = np.arange(start + 1, start + count + 1), 1.0
        while index[-1]:
            index, digit = np.divmod(index, base)
            scale /= base
            points[:, axis] += digit * scale
    return points


def _fill(accept: Accept, lengths: np.ndarray, count: int, grid: bool) -> np.ndarray:
    """Accepted points of the unit cube, whose sides stand for `lengths`."""
    dimension = len(lengths)
    if dimension == 0:
        return np.zeros((1, 0))
    tries = count / _share(accept, dimension)
    # On a line nothing is spread better than a grid. A sliver of the cube is left to Halton.
    if (grid or dimension == 1) and tries <= 8 * _BATCH:
        spacing = (np.prod(lengths) / tries) ** (1 / dimension)
        shape = np.maximum(np.round(lengths / spacing), 1).astype(int)
        points = (np.indices(shape).reshape(dimension, -1).T + 0.5) / shape
        points = points[accept(points)]
        if len(points) == count or (grid and len(points)):
            return points
    found, start, missing = [], 0, count
    while missing:
        batch = _halton(start, min(int(1.2 * tries) + 16, _BATCH), dimension)
        found.append(batch[accept(batch)][:missing])
        start, missing = start + len(batch), missing - len(found[-1])
    return np.vstack(found)
