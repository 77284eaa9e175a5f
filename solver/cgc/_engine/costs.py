"""What a linear step would take by each route, in memory and in time.

Times are in multiplications by BLAS, with constants measured by benchmarks/scale.py. They only
have to be right to a factor of two or so, which is where the routes are equally good.
"""

from collections.abc import Sequence

import numpy as np

from cgc._errors import InputError
from cgc._kernels.covariance import Site, count

_MOST_GIGABYTES = 12
MOST_DENSE = 120_000_000
"""The entries of kernel matrices beyond which the residuals route is not chosen."""
_ENTRY = 300
"""The time of one entry of a kernel matrix."""


def refuse_too_large(entries: int, advice: str) -> None:
    """A step holds about three matrices of doubles of this size at once."""
    if (gigabytes := 24e-9 * entries) > _MOST_GIGABYTES:
        raise InputError(
            f"this would need about {gigabytes:.0f} GB, and the limit is {_MOST_GIGABYTES}"
            f" GB: {advice}"
        )


def most_features(sites: Sequence[Site]) -> int:
    """As many as time allows, and as fit at these sites in about 1.6 GB."""
    return min(3000, 200_000_000 // max(count(sites), 1))


def features_within(time: float, sites: Sequence[Site]) -> int:
    """How many features take this time: each functional costs features · (entry + features)."""
    return int(np.sqrt(_ENTRY**2 / 4 + time / max(count(sites), 1)) - _ENTRY / 2)


def time_by_residuals(rows: int, entries: int) -> float:
    return rows**3 / 6 + _ENTRY * entries / 2


def time_by_knots(sites: Sequence[Site]) -> float:
    """Each knot has its tile, and each cut through the points is a dense front some points thick.
    It is infinite if those would not fit in memory."""
    points, inputs = sum(len(site.points) for site in sites), sites[0].points.shape[1]
    cut = min(points, 8 * points ** (1 - 1 / inputs))
    if 24e-9 * (600 * count(sites) + 20 * cut**2) > _MOST_GIGABYTES:
        return np.inf
    return 2e5 * min(inputs, 2) * count(sites) + 10 * cut**3
