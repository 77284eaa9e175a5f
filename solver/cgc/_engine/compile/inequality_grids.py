"""Inequalities on a function of one input hold between the rows too."""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls, symbols
from cgc._engine.compile.problem import Block, Problem
from cgc._engine.compile.runs import Segment, pooled

_POINTS = 200
"""The violation between two points is second order in their spacing: for one period of a sine,
about 1e-4 of its amplitude."""


def between_rows(problem: Problem, segments: list[Segment]) -> list[Block]:
    """Each such inequality again, on a grid over the range of its input."""
    found = {}
    for block in problem.blocks:
        for residual in block.residuals:
            names = [n for n in symbols(residual.expression) if n not in problem.system.constants]
            single = len(names) == 1 and names[0] in block.inputs and calls(residual.expression)
            if residual.kind == "inequality" and single:
                found[residual.expression, block.run] = names[0], residual
    blocks, rows = [], np.arange(_POINTS)
    for (_, run), (name, residual) in found.items():
        cells = pooled([segment for segment in segments if segment.run == run], name)
        grid = np.linspace(cells.min(), cells.max(), _POINTS)
        blocks.append(Block(None, rows, run, {name: grid}, (replace(residual, rows=rows),)))
    return blocks
