"""The ranges of the inputs at which functions are applied."""

from collections.abc import Iterable

import numpy as np

from cgc._engine.bases.basis import Extent
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.linearise.jacobians import BlockProgram
from cgc._engine.step.estimate import Estimate


def fitted_extents(estimate: Estimate) -> dict[ProcessId, Extent]:
    """Where the residuals of the fit apply each function."""
    blocks = estimate.blocks
    parts = (block.asking([r.expression], r.rows) for block in blocks for r in block.residuals)
    return _extents(estimate, parts)


def output_extents(estimate: Estimate) -> dict[ProcessId, Extent]:
    """Where the formulas of the completed tables apply each function."""
    blocks = estimate.compiled.problem.blocks
    parts = (block.asking([value for value, _ in block.outputs.values()]) for block in blocks)
    return _extents(estimate, parts)


def _extents(estimate: Estimate, blocks: Iterable[Block]) -> dict[ProcessId, Extent]:
    corners: dict[ProcessId, list[np.ndarray]] = {}
    for block in blocks:
        program = BlockProgram(estimate.compiled.problem, block)
        _, sites, _ = program.run(program.values, estimate.state, estimate.hyperparameters)
        for (process, _), site in sites.items():
            low, high = site.points.min(axis=0), site.points.max(axis=0)
            corners.setdefault(process, []).extend([low, high])
    return {
        process: tuple((float(axis.min()), float(axis.max())) for axis in np.transpose(found))
        for process, found in corners.items()
    }
