"""What a linear step would take by each route, in memory and in time.

Times are in multiplications by BLAS, with constants measured on scattered points. They only
have to be right to a factor of two or so, which is where the routes are equally good.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cgc._errors import InputError
from cgc._kernels.covariance import Site, count

_MOST_GIGABYTES = 12
"""It leaves a quarter of a 16 GB machine to everything else."""
MOST_DENSE = 120_000_000
"""Kernel entries beyond which the residuals route is not chosen: a step then takes 3 GB."""
_ENTRY = 300
"""The time of one entry of a kernel matrix."""
_GIGABYTES_PER_ENTRY = 24e-9
"""A step holds about three matrices of doubles at once."""
_GIGABYTES_PER_SPARSE_ENTRY = 14e-9
"""Nearly two doubles, since learning holds a trial model beside the present one."""
_KNOT_TIME = 2e5
"""The time of one knot's share of its tile, for each input: that of some 700 kernel entries."""
_NEIGHBOURS = 35
"""About what a knot of a Matérn 5/2 kernel is conditioned on. They span 35^(1/inputs) points."""
_THICKNESS, _THICKNESS_WITH_DERIVATIVES = 1.1, 1.6
"""Of a separator, in such spans. Derivatives add knots at the same points."""


class _SparseCost(NamedTuple):
    """Multiples of the knots, and of the square and the cube of the widest separator."""

    entries_per_knot: int
    front_entries: int
    front_time: int


_SPARSE_COSTS = {1: _SparseCost(500, 0, 0), 2: _SparseCost(1500, 20, 8), 3: _SparseCost(2500, 6, 3)}
"""By the number of inputs. On a line a separator does not grow with the points, so it is free."""


def refuse_too_large(entries: int, advice: str) -> None:
    """Raise an `InputError` if a step on matrices of so many entries would not fit in memory."""
    if (gigabytes := _GIGABYTES_PER_ENTRY * entries) > _MOST_GIGABYTES:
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
    """The time of the tiles, and of the separators, which are dense fronts a few points thick.

    It is infinite if those would not fit in memory, or if there are so many inputs that a point's
    neighbours do not surround it.
    """
    points, inputs = sum(len(site.points) for site in sites), sites[0].points.shape[1]
    if inputs not in _SPARSE_COSTS:
        return np.inf
    cost, has_derivatives = _SPARSE_COSTS[inputs], any(np.any(site.orders) for site in sites)
    spans = _THICKNESS_WITH_DERIVATIVES if has_derivatives else _THICKNESS
    separator = _NEIGHBOURS ** (1 / inputs) * spans * points ** (1 - 1 / inputs)
    entries = cost.entries_per_knot * count(sites) + cost.front_entries * separator**2
    if _GIGABYTES_PER_SPARSE_ENTRY * entries > _MOST_GIGABYTES:
        return np.inf
    return _KNOT_TIME * inputs * count(sites) + cost.front_time * separator**3
