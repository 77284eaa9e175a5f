"""How the inputs that drive a differential equation pass from row to row."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline

from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment, pooled


def input_samples(
    system: System, run: list[Segment], clock: str, name: str
) -> tuple[np.ndarray, np.ndarray, str]:
    """An input's times and values, and how it passes between them: held, if it mostly repeats."""
    both = [(s, s.seen(clock) & s.seen(name)) for s in run]
    pairs = [(s.values[clock][rows], s.values[name][rows]) for s, rows in both if rows.any()]
    if not pairs:
        return np.zeros(1), pooled(run, name).mean(keepdims=True), "hold"
    times, first = np.unique(np.concatenate([t for t, _ in pairs]), return_index=True)
    values = np.concatenate([v for _, v in pairs])[first]
    stepped = len(times) < 2 or np.mean(np.diff(values) == 0) >= 0.5
    return times, values, system.scalars[name].between or ("hold" if stepped else "smooth")


def input_interpolant(
    system: System, run: list[Segment], clock: str, name: str
) -> Callable[[np.ndarray], np.ndarray]:
    times, values, between = input_samples(system, run, clock, name)
    if between == "hold":
        return lambda at: values[np.maximum(np.searchsorted(times, at, "right") - 1, 0)]
    if between == "linear" or len(times) < 4:
        return lambda at: np.interp(at, times, values)
    # A cubic spline is the more accurate, but swings wildly where the spacing is uneven.
    even = np.diff(times).max() < 3 * np.diff(times).min()
    curve = CubicSpline(times, values) if even else Akima1DInterpolator(times, values)
    return lambda at: curve(np.clip(at, times[0], times[-1]))


def fill_inputs(system: System, segments: list[Segment], dynamics: Dynamics) -> list[Segment]:
    """The segments with the empty cells of driving inputs filled as they are between rows."""
    filled = []
    for segment in segments:
        values = dict(segment.values)
        run = [s for s in segments if s.run == segment.run]
        for name in dynamics.inputs:
            gaps = segment.seen(dynamics.clock) & ~segment.seen(name)
            if gaps.any():
                curve = input_interpolant(system, run, dynamics.clock, name)
                values[name] = values.get(name, np.full(len(gaps), np.nan)).copy()
                values[name][gaps] = curve(values[dynamics.clock][gaps])
        filled.append(replace(segment, values=values))
    return filled
