"""SciPy's sequential integrators, from knot to knot, with a record of their steps."""

import math
import warnings
from array import array
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

Rates = Callable[[list[float]], list[float]]
"""From y and then the time, y′."""

_MOST_STEPS, _MOST_EXPLICIT = 20_000, 30
"""Between two knots. A relaxation oscillation takes about 1,000 in each cycle, and a switch that
chatters any number. An explicit method that needs more than the second has met stiffness."""
_INSIDE = 1e-9
"""Of a stretch. An input is read so far past the knot at which it may step."""
_MULTISTEP_TOLERANCE, _MULTISTEP_REACH = 0.1, 1 / 6
"""LSODA needs this share of a tolerance to be as accurate, and its steps are so much shorter."""


class Path(NamedTuple):
    """y at the start and after each step, over a stretch with no jump."""

    times: np.ndarray
    values: np.ndarray
    reach: float
    """Of a step, beside one of order 8."""
    at_knots: np.ndarray
    """More accurately, at each but the first."""
    between: Callable[[np.ndarray], np.ndarray]
    """y at some rising times."""


def by_runge_kutta(
    rates: Rates, y: np.ndarray, knots: np.ndarray, tolerance: float, small: np.ndarray
) -> Path | None:
    """Dormand and Prince's method of order 8. It has no memory, so kinks at the knots cost nothing.
    Errors are relative, down to `small` values. None if it gives up."""
    from scipy.integrate import ode

    steps, ends, after = array("d"), [], 0.0

    def f(time: float, y: np.ndarray) -> list[float]:
        point = y.tolist()
        point.append(time if time > after else after)
        return rates(point)

    longest = float(np.diff(knots).max())
    settings = {"rtol": tolerance, "atol": tolerance * small.min(), "first_step": longest}
    solver = ode(f).set_integrator("dop853", nsteps=_MOST_EXPLICIT, **settings)
    solver.set_solout(lambda time, y: steps.fromlist([*y.tolist(), time]))
    solver.set_initial_value(y, knots[0])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for start, end in pairwise(knots.tolist()):
            after = start + _INSIDE * (end - start)
            ends.append(solver.integrate(end))
            if not (solver.successful() and math.isfinite(sum(ends[-1].tolist()))):
                return None
    times, values = _accepted(steps, ends[-1], knots[-1])
    h = np.diff(times)[:, None]
    left, right = (
        h * [*map(rates, np.hstack(side).tolist())]
        for side in (
            [values[:-1], times[:-1, None] + _INSIDE * h],
            [values[1:], times[1:, None] - _INSIDE * h],
        )
    )
    rise = np.diff(values, axis=0)
    cubic, square = (left + right - 2 * rise) / h**3, (3 * rise - 2 * left - right) / h**2
    hermite = PPoly(np.array([cubic, square, left / h, values[:-1]]), times)
    return Path(times, values, 1.0, np.array(ends), hermite)


def by_lsoda(
    rates: Rates, y: np.ndarray, knots: np.ndarray, tolerance: float, small: np.ndarray
) -> Path | None:
    """It turns stiff where it must. No step passes over a knot, so none can miss a short pulse."""
    from scipy.integrate import ODEintWarning, odeint

    asked, tolerance = array("d"), _MULTISTEP_TOLERANCE * tolerance

    def f(y: np.ndarray, time: float) -> list[float]:
        point = y.tolist()
        point.append(time)
        asked.fromlist(point)
        return rates(point)

    settings = {"rtol": tolerance, "atol": tolerance * small, "mxstep": _MOST_STEPS}

    def at(times: np.ndarray) -> np.ndarray:
        """NaN if it gives up. Its steps hardly depend on the times asked for."""
        asked_for = np.union1d(knots, times)
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            try:
                found = odeint(f, y, asked_for, tcrit=knots, **settings)
            except ODEintWarning:
                return np.full((len(times), len(y)), np.nan)
        return found[np.searchsorted(asked_for, times)]

    if not np.isfinite(ends := at(knots[1:])).all():
        return None
    return Path(*_accepted(asked, ends[-1], knots[-1]), _MULTISTEP_REACH, ends, at)


def _accepted(log: "array[float]", end: np.ndarray, last: float) -> tuple[np.ndarray, np.ndarray]:
    """Times and values. The log may hold a time twice, and rejected steps, which an earlier time
    then follows."""
    points = np.array(log).reshape(-1, len(end) + 1)
    later = np.minimum.accumulate(points[::-1, -1])[::-1]
    kept = points[(points[:, -1] == later) & (later < last)]
    kept = np.vstack([kept[np.diff(kept[:, -1], prepend=-np.inf) > 0], np.append(end, last)])
    return kept[:, -1], kept[:, :-1]
