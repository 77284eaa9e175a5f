"""A part of a very large problem, on which most of the learning is as good and far cheaper."""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.compile.problem import Block
from cgc._engine.step.estimate import Estimate

_ENOUGH = 15_000
_ENOUGH_ON_A_MAP = 4500
_ENOUGH_IN_TIME = 6000
_CLUSTERS, _IN_A_CLUSTER = 6, 375


def thinned(start: Estimate) -> tuple[Estimate, list[Block]] | None:
    """A sample of the rows, or the beginning of each trajectory. None if the rows are few enough,
    or have latents that a part would leave unsolved."""
    blocks = start.compiled.problem.blocks
    if any(len(b.defined) < len(b.latents) for b in blocks) or start.route == "residuals":
        return None
    if not start.grids:
        functions = start.compiled.system.functions.values()
        inputs = list(dict.fromkeys(name for function in functions for name in function.inputs))
        # Points where a derivative is taken resolve an equation, which clusters would not help.
        formulas = [r.expression for block in blocks for r in block.residuals]
        plain = not any(any(node.data.orders) for node in calls(*formulas))
        size = _ENOUGH_ON_A_MAP if 2 <= len(inputs) <= 3 else _ENOUGH
        if max(len(block.rows) for block in blocks) < 2 * size:
            return None
        return start, [block.on(_sample(block, inputs * plain, size)) for block in blocks]
    share = _ENOUGH_IN_TIME / sum(len(block.rows) for block in blocks)
    if share > 0.4 or any(share * len(grid) < 50 for grid in start.grids.values()):
        return None
    grids = {key: grid[: int(share * len(grid))] for key, grid in start.grids.items()}
    part = replace(start, grids=grids)
    return part, blocks_within(part)


def blocks_within(estimate: Estimate) -> list[Block]:
    """The rows up to the end of the estimate's grids."""
    parts = []
    for block in estimate.compiled.problem.blocks:
        early = np.ones(len(block.rows), bool)
        for (clock, run), grid in estimate.grids.items():
            if run == block.run and clock in block.inputs:
                early &= block.inputs[clock] <= grid[-1]
        parts.append(block if early.all() else block.on(np.flatnonzero(early)))
    return parts


def _sample(block: Block, inputs: list[str], size: int) -> np.ndarray:
    """Rows from all over, and more in a few clusters. Only those show the detail that lies
    between the others, which would else be taken for noise."""
    shuffled = np.random.default_rng(0).permutation(len(block.rows))
    columns = [block.inputs[name] for name in inputs if name in block.inputs]
    columns = [x / np.ptp(x) for x in columns if np.ptp(x)]
    if not 0 < len(columns) <= 3 or len(shuffled) <= size:
        return np.sort(shuffled[:size])
    chosen = [shuffled[: size - _CLUSTERS * _IN_A_CLUSTER]]
    for centre in shuffled[:_CLUSTERS]:
        distances = np.sum([np.square(x - x[centre]) for x in columns], axis=0)
        chosen.append(np.argpartition(distances, _IN_A_CLUSTER)[:_IN_A_CLUSTER])
    return np.unique(np.concatenate(chosen))
