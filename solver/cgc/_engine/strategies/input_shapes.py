"""Let the data choose how each logged input passes between rows, where the user did not say.

Holding an input delays it by half a row beside a curve through it. A time constant near one row
can change many times over to make up for that.
"""

from dataclasses import replace

from cgc._engine.compile.compiled_problem import with_between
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


def shape_inputs(search: Search, best: Estimate) -> Stage:
    """Only where all laws are known: an unknown one would take long to fit again."""
    if not best.converged or search.objective.processes or search.trained:
        return best
    for dynamics in (each for each in best.compiled.dynamics if not each.shifts):
        for name in (n for n in dynamics.inputs if not best.compiled.system.scalars[n].between):
            runs = map(best.compiled.run, best.compiled.runs)
            samples = (
                input_samples(best.compiled.system, run, dynamics.clock, name) for run in runs
            )
            if way := next((way for _, cells, way in samples if cells.min() < cells.max()), None):
                compiled = with_between(best.compiled, {name: _OTHER[way]})
                start = replace(best.unsettled(), compiled=compiled, meshes=Meshes.first(compiled))
                budget = Budget(_MOST_STEPS, search.budget)
                fitting = Fitting(
                    start.on_grids(measured_grids(start)), search.priors, budget, _ACTIVITY
                )
                other = yield from learn_to_convergence(fitting)
                best = better(best, other, search, _DECISIVE) if other.converged else best
    return best
