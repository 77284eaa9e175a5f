"""Start from an earlier estimate of a similar diagram."""

from dataclasses import replace

import numpy as np

from cgc._engine.step.estimate import Estimate


def warm_start(cold: Estimate, earlier: Estimate) -> Estimate:
    """The cold start, with the constants and functions that the edit left as they were, and the
    settings that were learned for those functions."""
    system, old = cold.compiled.system, earlier.compiled.system
    same = {
        name for name, signature in system.functions.items() if old.functions.get(name) == signature
    }
    # What was a spline need not be one now, nor the other way round.
    splines, old_splines = (
        cold.compiled.splines(cold.grids),
        earlier.compiled.splines(earlier.grids),
    )
    functions = {
        process: function
        for process, function in earlier.state.functions.items()
        if process.function in same and process in cold.state.functions
        if (process in splines) == (process in old_splines)
    }
    known = dict(zip(old.constants.values(), earlier.state.constants, strict=True))
    pairs = zip(system.constants.values(), cold.state.constants, strict=True)
    constants = np.array([known.get(constant, value) for constant, value in pairs])
    values = {
        k: v
        for k, v in earlier.hyperparameters.values.items()
        if k.kind == "kernel" and k.name in same
    }
    kernels = cold.hyperparameters.kernels | {
        name: earlier.hyperparameters.kernels[name] for name in same
    }
    hyperparameters = replace(cold.hyperparameters.with_values(values), kernels=kernels)
    state = replace(cold.state, constants=constants, functions=cold.state.functions | functions)
    return replace(cold, state=state, hyperparameters=hyperparameters)
