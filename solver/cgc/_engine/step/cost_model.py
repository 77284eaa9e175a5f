"""What a linear step would take by each route, in memory and in time.

Times are in multiplications by BLAS, with constants measured on scattered points. They only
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


def features_within(time: float, sites: Sequence[Site]) -> int:
    """How many features take this time: each functional costs features · (entry + features)."""
    return int(np.sqrt(_ENTRY**2 / 4 + time / max(count(sites), 1)) - _ENTRY / 2)


def time_by_residuals(rows: int, entries: int) -> float:
    return rows**3 / 6 + _ENTRY * entries / 2


def time_by_knots(sites: Sequence[Site]) -> float:
    """Each knot has its tile, and each cut through the points is a dense front a few points thick.

    It is infinite if those would not fit in memory, with a second model that learning tries, or if
    there are so many inputs that a point's neighbours do not surround it.
    """
    points, inputs = sum(len(site.points) for site in sites), sites[0].points.shape[1]
    if inputs > 3:
        return np.inf
    per_knot, fronts, work = {1: (500, 0, 0), 2: (1500, 20, 8), 3: (2500, 6, 3)}[inputs]
    thickness = 35 ** (1 / inputs) * (1.6 if any(np.any(s.orders) for s in sites) else 1.1)
    cut = thickness * points ** (1 - 1 / inputs)
    if 14e-9 * (per_knot * count(sites) + fronts * cut**2) > _MOST_GIGABYTES:
        return np.inf
    return 2e5 * inputs * count(sites) + work * cut**3
