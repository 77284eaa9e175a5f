"""Let the data choose how each logged input passes between rows, where the user did not say.

Holding an input delays it by half a row beside a curve through it. A time constant near one row
can change many times over to make up for that.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from cgc._algebra.expression import symbols
from cgc._engine.compile.compiled_problem import CompiledProblem, with_between
from cgc._engine.compile.ode.dead_time import delays
from cgc._engine.compile.ode.inputs import input_samples
from cgc._engine.meshes.registry import Meshes
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.ranking import better
from cgc._engine.strategies.stage import Budget, Search, Stage
from cgc._engine.strategies.traits import measured_grids

_ACTIVITY = "trying the inputs another way"
_OTHER = {"hold": "linear", "smooth": "hold"}
"""A smooth curve would ring about the steps of an input that mostly repeats its value."""
_DECISIVE = 5.0
"""In log likelihood: odds of 150 to 1. With less, the look of the input decides."""
_MOST_STEPS = 25
"""The fit starts from the answer, half a row away."""


def shape_inputs(
    search: Search, best: Estimate, from_cold: Callable[[Search], Stage] | None = None
) -> Stage:
    """Unknown laws have bent themselves to the first way, so they need a fit `from_cold`. That is
    made only if one linear step promises a gain."""
    if not best.converged or search.trained:
        return best
    for name, way in _open_inputs(best.compiled).items():
        compiled = with_between(best.compiled, {name: _OTHER[way]})
        start = replace(best.unsettled(), compiled=compiled, meshes=Meshes.first(compiled))
        grids = {
            key: np.union1d(grid, best.grids[key]) for key, grid in measured_grids(start).items()
        }
        if search.objective.processes and not _promises(start.on_grids(grids), best):
            continue
        if from_cold:
            cold = replace(search.start, compiled=compiled).on_grids(grids)
            other = yield from from_cold(replace(search, start=cold))
        else:
            other = yield from _fit(search, start.on_grids(grids))
        if other.converged and (from_cold or better(best, other, search, _DECISIVE) is other):
            # Its mesh is finer, which alone might have made it the better.
            same = yield from _fit(search, best.on_grids(other.grids))
            if better(same, other, search, _DECISIVE) is other:
                best = other
    return best


def _promises(start: Estimate, best: Estimate) -> bool:
    """Both ways are judged on the same mesh, since a finer one gains by itself."""
    other, same = (
        each.objective().linear_model(each.state, each.hyperparameters).fit
        for each in (start, best.on_grids(start.grids))
    )
    return other < same - 2 * _DECISIVE


def _open_inputs(compiled: CompiledProblem) -> dict[str, str]:
    """Those that vary, with their present way. One that is delayed stays held if it looks so: ramps
    between its rows would only move the delay."""
    system, found = compiled.system, dict[str, str]()
    for dynamics in (each for each in compiled.dynamics if not each.shifts):
        delayed = delays(*(formula for _, formula in dynamics.equations))
        names = dict.fromkeys([*dynamics.inputs, *(node.args[0].data for node in delayed)])
        for name, run in product(names, compiled.runs):
            _, cells, way = input_samples(system, compiled.run(run), dynamics.clock, name)
            settled = system.scalars[name].between or (way == "hold" and name in symbols(*delayed))
            if np.ptp(cells) and not settled:
                found.setdefault(name, way)
    return found


def _fit(search: Search, start: Estimate) -> Stage:
    fitting = Fitting(start, search.priors, Budget(_MOST_STEPS, search.budget), _ACTIVITY)
    return (yield from learn_to_convergence(fitting))
