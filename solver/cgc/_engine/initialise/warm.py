"""Start from an earlier estimate of a similar diagram."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cgc._engine.compile.groups import fitted_places
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate


def warm_start(cold: Estimate, earlier: Estimate) -> Estimate:
    """The cold start, with the constants and functions that the edit left as they were, and the
    hyperparameters that were learned for those functions."""
    system, old = cold.compiled.system, earlier.compiled.system
    same = {
        name for name, signature in system.functions.items() if old.functions.get(name) == signature
    }
    # What was a spline need not be one now, nor the other way round.
    splines, old_splines = cold.meshes.bases, earlier.meshes.bases
    functions = {
        process: function
        for process, function in earlier.state.functions.items()
        if process.function in same and process in cold.state.functions
        if (process in splines) == (process in old_splines)
    }
    known = dict(zip(old.constants.values(), earlier.state.constants, strict=True))
    pairs = zip(system.constants.values(), cold.state.constants, strict=True)
    constants = np.array([known.get(constant, value) for constant, value in pairs])
    learned = earlier.hyperparameters
    values = {k: v for k, v in learned.values.items() if k.kind == "kernel" and k.name in same}
    kernels = cold.hyperparameters.kernels | {name: learned.kernels[name] for name in same}
    hyperparameters = replace(cold.hyperparameters.with_values(values), kernels=kernels)
    state = replace(cold.state, constants=constants, functions=cold.state.functions | functions)
    return replace(cold, state=state, hyperparameters=hyperparameters)


def frozen_start(cold: Estimate, trained: Estimate, refit: Collection[str]) -> Estimate:
    """The start of a prediction: all that was `trained`, frozen but for the names in `refit`."""
    system, old = cold.compiled.system, trained.hyperparameters
    frozen = frozenset([*system.functions, *system.constants]) - set(refit)
    # A new table takes the noise that its variable had in the first table of the fit.
    learned = {key[:2]: value for key, value in reversed(old.values.items())}
    values = {
        key: learned.get(key[:2], value) for key, value in cold.hyperparameters.values.items()
    }
    kept = {p: function for p, function in trained.state.functions.items() if p.function in frozen}
    functions = cold.state.functions | kept
    latents = cold.state.latents.copy()
    own, fitted = fitted_places(cold.compiled.problem, trained.compiled.problem)
    latents[own] = trained.state.latents[fitted]
    state = State(trained.state.constants, latents, functions)
    hyperparameters = replace(old, values=values | old.values)
    return replace(cold, state=state, hyperparameters=hyperparameters, frozen=frozen)
