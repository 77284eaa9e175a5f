"""Go on from an earlier answer of the same equations and cells, when only settings have changed.

That is what a moved slider does. The earlier solve has found the valley, the mesh and the kernels'
families, so a few steps are enough. Unless they leave plain noise, the solve starts afresh.
"""

from dataclasses import replace

import numpy as np

from cgc._engine.checks.check import Answer
from cgc._engine.checks.plain_regression import lacks_fit
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Search, Stage
from cgc._engine.strategies.time_marching import is_strained
from cgc._engine.strategies.tuning import TUNING


def retuned(cold: Estimate, priors: Priors | None, earlier: Estimate) -> Estimate | None:
    """The earlier answer under the new settings. None unless it has trajectories, and differs in
    nothing else."""
    old, new = earlier.compiled, cold.compiled
    if not (earlier.converged and earlier.resolved and cold.meshes.bases) or cold.composition:
        return None
    if cold.meshes.bases.keys() != earlier.meshes.bases.keys() or not _same_cells(old, new):
        return None
    if _mathematics(old) != _mathematics(new) or len(earlier.state.latents) != new.problem.latents:
        return None
    learned, first = earlier.hyperparameters, cold.hyperparameters
    if priors and any(learned.values.get(key) for key in priors.slacks_to_try()):
        return None
    unset = [name for name, each in new.system.functions.items() if each.function.kernel is None]
    kernels = first.kernels | {name: learned.kernels[name] for name in unset}
    noises = (
        (key for key, use in priors.natural.noises.items() if use.given is None) if priors else ()
    )
    keys = [key for key in noises if first.values[key]]
    keys += [
        HyperparameterId("kernel", name, j)
        for name, kernel in kernels.items()
        if [p.role for p in kernel.parameters] == [p.role for p in learned.kernels[name].parameters]
        for j, parameter in enumerate(kernel.parameters)
        if parameter.given is None
    ]
    values = {key: learned.values[key] for key in keys if learned.values.get(key)}
    return replace(
        cold.on_grids(earlier.grids),
        state=earlier.state,
        hyperparameters=replace(first.with_values(values), kernels=kernels),
        input_ranges=earlier.input_ranges,
    )


def retune(search: Search, start: Estimate) -> Stage:
    """Unsettled if the solve must start afresh."""
    priors = search.priors and search.priors.holding(search.priors.slacks_to_try())
    budget = Budget(TUNING.close_steps, search.budget)
    best = yield from learn_to_convergence(Fitting(start, priors, budget))
    if is_strained(best) or lacks_fit(Answer(best, start, lambda table, level: None)):
        return best.unsettled()
    return best


def _mathematics(compiled: CompiledProblem) -> list[object]:
    system = compiled.system
    functions = (each.function for each in system.functions.values())
    return [
        system.constants,
        system.jumps,
        [(name, s.definition, s.between) for name, s in system.scalars.items()],
        [(e.expression, e.inequality) for e in system.equations],
        [f.model_copy(update={"kernel": f.kernel and "given"}) for f in functions],
    ]


def _same_cells(old: CompiledProblem, new: CompiledProblem) -> bool:
    return len(old.segments) == len(new.segments) and all(
        (a.run, a.values.keys()) == (b.run, b.values.keys())
        and all(np.array_equal(a.values[n], b.values[n], equal_nan=True) for n in a.values)
        for a, b in zip(old.segments, new.segments, strict=True)
    )
