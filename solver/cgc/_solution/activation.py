"""How much each unknown function is used: the paper's level of activation.

For a sum of functions it is vᵀK⁻¹ Kᵢ K⁻¹v, which is the squared norm ‖fᵢ‖² of the recovered
function under its own kernel. The norm has a meaning in any diagram.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cgc._engine.front import Posterior, diagnostics
from cgc._solution.function import RecoveredFunction

_CHANCE = 20.0
"""The χ² that a function may explain by fitting noise: the 99 % point for 8 degrees of freedom."""
_LEAK = 1e-6
"""The share of the largest χ² that it may explain by standing in for another, in exact data. That
is a thousandth of the other's size."""
_PROBES = 32
"""Random inputs at which a function is tested. They give a mean size to about 15 %."""
_MOST_DEVIATIONS = 3
"""A function that is truly zero averages about 0.8 standard deviations, and rarely reaches
three."""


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
        energy[process.function] += diagnostics.energy(posterior, process)
        effect[process.function] += diagnostics.effect(posterior, process)
    limit = max(_CHANCE, _LEAK * max(filter(np.isfinite, effect.values()), default=0.0))

    def is_idle(name: str) -> bool:
        # Energy alone would not do: a function that keeps to its mean has none, and may be vital.
        copies = (each for each in functions.values() if each._processes[0].function == name)
        return effect[name] < limit and all(_may_be_zero(each) for each in copies)

    ranked = sorted(names, key=lambda name: -energy[name])
    return {name: Activation(energy[name], is_idle(name)) for name in ranked}


def _may_be_zero(function: RecoveredFunction) -> bool:
    low, high = np.array(function.bounds).T
    inputs = np.random.default_rng(0).uniform(low, high, (_PROBES, len(low))).T
    return bool(np.abs(function(*inputs)).mean() <= _MOST_DEVIATIONS * function.sd(*inputs).mean())
