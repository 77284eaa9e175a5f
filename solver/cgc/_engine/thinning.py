"""A part of a very large problem, on which most of the learning is as good and far cheaper."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile import restrict
from cgc._engine.estimate import Estimate
from cgc._engine.problem import Block

_ENOUGH = 15_000
_ENOUGH_IN_TIME = 6000


def thinned(start: Estimate) -> tuple[Estimate, list[Block]] | None:
    """A sample of the rows, or the beginning of each trajectory. None if the rows are few enough,
    or have latents that a part would leave unsolved."""
    blocks = start.setup.problem.blocks
    if start.setup.problem.latents or start.route == "residuals":
        return None
    if not start.grids:
        if max(len(block.rows) for block in blocks) < 2 * _ENOUGH:
            return None
        random = np.random.default_rng(0)
        return start, [_part(b, np.sort(random.permutation(len(b.rows))[:_ENOUGH])) for b in blocks]
    share = _ENOUGH_IN_TIME / sum(len(block.rows) for block in blocks)
    if share > 0.4 or any(share * len(grid) < 50 for grid in start.grids.values()):
        return None
    grids = {key: grid[: int(share * len(grid))] for key, grid in start.grids.items()}
    parts = []
    for block in blocks:
        early = np.ones(len(block.rows), bool)
        for (clock, run), grid in grids.items():
            if run == block.run and clock in block.inputs:
                early &= block.inputs[clock] <= grid[-1]
        parts.append(_part(block, np.flatnonzero(early)))
    return replace(start, grids=grids), parts


def _part(block: Block, rows: np.ndarray) -> Block:
    residuals = tuple(part for r in block.residuals if len((part := restrict(r, rows)).rows))
    inputs = {name: values[rows] for name, values in block.inputs.items()}
    return replace(block, rows=block.rows[rows], inputs=inputs, residuals=residuals)
