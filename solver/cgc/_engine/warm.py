"""Start from an earlier estimate of a similar diagram."""

from dataclasses import replace

import numpy as np

from cgc._engine.estimate import Estimate


def warm_start(cold: Estimate, earlier: Estimate) -> Estimate:
    """The cold start, with the constants and functions that the edit left as they were, and the
    settings that were learned for those functions."""
    system, old = cold.setup.system, earlier.setup.system
    same = {
        name for name, signature in system.functions.items() if old.functions.get(name) == signature
    }
    # What was a spline need not be one now, nor the other way round.
    splines, old_splines = cold.setup.splines(cold.grids), earlier.setup.splines(earlier.grids)
    curves = {
        piece: curve
        for piece, curve in earlier.state.curves.items()
        if piece.function in same and piece in cold.state.curves
        if (piece in splines) == (piece in old_splines)
    }
    known = dict(zip(old.constants.values(), earlier.state.constants, strict=True))
    pairs = zip(system.constants.values(), cold.state.constants, strict=True)
    constants = np.array([known.get(constant, value) for constant, value in pairs])
    values = {
        k: v for k, v in earlier.settings.values.items() if k.kind == "kernel" and k.name in same
    }
    kernels = cold.settings.kernels | {name: earlier.settings.kernels[name] for name in same}
    settings = replace(cold.settings.with_values(values), kernels=kernels)
    state = replace(cold.state, constants=constants, curves=cold.state.curves | curves)
    return replace(cold, state=state, settings=settings)
