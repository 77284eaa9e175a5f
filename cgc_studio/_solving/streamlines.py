"""Evenly spaced streamlines of a plane flow that is given on a grid."""

from collections.abc import Iterator
from itertools import product

import numpy as np

_LANES = 28
"""Across the longer side. A line ends where it enters a square of that size that has another."""
_FEWEST_LANES = 14
"""Across the shorter side, however narrow it is."""
_STEP, _MOST_STEPS = 0.25, 2000
"""In squares."""
_SHORTEST = 3
"""In squares. Shorter lines are clutter."""
_STILL = 1e-5
"""Of the greatest speed: below it a direction is not to be trusted."""


def streamlines(grid: tuple[np.ndarray, np.ndarray], velocity: np.ndarray) -> list[np.ndarray]:
    """Rows of (x, y), each line in the direction of the flow. `velocity` is indexed [x, y, axis],
    and is NaN outside the domain."""
    low, sides = np.array([axis[0] for axis in grid]), np.array([np.ptp(axis) for axis in grid])
    lanes = np.maximum(np.round(_LANES * sides / sides.max()), _FEWEST_LANES).astype(int)
    tracer = _Tracer((velocity * lanes / sides) @ [1, 1j], *lanes)
    # Long lines are drawn first, from the middle out.
    seeds = sorted(product(*map(range, lanes)), key=lambda s: np.abs(s / lanes - 0.5).max())
    lines = (np.array(tracer.line(complex(i + 0.5, j + 0.5))) for i, j in seeds)
    return [low + np.c_[z.real, z.imag] * sides / lanes for z in lines if len(z)]


class _Tracer:
    """Points and velocities are complex numbers, measured in squares."""

    def __init__(self, velocity: np.ndarray, across: int, up: int) -> None:
        self._velocity, self._across, self._up = velocity.tolist(), across, up
        self._least = _STILL * np.nan_to_num(np.abs(velocity)).max()
        self._taken: set[tuple[int, int]] = set()

    def line(self, seed: complex) -> list[complex]:
        if (square := (int(seed.real), int(seed.imag))) in self._taken:
            return []
        own = {square}
        forward = list(self._follow(seed, _STEP, own))
        points = [*list(self._follow(seed, -_STEP, own))[::-1], seed, *forward]
        if len(points) * _STEP < _SHORTEST:
            return []
        self._taken |= own
        return points

    def _follow(self, point: complex, step: float, own: set[tuple[int, int]]) -> Iterator[complex]:
        """By the midpoint rule, until it leaves the flow or meets a line, itself included."""
        seed, square = point, (int(point.real), int(point.imag))
        for count in range(_MOST_STEPS):
            first = self._direction(point)
            if not (second := first and self._direction(point + step / 2 * first)):
                return
            if not self._direction(point := point + step * second):
                return
            if count > 2 and abs(point - seed) < abs(step):
                yield seed
                return
            if (entered := (int(point.real), int(point.imag))) != square:
                is_home = entered == (int(seed.real), int(seed.imag))
                if entered in self._taken or (entered in own and not is_home):
                    return
                own.add(square := entered)
            yield point

    def _direction(self, point: complex) -> complex:
        """0 outside the flow."""
        if not (0 <= point.real < self._across and 0 <= point.imag < self._up):
            return 0j
        grid = self._velocity
        i, s = divmod(point.real / self._across * (len(grid) - 1), 1)
        j, t = divmod(point.imag / self._up * (len(grid[0]) - 1), 1)
        (a, b), (c, d) = (row[int(j) : int(j) + 2] for row in grid[int(i) : int(i) + 2])
        velocity = (1 - s) * (a + t * (b - a)) + s * (c + t * (d - c))
        return velocity / abs(velocity) if abs(velocity) > self._least else 0j
