"""Starts for trajectories where nothing is measured: after the last cell, and across long gaps."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.compiled_problem import Grids
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.step.estimate import Estimate, Stage
from cgc._engine.strategies.alternate import Fitting
from cgc._engine.strategies.subsample import blocks_within

_LONG_GAP = 10
"""In typical steps between measured rows."""
_FEWEST = 8
"""The steps that must come before a gap."""


def _measured_times(estimate: Estimate, clock: str, run: int) -> np.ndarray:
    times = [
        block.inputs[clock][residual.rows]
        for block in estimate.compiled.problem.blocks
        if block.run == run and clock in block.inputs
        for residual in block.residuals
        if residual.kind == "measurement"
    ]
    return np.unique(np.concatenate([[], *times]))


def _until(grid: np.ndarray, time: float) -> np.ndarray:
    return grid[: max(2, int(np.searchsorted(grid, time)) + 1)]


def measured_grids(estimate: Estimate) -> Grids:
    """The grids, cut after the last measurement of each run."""
    return {
        key: _until(grid, times[-1]) if len(times := _measured_times(estimate, *key)) else grid
        for key, grid in estimate.grids.items()
    }


def has_tail(estimate: Estimate) -> bool:
    """Whether some trajectory goes on after its last measurement."""
    return any(
        len(grid) < len(estimate.grids[key]) for key, grid in measured_grids(estimate).items()
    )


def march(estimate: Estimate, grids: Grids, budget: int, fitted: bool = False) -> Stage:
    """Extend trajectories to the whole of `grids`, a window at a time. Newton's method cannot
    guess many oscillations at once, so the window grows only while it converges quickly."""
    window = 4
    while any(len(estimate.grids[key]) < len(grid) for key, grid in grids.items()):
        longer = {key: grid[: len(estimate.grids[key]) + window] for key, grid in grids.items()}
        part = replace(estimate, grids=longer)
        objective = part.objective(blocks_within(part), precise=not fitted)
        fitting = Fitting(part, None, budget, "integrating", objective)
        trial = yield from fitting.descend(0.1, 8 if window > 1 else 30)
        if trial.converged or window == 1:
            estimate, window = trial, 2 * window
            if not trial.converged:
                break
        else:
            window = max(1, window // 4)
    return replace(estimate, grids=grids, converged=False, model=None)


def bridge_gaps(start: Estimate, defaults: Defaults | None, budget: int) -> Stage:
    """Fit the record up to its first long gap, and march on from there. A smooth curve across the
    gap is a start from which a nonlinear equation may settle on the wrong number of turns.

    With no such gap this returns `start`.
    """
    grids = dict(start.grids)
    for key, grid in start.grids.items():
        times = _measured_times(start, *key)
        if len(steps := np.diff(times)) > _FEWEST:
            long = np.flatnonzero(steps[_FEWEST:] > _LONG_GAP * np.median(steps))
            grids[key] = _until(grid, times[_FEWEST + long[0]]) if len(long) else grid
    if all(len(grids[key]) == len(grid) for key, grid in start.grids.items()):
        return start
    part = replace(start, grids=grids)
    objective = part.objective(blocks_within(part))
    early = yield from Fitting(part, defaults, budget, "bridging", objective).from_cold()
    marched = yield from march(early, start.grids, budget, fitted=True)
    return (yield from Fitting(marched, defaults, budget, "bridging").finish(choose=True))
