"""The ranges of the inputs at which functions are applied."""

from collections.abc import Iterable

import numpy as np

from cgc._engine.estimate import Estimate
from cgc._engine.evaluator import Sheet
from cgc._engine.problem import Block, Piece

Extent = tuple[tuple[float, float], ...]
"""The least and greatest value of each input."""


def fitted_extents(estimate: Estimate) -> dict[Piece, Extent]:
    """Where the residuals of the fit apply each function."""
    blocks = [*estimate.setup.problem.blocks, *estimate.setup.collocation(estimate.grids)]
    parts = (block.asking([r.expression], r.rows) for block in blocks for r in block.residuals)
    return _extents(estimate, parts)


def output_extents(estimate: Estimate) -> dict[Piece, Extent]:
    """Where the completed tables do."""
    blocks = estimate.setup.problem.blocks
    return _extents(
        estimate, (b.asking([value for value, _ in b.outputs.values()]) for b in blocks)
    )


def _extents(estimate: Estimate, blocks: Iterable[Block]) -> dict[Piece, Extent]:
    corners: dict[Piece, list[np.ndarray]] = {}
    for block in blocks:
        sheet = Sheet(estimate.setup.problem, block)
        _, sites, _ = sheet.run(sheet.values, estimate.state, estimate.settings)
        for (piece, _), site in sites.items():
            corners.setdefault(piece, []).extend([site.points.min(axis=0), site.points.max(axis=0)])
    return {
        piece: tuple((float(axis.min()), float(axis.max())) for axis in np.transpose(found))
        for piece, found in corners.items()
    }
