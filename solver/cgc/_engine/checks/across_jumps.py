"""How the error of an integration passes through the jumps of its states.

With the joins R(y⁻, y⁺) = 0, a jump is a step of no length: its Jacobian is −R₊⁻¹ R₋, and its
defect is −R₊⁻¹ R.
"""

from collections.abc import Mapping

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Callee, call, symbol
from cgc._engine.checks.radau import Flow
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.meshes.joins import AFTER, joins
from cgc._engine.step.estimate import Estimate


def through_jumps(
    flow: Flow,
    estimate: Estimate,
    dynamics: Dynamics,
    run: int,
    grid: np.ndarray,
    orders: Mapping[tuple[str, int], int],
) -> Flow:
    """The flow of each interval from before the jump at its start, given that from after it."""
    ends, jacobians = flow.ends.copy(), flow.jacobians.copy()
    callees = [Callee(*state, (k,)) for state, highest in orders.items() for k in range(highest)]
    sides = [call(c, [symbol(time)]) for time in (dynamics.clock, AFTER) for c in callees]
    # A function with a kernel may be integrated too. It has no joins, and passes unchanged.
    joined = np.array([callee[:2] in dynamics.states for callee in callees])
    size, at = len(callees), (estimate.state, estimate.hyperparameters)
    for block in joins(estimate.compiled, dynamics, run, grid):
        gaps = [residual.expression for residual in block.residuals]
        slopes = [gradient(gap, sides.__contains__) for gap in gaps]
        formulas = [
            formula
            for gap, slope in zip(gaps, slopes, strict=True)
            for formula in (gap, *(slope.get(side, ZERO) for side in sides))
        ]
        found = evaluate(estimate.compiled.problem, block, *at, formulas).T
        found = np.nan_to_num(found.reshape(len(block.rows), len(gaps), 1 + 2 * size))
        step = np.tile(np.eye(size, 1 + size, 1), (len(block.rows), 1, 1))
        after = found[:, :, 1 + size :][:, :, joined]
        step[:, joined] = -np.linalg.pinv(after, rcond=0) @ found[:, :, : 1 + size]
        intervals = np.searchsorted(grid, block.inputs[dynamics.clock])
        carried = jacobians[intervals] @ step
        ends[intervals] += carried[:, :, 0]
        jacobians[intervals] = carried[:, :, 1:]
    return flow._replace(ends=ends, jacobians=jacobians)
