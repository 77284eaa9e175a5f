"""The power of time in the unit of each constant, by dimensional analysis."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.scales import infer_scales


def powers_of_time(compiled: CompiledProblem) -> np.ndarray:
    """How each constant's inferred size answers to a change in the unit of time."""
    unguessed = {
        n: c.model_copy(update={"guess": None}) for n, c in compiled.system.constants.items()
    }
    system, clock = replace(compiled.system, constants=unguessed), compiled.dynamics[0].clock
    slower = [
        replace(s, values={n: 2 * v if n == clock else v for n, v in s.values.items()})
        for s in compiled.segments
    ]
    now, then = (infer_scales(system, segments).sizes for segments in (compiled.segments, slower))
    return np.log2([then[name].spread / now[name].spread for name in unguessed])
