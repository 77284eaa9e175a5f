"""Where a profile rises to a limit, going one way from its minimum.

The root of the rise is nearly linear in the distance, so the secant method needs few points. A jump
or a wall is found by bisection.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_CLOSE = 0.01
"""Of the root of the limit, and of the distance: interpolation then gives three digits."""
_MOST_GROWTH = 4
"""Of the distance, in one step. Each fit starts from the last, and must stay in its valley."""
_MOST_POINTS = 40
"""They reach a million times the first step, and bisect back to a thousandth of it."""
_LEAST_SHARE = 1e-4
"""Of the first step. A wall so near is at the minimum itself."""


class Point(NamedTuple):
    distance: float
    rise: float
    """In χ²."""


def crossing(visit: Callable[[float], Point], limit: float, first: float, most: float) -> float:
    """The distance; infinite if that is beyond the `most`. A visit may stop short of where it is
    sent, as at a bound."""
    root = np.sqrt(limit)
    before = inside = Point(0.0, 0.0)
    outside, distance, bisect = Point(np.inf, np.inf), first, False
    for _ in range(_MOST_POINTS):
        point = visit(distance)
        reached = abs(point.distance - distance) < 2 * _CLOSE * distance
        if point.rise < limit and point.distance > inside.distance:
            before, inside = inside, point
        if not point.rise < limit:
            outside = (
                Point(min(point.distance, distance), point.rise)
                if reached
                else Point(distance, np.inf)
            )
        elif not reached:
            outside = Point(distance, np.inf)
        if reached and abs(np.sqrt(max(point.rise, 0)) / root - 1) < _CLOSE:
            return _secant(before if point is inside else inside, point, root)
        if outside.distance == np.inf:
            if inside.distance > most:
                return np.inf
            distance = min(_secant(before, inside, root), _MOST_GROWTH * distance)
            continue
        gap = outside.distance - inside.distance
        if gap < max(2 * _CLOSE * inside.distance, _LEAST_SHARE * first):
            break
        share = (_secant(inside, outside, root) - inside.distance) / gap
        # A secant that hugs an end may be creeping towards a jump.
        hugs = not 0.1 < share < 0.9
        halve = outside.rise == np.inf or (hugs and bisect)
        distance, bisect = inside.distance + gap * (0.5 if halve else share), hugs
    return inside.distance if outside.rise == np.inf else _secant(inside, outside, root)


def _secant(first: Point, second: Point, root: float) -> float:
    low, high = np.sqrt(np.maximum([first.rise, second.rise], 0))
    if not high > low:
        return np.inf
    return first.distance + (second.distance - first.distance) * (root - low) / (high - low)
