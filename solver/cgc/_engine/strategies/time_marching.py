"""Trajectories where nothing is measured: after the last cell, and across long gaps."""

import numpy as np

from cgc._engine.checks.integration import agreement
from cgc._engine.meshes.time_mesh import Grids, TimeMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import final_descent, fit_from_cold, learn_to_convergence
from cgc._engine.strategies.direct_integration import as_integrated, integrated
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.ranking import better, has_slack, is_poor
from cgc._engine.strategies.rolling_horizon import roll, suits_rolling
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy, quietly
from cgc._engine.strategies.subsample import blocks_within
from cgc._engine.strategies.traits import measured_grids, measured_times, until
from cgc._engine.strategies.tuning import TUNING

_SHRINK = 4
"""A window doubles after a success, and is divided by this after a failure."""
_LONG_GAP = 10
"""In typical steps between measured rows."""
_FEWEST_BEFORE = 8
"""Steps before a gap, to fit the law that will cross it."""
_STRAINED = 3
"""A χ² of this much for each cell is far worse than the noises allow."""


def march(estimate: Estimate, grids: Grids, budget: Budget, fitted: bool = False) -> Stage:
    """Extend trajectories to the whole of `grids`, a window at a time. Newton's method cannot
    guess many oscillations at once, so the window grows only while it converges quickly."""
    window, total = TUNING.first_window, sum(map(len, grids.values()))
    reached = reported = sum(map(len, estimate.grids.values()))
    while reached < total and budget.left > 0:
        part = estimate.on_grids(
            {key: grid[: len(estimate.grids[key]) + window] for key, grid in grids.items()}
        )
        objective = part.objective(blocks_within(part), precise=not fitted)
        steps = Budget(TUNING.window_steps if window > 1 else TUNING.close_steps)
        fitting = Fitting(part, None, steps, objective=objective)
        trial = quietly(fitting.descend(TUNING.close))
        if not trial.converged and window > 1:
            window = max(1, window // _SHRINK)
            continue
        estimate, window, reached = trial, 2 * window, sum(map(len, trial.grids.values()))
        if not trial.converged:
            break
        if reached >= reported + TUNING.stride * total:
            reported = reached
            budget.spend()
            yield Progress("integrating", fitting.optimiser.loss, estimate)
    return estimate.on_grids(grids)


def _cut_tails(search: Search, start: Estimate) -> Stage:
    yield from ()
    return start.on_grids(measured_grids(start))


def _extend_tails(search: Search, best: Estimate) -> Stage:
    first = TimeMesh.first(best.compiled).grids
    grids = {
        key: np.append(grid, first[key][first[key] > grid[-1]]) for key, grid in best.grids.items()
    }
    if (start := integrated(best, grids)) is not None:
        fitting = Fitting(start, None, search.budget, "integrating")
        if (whole := (yield from fitting.descend(TUNING.coarse, TUNING.window_steps))).converged:
            return whole if agreement(whole) is not None else whole.unsettled()
        if (kept := as_integrated(start)) is not None:
            return kept
    marched = yield from (roll if suits_rolling(best, grids) else march)(best, grids, search.budget)
    if any(dynamics.shifts for dynamics in best.compiled.dynamics):
        return (yield from final_descent(Fitting(marched, search.priors, search.budget)))
    # Refinement follows, and converges on its own mesh.
    return marched


def _bridge_gaps(search: Search, best: Estimate) -> Stage:
    """Fit the record up to its first long gap, and march on from there. A smooth curve across the
    gap is a start from which a nonlinear equation may settle on the wrong number of turns."""
    start, budget = search.start, search.budget.portion(TUNING.other_starts_share)
    if search.objective.evaluator.is_linear or not is_strained(best):
        return best
    grids = {key: _before_a_gap(start, *key) for key in start.grids}
    if all(len(grids[key]) == len(grid) for key, grid in start.grids.items()):
        return best
    part = start.on_grids(grids)
    objective = part.objective(blocks_within(part))
    early = yield from fit_from_cold(Fitting(part, search.priors, budget, "bridging", objective))
    marched = yield from march(early, start.grids, budget, fitted=True)
    whole = Fitting(marched, search.priors, budget, "bridging")
    return better(best, (yield from learn_to_convergence(whole, choose=True)), search)


def _before_a_gap(start: Estimate, clock: str, run: int) -> np.ndarray:
    grid, times = start.grids[clock, run], measured_times(start, clock, run)
    if len(steps := np.diff(times)) <= _FEWEST_BEFORE:
        return grid
    long = np.flatnonzero(steps[_FEWEST_BEFORE:] > _LONG_GAP * np.median(steps))
    return until(grid, times[_FEWEST_BEFORE + long[0]]) if len(long) else grid


def is_strained(estimate: Estimate) -> bool:
    """Whether exact equations have failed to follow the cells within their noise."""
    if estimate.model is None or has_slack(estimate) or is_poor(estimate):
        return True
    return estimate.model.fit > _STRAINED * estimate.model.count("measurement")


CUT_TAILS = Strategy("fit where measured", lambda traits: traits.unmeasured_tail, _cut_tails)
BRIDGE_GAPS = Strategy("bridge gaps", lambda t: t.trajectories and not t.own_schedule, _bridge_gaps)
EXTEND_TAILS = Strategy("march", lambda traits: traits.unmeasured_tail, _extend_tails)
