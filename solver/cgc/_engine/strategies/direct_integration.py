"""Integrate beyond the measurements from left to right, and lay a mesh along those steps.

That path is a start from which Newton's method converges on the whole record at once. It came by
another method, so it also checks the answer.
"""

from dataclasses import replace

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.splines import POINTS, Splines, gauss_points
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.jumps import SAME_TIME
from cgc._engine.compile.problem import ProcessId
from cgc._engine.initialise.shooting.initial_value_problem import InitialValueProblem
from cgc._engine.initialise.shooting.integrators import Path
from cgc._engine.meshes.time_mesh import MOST_INTERVALS, Grids, Reference, TimeMesh, divide
from cgc._engine.step.estimate import Estimate, Stop
from cgc._kernels.covariance import Site

_LONG = 3000
"""In intervals. Up to so many, the tight tolerance takes under a second."""
_TIGHT, _LOOSE = (1e-8, 1e-5), (1e-5, 1e-3)
"""The integrator's tolerance, and the share of each state's range within which the answer must then
agree with it to need no finer mesh."""
_CHANGE, _SMALL = 0.3, 1e-6
"""A step of order 8 asks for an interval if it changes some state by the first share of its value,
which counts as at least the second of its range. The short steps past a kink then ask for none."""
_ROUND_DOWN = 0.1
"""An interval that asks for so little more than a whole number of parts gets no further one."""


def integrated(estimate: Estimate, grids: Grids) -> Estimate | None:
    """A start on the whole of `grids`, or on finer ones. None where that cannot be had."""
    compiled, functions = estimate.compiled, dict(estimate.state.functions)
    dynamics, *others = compiled.dynamics
    shared = len(compiled.runs) > 1 and any(p.run is None for p in estimate.meshes.bases)
    if others or shared or dynamics.shifts:
        return None
    tolerance, agreed = _LOOSE if sum(map(len, grids.values())) > _LONG else _TIGHT
    finer, references = dict(grids), {}
    room = max(MOST_INTERVALS - sum(map(len, grids.values())), 1) / len(grids)
    for (clock, run), grid in grids.items():
        fitted = estimate.grids[clock, run]
        if len(fitted) == len(grid):
            continue
        # A single interval holds no more than initial values, and may be far too long for them.
        head = fitted[: -1 if len(fitted) > 2 else 0]
        problem, knots = InitialValueProblem(estimate, dynamics, run), grid[len(head) :]
        stops = problem.stops(knots)
        if not problem.applies or not (paths := problem.integrate(stops, tolerance)):
            return None
        finer[clock, run] = np.append(head, _along(knots, paths, room))
        counts = {order + POINTS for order in dynamics.states.values()}
        points = (gauss_points(finer[clock, run], count)[0] for count in counts)
        times = np.unique(np.concatenate([grid[:1], *points]))
        parts = [slice(*np.searchsorted(times, path.times[[0, -1]], "right")) for path in paths]
        found = np.vstack([p.between(times[part]) for p, part in zip(paths, parts, strict=True)])
        at_stops = np.vstack([path.at_knots for path in paths])
        if not np.isfinite(found).all():
            return None
        for column, entry in enumerate(problem.entries):
            if not entry.orders[0]:
                process = compiled.problem.process(entry, run)
                functions[process] = _joined(functions[process], times, found[:, column])
                if not len(head):
                    references[process] = Reference(stops[1:], at_stops[:, column], agreed)
    compiled = _widened(compiled, {process: functions[process] for process in references})
    start = estimate.on(TimeMesh(compiled, finer, references))
    return replace(start, compiled=compiled, state=replace(estimate.state, functions=functions))


def _widened(
    compiled: CompiledProblem, states: dict[ProcessId, FunctionEstimate]
) -> CompiledProblem:
    """A state may go far beyond the size that it had in the fit. Steps are limited by that size,
    and so would its band be."""
    sizes = dict(compiled.scales.functions)
    for process, state in states.items():
        old = sizes[process[:2]]
        sizes[process[:2]] = old._replace(spread=max(old.spread, float(state.weights.std())))
    return replace(compiled, scales=replace(compiled.scales, functions=sizes))


def as_integrated(start: Estimate) -> Estimate | None:
    """The path itself as the answer, where that is all there is to solve for.

    Newton's method fails on a front that is thinner than the error in its time, as in a relaxation
    oscillation: a mesh cannot follow it. The path must then pass the usual check.
    """
    mesh, system = start.meshes[TimeMesh], start.compiled.system
    free = {*system.functions, *system.constants} - start.frozen
    if mesh.references.keys() != mesh.bases.keys() or free - {p.function for p in mesh.bases}:
        return None
    functions = {p: basis.project(start.state.functions[p]) for p, basis in mesh.bases.items()}
    state = replace(start.state, functions=start.state.functions | functions)
    final = start.on(TimeMesh(start.compiled, mesh.grids, final=True))
    return replace(final, state=state, stop=Stop.CONVERGED)


def _along(knots: np.ndarray, paths: list[Path], room: float) -> np.ndarray:
    """The knots, and up to `room` of the integrator's own steps, where it took many."""
    steps = np.concatenate([paths[0].times[:1], *(path.times[1:] for path in paths)])
    small = _SMALL * np.ptp(np.vstack([path.values for path in paths]), axis=0) + 1e-300
    changes = (np.abs(np.diff(p.values, axis=0)) / (np.abs(p.values[1:]) + small) for p in paths)
    pairs = zip(paths, changes, strict=True)
    asked = np.concatenate([np.minimum(c.max(axis=1) / _CHANGE, p.reach) for p, c in pairs])
    work = np.append(0, np.cumsum(asked)) * room / max(asked.sum(), room)
    done = np.interp(knots, steps, work)
    parts = np.maximum(np.ceil(np.diff(done) - _ROUND_DOWN), 1)
    added = np.delete(divide(done, parts), np.append(0, np.cumsum(parts)).astype(int))
    times = steps[np.round(np.interp(added, work, np.arange(len(work)))).astype(int)]
    beside = np.clip(np.searchsorted(knots, times), 1, len(knots) - 1)
    apart = np.minimum(knots[beside] - times, times - knots[beside - 1])
    return np.union1d(knots, times[apart > SAME_TIME * np.ptp(knots)])


def _joined(old: FunctionEstimate, times: np.ndarray, later: np.ndarray) -> FunctionEstimate:
    """As fitted and then as integrated, at the very times from which a spline is projected."""
    values = np.append(old.at(Site(times[: len(times) - len(later), None], ()), (0,)), later)
    return FunctionEstimate(Splines(times, 1, 1), values - old.mean, old.mean)
