"""How the inputs that drive a differential equation are interpolated between rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline, PPoly

from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment, pooled

_STEPPED_SHARE = 0.5
"""An input is piecewise constant if half its rows repeat the last, as when each level is held for
two rows. A smooth signal hardly ever repeats exactly."""
_FEWEST_FOR_CUBIC = 4
"""A cubic has four coefficients."""
_EVEN_RATIO = 3
"""Of the longest interval to the shortest. A regular grid with isolated rows missing has 2."""


def input_samples(
    system: System, run: list[Segment], clock: str, name: str
) -> tuple[np.ndarray, np.ndarray, str]:
    """An input's times, its values, and its kind of interpolation."""
    both = [(s, s.seen(clock) & s.seen(name)) for s in run]
    pairs = [(s.values[clock][rows], s.values[name][rows]) for s, rows in both if rows.any()]
    if not pairs:
        return np.zeros(1), pooled(run, name).mean(keepdims=True), "hold"
    times, first = np.unique(np.concatenate([t for t, _ in pairs]), return_index=True)
    values = np.concatenate([v for _, v in pairs])[first]
    stepped = len(times) < 2 or np.mean(np.diff(values) == 0) >= _STEPPED_SHARE
    return times, values, system.scalars[name].between or ("hold" if stepped else "smooth")


def input_interpolant(
    system: System, run: list[Segment], clock: str, name: str
) -> Callable[[np.ndarray], np.ndarray]:
    times, values, between = input_samples(system, run, clock, name)
    if between == "hold":
        return lambda at: values[np.maximum(np.searchsorted(times, at, "right") - 1, 0)]
    if is_straight(times, between):
        return lambda at: np.interp(at, times, values)
    interpolant = smooth_curve(times, values)
    return lambda at: interpolant(np.clip(at, times[0], times[-1]))


def is_straight(times: np.ndarray, between: str) -> bool:
    return between == "linear" or (between == "smooth" and len(times) < _FEWEST_FOR_CUBIC)


def smooth_curve(times: np.ndarray, values: np.ndarray) -> PPoly:
    # A cubic spline is the more accurate, but swings wildly where the spacing is uneven.
    even = np.diff(times).max() < _EVEN_RATIO * np.diff(times).min()
    return CubicSpline(times, values) if even else Akima1DInterpolator(times, values)


def fill_inputs(system: System, segments: list[Segment], dynamics: Dynamics) -> list[Segment]:
    """The segments, with the empty cells of driving inputs filled by interpolation."""
    filled = []
    for segment in segments:
        values = dict(segment.values)
        run = [s for s in segments if s.run == segment.run]
        for name in dynamics.inputs:
            missing = segment.seen(dynamics.clock) & ~segment.seen(name)
            if missing.any():
                interpolant = input_interpolant(system, run, dynamics.clock, name)
                values[name] = values.get(name, np.full(len(missing), np.nan)).copy()
                values[name][missing] = interpolant(values[dynamics.clock][missing])
        filled.append(replace(segment, values=values))
    return filled
