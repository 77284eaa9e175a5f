"""How much each unknown function is used: the paper's level of activation.

For a sum of functions it is vᵀK⁻¹ Kᵢ K⁻¹v, which is the squared norm ‖fᵢ‖² of the recovered
function under its own kernel. The norm has a meaning in any diagram.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cgc._engine.bases.splines import Splines
from cgc._engine.compile.problem import ProcessId
from cgc._engine.posterior.laplace import Posterior
from cgc._kernels.covariance import Site
from cgc._solution.function import RecoveredFunction

_CHANCE = 20.0
"""The χ² that a function may explain by fitting noise."""
_LEAK = 1e-6
"""The share of the largest χ² that it may explain by standing in for another, in exact data."""


class Activation(NamedTuple):
    """An `idle` function cannot be told from zero, and its arrows can be pruned."""

    energy: float
    idle: bool


def activations(
    posterior: Posterior, functions: Mapping[str, RecoveredFunction]
) -> dict[str, Activation]:
    """By function, from the most energy to the least. Components and runs add up."""
    names = posterior.estimate.compiled.system.functions
    energy, effect = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
    for process in posterior.estimate.state.functions:
        energy[process.function] += _energy(posterior, process)
        effect[process.function] += _effect(posterior, process)
    limit = max(_CHANCE, _LEAK * max(filter(np.isfinite, effect.values()), default=0.0))

    def is_idle(name: str) -> bool:
        # Energy alone would not do: a function that keeps to its mean has none, and may be vital.
        copies = (each for each in functions.values() if each._processes[0].function == name)
        return effect[name] < limit and all(_may_be_zero(each) for each in copies)

    ranked = sorted(names, key=lambda name: -energy[name])
    return {name: Activation(energy[name], is_idle(name)) for name in ranked}


def _energy(posterior: Posterior, process: ProcessId) -> float:
    function = posterior.estimate.state.functions[process]
    if not isinstance(function.basis, Splines):
        return max(float(function.energy), 0.0)
    # A trajectory has no prior, so it is measured by the kernel that it would have had.
    site = Site(np.linspace(function.basis.grid[0], function.basis.grid[-1], 300)[:, None], ((0,),))
    matrix = posterior.estimate.hyperparameters.covariance(process.function).matrix([site])
    values = function.centred_at([site])
    weights = np.linalg.solve(matrix + 1e-4 * np.diag(np.diag(matrix) + 1e-300), values)
    return float(weights @ matrix @ weights)


def _effect(posterior: Posterior, process: ProcessId) -> float:
    """The χ² of what the function's variation adds to the residuals; infinite if it has to stay."""
    model, estimate = posterior.model, posterior.estimate
    if (
        estimate.compiled.system.functions[process.function].function.positive
        or isinstance(estimate.state.functions[process].basis, Splines)
        or process not in model.bases
    ):
        return np.inf
    term = model.linearisation.terms[process]
    is_value = [np.full(len(s.points), not any(o)) for s in term.sites for o in s.orders]
    values = estimate.state.functions[process].centred_at(term.sites)
    shown = term.action @ np.column_stack([np.concatenate(is_value), values])
    level, change = (shown / np.sqrt(model.variances + 1e-300)[:, None]).T
    return float(np.square(change - level * (level @ change) / (level @ level + 1e-300)).sum())


def _may_be_zero(function: RecoveredFunction) -> bool:
    low, high = np.array(function.bounds).T
    inputs = np.random.default_rng(0).uniform(low, high, (32, len(low))).T
    return bool(np.abs(function(*inputs)).mean() <= 3 * function.sd(*inputs).mean())
