"""Integrate far beyond the measurements, in time that grows only as the record does.

Nothing there acts back on what came before. So each window is solved alone, from the values at its
start, with all else frozen. The pieces are joined into a start for the whole mesh.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import Callee, call, calls, symbol
from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.splines import Splines, gauss_points
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.problem import Block, ProcessId, Residual
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.meshes.time_mesh import Grids, TimeMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Stage, quietly
from cgc._engine.strategies.tuning import TUNING
from cgc._kernels.covariance import Site

_LONG = 300
"""In intervals. A shorter tail is as cheap to march with all that comes before it."""
_PINNED = 1e-7
"""The deviation of a window's first values, as a share of their size: below the
equations' floor."""
_EASY, _GROWTH = 6, 1.5
"""A window that took no more steps is followed by one so much longer."""

Pieces = dict[ProcessId, list[tuple[np.ndarray, np.ndarray]]]
"""For each state, the times and values that describe each window."""


def suits_rolling(estimate: Estimate, grids: Grids) -> bool:
    """Whether the tail is long, and the equations of each run look only at its present."""
    compiled = estimate.compiled
    dynamics, *others = compiled.dynamics
    used = calls(*(formula for _, formula in dynamics.equations))
    present = all(
        n.args == (symbol(dynamics.clock),) for n in used if n.data[:2] in dynamics.states
    )
    own = len(compiled.runs) == 1 or all(
        process.run is not None for process in estimate.meshes.bases
    )
    longest = max(len(grid) - len(estimate.grids[key]) for key, grid in grids.items())
    return present and own and not others and longest > _LONG


def roll(estimate: Estimate, grids: Grids, budget: Budget) -> Stage:
    functions = dict(estimate.state.functions)
    for key, grid in grids.items():
        pieces = yield from _windows(estimate, key, grid, budget, sum(map(len, grids.values())))
        for process, parts in pieces.items():
            times, values = map(np.concatenate, zip(*parts, strict=True))
            functions[process] = FunctionEstimate(
                Splines(times, 1, 1), values, functions[process].mean
            )
    return replace(estimate.on_grids(grids), state=replace(estimate.state, functions=functions))


def _windows(
    estimate: Estimate, key: tuple[str, int], grid: np.ndarray, budget: Budget, total: int
) -> Generator[Progress, None, Pieces]:
    """They end early if the budget does, or if even one interval cannot be solved."""
    reached = reported = len(estimate.grids[key]) - 1
    pieces, now, window = Pieces(), estimate, TUNING.first_window
    _keep(pieces, now, key[1], grid[: reached + 1])
    while reached < len(grid) - 1 and budget.left > 0:
        part = grid[reached : reached + window + 1]
        steps = Budget(most := TUNING.window_steps if window > 1 else TUNING.close_steps)
        fitting = Fitting(now, None, steps, objective=_objective(now, key, part))
        trial = quietly(fitting.descend(TUNING.close))
        if not trial.converged:
            if window == 1:
                break
            window = max(1, window // 2)
            continue
        now, reached = trial, reached + len(part) - 1
        window = int(_GROWTH * window + 1) if most - steps.left <= _EASY else window
        _keep(pieces, now, key[1], part)
        if reached >= reported + TUNING.stride * total:
            reported = reached
            budget.spend()
            yield Progress("integrating", fitting.optimiser.loss, estimate)
    return pieces


def _keep(pieces: Pieces, estimate: Estimate, run: int, grid: np.ndarray) -> None:
    """At the very times from which a spline on the whole grid will be projected."""
    for process, basis in estimate.meshes.bases.items():
        if process.run in (None, run) and isinstance(basis, Splines):
            times = gauss_points(grid, basis.degree + 1)[0]
            values = estimate.state.functions[process].centred_at([Site(times[:, None], ((0,),))])
            pieces.setdefault(process, []).append((times, values))


def _objective(estimate: Estimate, key: tuple[str, int], grid: np.ndarray) -> Objective:
    compiled, (dynamics,) = estimate.compiled, estimate.compiled.dynamics
    mesh = TimeMesh(compiled, dict.fromkeys(estimate.grids, grid))
    blocks = [*mesh.equations(dynamics, key[1]), _pins(estimate, dynamics, key[1], grid[0])]
    frozen = {*compiled.system.functions, *compiled.system.constants} - {
        name for name, _ in dynamics.states
    }
    return Objective(compiled, Evaluator(compiled.problem, blocks), mesh.bases, frozen=frozen)


def _pins(estimate: Estimate, dynamics: Dynamics, run: int, time: float) -> Block:
    """The states and their lower derivatives stay as they are at a time."""
    compiled, row, site, pins = (
        estimate.compiled,
        np.zeros(1, int),
        Site(np.array([[time]]), ()),
        [],
    )
    for state, highest in dynamics.states.items():
        for order in range(highest):
            callee = Callee(*state, (order,))
            value = estimate.state.functions[compiled.problem.process(callee, run)].at(
                site, (order,)
            )
            size = (
                compiled.scales.functions[state].spread
                / compiled.scales.paces[dynamics.clock] ** order
            )
            formula = call(callee, [symbol(dynamics.clock)])
            pins.append(
                Residual(
                    "prior",
                    state[0],
                    dynamics.clock,
                    formula,
                    row,
                    value,
                    deviations=_PINNED * size,
                )
            )
    return Block(None, row, run, {dynamics.clock: np.array([time])}, tuple(pins))
