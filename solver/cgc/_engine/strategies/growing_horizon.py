"""Fit a sensitive system to ever more of its record.

The hidden states of a chaotic system can be followed only a little beyond where they are known. So
each fit is integrated some way on, and is the start for the next (Pires, Vautard and Talagrand's
quasi-static assimilation).
"""

import numpy as np

from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import learn_to_convergence
from cgc._engine.strategies.direct_integration import integrated
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Stage, quietly
from cgc._engine.strategies.subsample import blocks_within
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "following the record"
_PARTS = 10
"""A record whose constants can be fitted at all spans only some tens of the times in which an error
doubles, so over one part a prediction stays near it."""


def grow(start: Estimate, priors: Priors | None, budget: Budget) -> Stage:
    """Each part counts as one iteration. The result is unsettled if one could not be fitted."""
    now = start
    for share in np.arange(1, _PARTS + 1) / _PARTS:
        ends = {
            key: grid[: 1 + int(np.ceil(share * (len(grid) - 1)))]
            for key, grid in start.grids.items()
        }
        if now is start:
            part: Estimate | None = start.on_grids(ends)
        else:
            grids = {k: np.union1d(now.grids[k], g[g > now.grids[k][-1]]) for k, g in ends.items()}
            part = integrated(now, grids)
        if part is None or budget.left <= 0:
            return start
        objective = part.objective(blocks_within(part))
        fitting = Fitting(part, None, Budget(TUNING.close_steps), objective=objective)
        if not (now := quietly(fitting.descend(TUNING.rough))).converged:
            return start
        budget.spend()
        yield Progress(_ACTIVITY, fitting.optimiser.loss, start)
    whole = Fitting(now.on_grids(now.grids), priors, Budget(TUNING.close_steps, budget), _ACTIVITY)
    return (yield from learn_to_convergence(whole))
