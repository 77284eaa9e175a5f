"""Collocation in time: adding points until they change nothing."""

from dataclasses import replace

import numpy as np

from cgc._engine.bases.splines import POINTS
from cgc._engine.compile.ode.collocation import divide
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.linearise.jacobians import values_at
from cgc._engine.step.estimate import Estimate, Stage
from cgc._engine.strategies.alternate import Fitting
from cgc._engine.strategies.time_marching import has_tail, march, measured_grids
from cgc._kernels.covariance import Site

_MOST_INTERVALS = 60_000
_MOST_WITH_KERNELS = 400


def refine(estimate: Estimate, defaults: Defaults | None, budget: int) -> Stage:
    """Halve the collocation intervals until that no longer changes the answer."""
    limit = _MOST_INTERVALS if estimate.compiled.splines(estimate.grids) else _MOST_WITH_KERNELS
    least, setbacks = np.inf, 0
    while (
        setbacks < (3 if estimate.converged or has_tail(estimate) else 1)
        and 2 * sum(map(len, estimate.grids.values())) <= limit
    ):
        grids = {k: divide(grid, np.full(len(grid) - 1, 2)) for k, grid in estimate.grids.items()}
        fitting = Fitting(replace(estimate, grids=grids), defaults, budget, "refining")
        finer = yield from fitting.descend(0.1, 25)
        change = _change(estimate, finer) if finer.converged else np.inf
        # Noise in an equation has detail at every scale, and no grid would be the last.
        if change <= 1 or (change < np.inf and _is_disturbed(finer)):
            return (yield from fitting.polish())
        if not finer.converged and has_tail(finer):
            start = Fitting(replace(estimate, grids=measured_grids(finer)), None, budget)
            marched = yield from march((yield from start.descend(0.1, 30)), grids, budget)
            fitting = Fitting(marched, defaults, budget, "refining")
        estimate = (yield from fitting.finish()) if change > 5 else finer
        setbacks += not (change < 0.7 * least or (change == np.inf and estimate.converged))
        least = min(least, change)
    return replace(estimate, resolved=False)


def has_slack(estimate: Estimate) -> bool:
    """Whether a differential equation of a converged estimate has noise."""
    assert estimate.model is not None
    residuals = [r for r in estimate.model.linearisation.spans if r.kind == "collocation"]
    return any(
        estimate.hyperparameters.values[source.key] for r in residuals for source in r.sources
    )


def _is_disturbed(estimate: Estimate) -> bool:
    """Whether an equation has noise, and already several points for each row."""
    points = POINTS * sum(map(len, estimate.grids.values()))
    rows = sum(len(segment.rows) for segment in estimate.compiled.segments)
    return has_slack(estimate) and points > max(3 * rows, 800)


def _change(coarse: Estimate, fine: Estimate) -> float:
    """The largest change in a function of time, as a multiple of what is negligible: half its
    standard deviation, or 1e-5 of its spread. The finer answer is far better again."""
    model, compiled = fine.model, fine.compiled
    assert model is not None
    clocks = {(dynamics.clock,) for dynamics in compiled.dynamics}
    changes = [0.0]
    for process in model.bases:
        inputs = compiled.system.functions[process.function].inputs
        if inputs not in clocks:
            continue
        site = Site(fine.grids[inputs[0], process.run or 0][:, None], ((0,),))
        old, new = (estimate.state.functions[process].at(site, (0,)) for estimate in (coarse, fine))
        size = np.std(new) + 1e-3 * np.abs(new).max() + 1e-300
        if process in model.splines:
            root, local = model.system.spread(
                *model.jacobian(values_at(fine.state, {process: [site]}))
            )
            negligible = (
                0.5 * np.sqrt(np.square(root).sum(axis=1) + local)[-len(new) :] + 1e-5 * size
            )
        elif not model.splines:
            negligible = 1e-3 * size
        else:
            continue
        changes.append(np.sqrt(np.mean(((new - old) / negligible) ** 2)))
    return float(max(changes))
