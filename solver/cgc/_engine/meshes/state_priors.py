"""Weak priors that keep the states of a differential equation within their usual range.

Backwards in time, a stable system turns noise into a huge transient. So a state that is measured,
but not at the start, must start within its range. A hidden state that feeds an unknown law could
drift away and serve that law as a clock, so it must stay within its range throughout.
"""

from dataclasses import replace

import numpy as np

from cgc._diagram.document import Noise
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.problem import Block, Residual

_TIMES = 8
"""Enough to stop a drift, and too few to compete with the data."""
_WIDTH = 3
"""The deviation of a hidden state's prior, in its spreads."""


def state_priors(
    compiled: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray
) -> Block:
    inputs = {name for f in compiled.system.functions.values() for name in f.inputs}
    timed = [segment for segment in compiled.run(run) if dynamics.clock in segment.values]
    rows, residuals = np.arange(_TIMES), []
    for node in dict.fromkeys(node for node, _ in compiled.views.values()):
        if node.data[:2] not in dynamics.states or node.args[0].data != dynamics.clock:
            continue
        names = [name for name, view in compiled.views.items() if view[0] is node]
        seen = np.concatenate([s.values[dynamics.clock][s.seen(n)] for s in timed for n in names])
        centre, spread = compiled.scales.functions[node.data[:2]]
        prior = Residual(
            "prior", names[0], names[0], node, rows, centre, deviations=_WIDTH * spread
        )
        if compiled.hidden & inputs & set(names):
            residuals.append(prior)
        elif len(seen) > 2 and not (seen <= grid[0]).any():
            residuals.append(
                replace(prior, rows=rows[:1], noise=Noise(heavy_tails=True), deviations=spread)
            )
    times = np.linspace(grid[0], grid[-1], len(rows))
    return Block(None, rows, run, {dynamics.clock: times}, tuple(residuals))
