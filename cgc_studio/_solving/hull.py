"""The region that scattered points cover, with its bays and holes."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError
from threadpoolctl import threadpool_limits

_FEWEST = 150
"""With fewer points, a gap is no sign of a hole."""
_MOST = 20_000
_GAP = 3.0
"""An empty circle this many times the usual radius is outside the region (an alpha shape)."""


def covered(points: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Which queries lie among the points. Both are rows of (x, y)."""
    points = np.unique(points[np.isfinite(points).all(axis=1)], axis=0)
    everywhere = np.ones(len(queries), dtype=bool)
    if len(points) < _FEWEST or not np.ptp(points, axis=0).all():
        return everywhere
    if len(points) > _MOST:
        points = np.random.default_rng(0).choice(points, _MOST, replace=False)
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    try:
        mesh = Delaunay((points - low) / span)
    except QhullError:
        return everywhere
    a, b, c = (mesh.points[mesh.simplices] @ [1, 1j]).T
    twice_area = np.abs(((b - a).conj() * (c - a)).imag)
    sides = np.abs([a - b, b - c, c - a])
    # A sliver along the boundary has a huge circumcircle, but it is short.
    radius = np.minimum(sides.prod(axis=0) / np.maximum(2 * twice_area, 1e-300), sides.max(axis=0))
    # Weighted by area, since dense boundary points make many small triangles.
    order = np.argsort(radius)
    area = np.cumsum(twice_area[order])
    usual = radius[order][np.searchsorted(area, 0.3 * area[-1])]
    # SciPy factors a 2 × 2 matrix for each triangle, where threads only wait for each other.
    with threadpool_limits(1):
        found = mesh.find_simplex((queries - low) / span, tol=1e-9)
    # Large triangles that touch are one gap, and all that is outside the mesh is one more.
    large = radius > _GAP * usual
    triangle, side = np.nonzero(large[:, None] & (mesh.neighbors >= 0) & large[mesh.neighbors])
    joints = (np.ones(len(triangle)), (triangle, mesh.neighbors[triangle, side]))
    count, gaps = connected_components(coo_array(joints, shape=(len(large), len(large))))
    gap = np.where(found >= 0, gaps[found], count)
    # A gap that is nowhere far from a point is just the ragged edge of a random sample.
    far = KDTree(mesh.points).query((queries - low) / span)[0] > _GAP * usual
    return ~np.isin(gap, gap[far])
