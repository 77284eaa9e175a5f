"""An adaptive stiff integrator that takes many short initial value problems at once.

It is the Radau IIA method of order 5 (Hairer and Wanner, Solving Ordinary Differential Equations
II, section IV.5), on implicit equations F(t, z) = 0. z holds each state and its derivatives up to
the order of its equation, which is 0 for an algebraic one. The unknowns of a step are the highest
derivatives at the three stages, and the lower ones follow by integration. The error of a step is
its difference from two half steps. SciPy's integrators take one explicit problem at a time, which
would cost more than the fit that is being checked.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Equations = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From n times and z there (n × width), F (n × states) and ∂F/∂z (n × states × width)."""
Path = Callable[[np.ndarray], np.ndarray]
"""From n times, z there."""

_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(3)
_A = (_NODES[:, None] ** (_POWERS + 1) / (_POWERS + 1)) @ np.linalg.inv(_NODES[:, None] ** _POWERS)
"""Aᵢⱼ is the integral, up to node i, of the polynomial that is 1 at node j and 0 at the others."""
_INSIDE = 1 - 1e-9
"""The last node is moved just inside its step, so that it does not see an input's next value."""
_NEWTON_STEPS, _NEWTON_SHARE = 6, 0.1
"""Newton's method ends within this share of the tolerance. If it needs more steps, a shorter step
in time is the cheaper cure."""
_SHORTEST = 1 / 64
"""As a share of a problem's span. Such a step is taken whatever its error: the method damps what
it cannot follow, and at a switch that chatters no step would be short enough."""
_LAYER = 2
"""A first step within this multiple of the shortest shows a layer."""
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.8, 0.2, 4.0
"""The usual bounds on the change from one step's length to the next."""
_ERROR_ORDER = 6


class Flow(NamedTuple):
    """For each problem. y is z without the highest derivatives."""

    ends: np.ndarray
    """y at the end; NaN if the equations became undefined."""
    jacobians: np.ndarray
    """Its derivative in y at the start."""
    departures: np.ndarray
    """The largest distance of each state from the path, at the ends of the steps."""
    layered: np.ndarray
    """Whether it starts with a transient that needs about the shortest step."""


class Radau:
    """`path` is a guess of the solution, from which the problems start."""

    def __init__(self, equations: Equations, orders: Sequence[int], path: Path) -> None:
        self._equations, self._path = equations, path
        self._state = np.repeat(np.arange(len(orders)), np.add(orders, 1))
        depth = np.concatenate([np.arange(order, -1, -1) for order in orders])
        self.values = np.flatnonzero(np.diff(self._state, prepend=-1))
        """The places in z of the states themselves."""
        self.lower, self._highest, self._depth = (
            np.flatnonzero(depth),
            np.flatnonzero(depth == 0),
            depth,
        )
        """The places in z of y."""
        self._powers = np.array([np.linalg.matrix_power(_A, k) for k in range(max(orders) + 1)])
        # How many integrations lead from each entry of y to each entry of z; negative if none do.
        same = self._state[:, None] == self._state[self.lower]
        self._reach = np.where(same, depth[:, None] - depth[self.lower], -1)

    def integrate(self, starts: np.ndarray, stops: np.ndarray, tolerances: np.ndarray) -> Flow:
        """From the path at each start. `tolerances` are for a step's error in each entry of y."""
        y, times, lengths = self._path(starts)[:, self.lower], starts.copy(), stops - starts
        jacobians = np.tile(np.eye(len(self.lower)), (len(y), 1, 1))
        departures, shortest = np.zeros((len(y), len(self.values))), _SHORTEST * lengths
        going, layered = np.arange(len(y)), np.zeros(len(y), bool)
        while len(going):
            t, h = times[going], np.minimum(lengths[going], stops[going] - times[going])
            twice = np.concatenate([y[going]] * 2)
            both, slopes = self._step(np.tile(t, 2), np.concatenate([h, h / 2]), twice, tolerances)
            (whole, half), first = np.split(both, 2), slopes[len(t) :]
            end, second = self._step(t + h / 2, h / 2, half[:, self.lower], tolerances)
            error = np.max(np.abs(end - whole)[:, self.lower] / tolerances, axis=1, initial=0)
            error = np.nan_to_num(error, nan=np.inf)
            taken = (error <= 1) | (h <= shortest[going])
            done = going[taken]
            layered[done] |= ((t == starts[going]) & (h < _LAYER * shortest[going]))[taken]
            y[done], times[done] = end[taken][:, self.lower], (t + h)[taken]
            jacobians[done] = second[taken] @ first[taken] @ jacobians[done]
            for share, z in ((0.5, half), (_INSIDE, end)):
                away = np.abs(z[taken] - self._path((t + share * h)[taken]))[:, self.values]
                departures[done] = np.maximum(departures[done], away)
            factor = np.clip(_SAFETY * error ** (-1 / _ERROR_ORDER), _LEAST_FACTOR, _MOST_FACTOR)
            lengths[going] = np.maximum(h * factor, shortest[going])
            left = stops[going] - times[going] > (1 - _INSIDE) * shortest[going]
            going = going[left & np.isfinite(y[going]).all(axis=1) & ~(taken & (t + h == t))]
        return Flow(y, jacobians, departures, layered)

    def _step(
        self, t: np.ndarray, h: np.ndarray, y: np.ndarray, tolerances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """z at t + h, and the derivative of y there in y at t. Axes are problem, stage, entry."""
        count, states, width = len(t), len(self._highest), len(self._state)
        times = (t[:, None] + h[:, None] * _NODES * _INSIDE).ravel()
        # z = from_start · y + from_highest · k, where k are the highest derivatives.
        reach = np.maximum(self._reach, 0)
        from_start = np.einsum(
            "nwy,wyi->niwy",
            (self._reach >= 0) * h[:, None, None] ** reach,
            self._powers.sum(axis=2)[reach],
        )
        weights = h[:, None, None, None] ** self._depth[:, None] * self._powers[
            self._depth
        ].swapaxes(0, 1)
        own = self._state[:, None] == np.arange(states)
        from_highest = (weights[..., None] * own[:, None]).reshape(count, 3, width, 3 * states)
        k = self._path(times)[:, self._highest].reshape(count, 1, -1, 1)
        z = (from_start @ y[:, None, :, None] + from_highest @ k)[..., 0]
        for _ in range(_NEWTON_STEPS):
            values, slopes = self._equations(times, z.reshape(-1, width))
            slopes = slopes.reshape(count, 3, states, width)
            matrix = (slopes @ from_highest).reshape(count, 3 * states, -1)
            pushes = (slopes @ from_start).reshape(count, 3 * states, -1)
            solved = -_solve(matrix, np.concatenate([values.reshape(count, -1, 1), pushes], axis=2))
            change = (from_highest @ solved[:, None, :, :1])[..., 0]
            z = z + change
            if not (np.abs(change[..., self.lower]) > _NEWTON_SHARE * tolerances).any():
                break
        return z[:, -1], (from_start[:, -1] + from_highest[:, -1] @ solved[..., 1:])[:, self.lower]


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A singular matrix leaves its free unknowns as the path has them."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(np.nan_to_num(matrices, posinf=0, neginf=0)) @ right
