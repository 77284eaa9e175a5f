"""Fill an empty input of which its row says little.

Inverting a nearly flat function sends the input far away, with an enormous band. But the cell is
one more of its column. So the column's own cells are its prior, each is weighted by the likelihood
of the row, and the cell gets the mean and the deviation of that posterior.
"""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import symbol
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, Problem, Residual
from cgc._engine.compile.runs import pooled
from cgc._engine.linearise.state import Hyperparameters
from cgc._engine.optimise.per_row_lm import RowSolution, RowSolver

_FEWEST_CELLS = 8
"""Fewer are no distribution."""
_QUANTILES = 64
"""They give a posterior's mean to well within its deviation, if it spans several."""
_VAGUE = 8
"""A row says little if it leaves so many of the quantiles plausible: an eighth of the column."""
_PLAUSIBLE = 4.0
"""In χ², above the best quantile. A mean that fits worse lies between separate solutions."""
_CONTRADICTED = 16.0
"""In χ². If no quantile fits better than this, the row does place its cell outside the column."""


def fill_vague_inputs(
    problem: Problem,
    block: Block,
    found: RowSolution,
    hyperparameters: Hyperparameters,
    fitted: CompiledProblem,
) -> tuple[RowSolution, np.ndarray, list[Residual]]:
    """The solution with such cells filled, their rows, and what stands for the defining residuals
    there. The column is that of the `fitted` problem."""
    rows, nothing = len(block.rows), (found, np.zeros(len(block.rows), bool), list[Residual]())
    name, *others = block.defined
    cells, residuals = pooled(fitted.segments, name), block.defining
    if others or name not in block.free or len(cells) < _FEWEST_CELLS or not np.ptp(cells):
        return nothing
    given = found.state, hyperparameters, fitted.scales
    solver = RowSolver(problem, block, [r for r in residuals if r.kind != "spread"], [name], *given)

    def misfits(values: np.ndarray) -> np.ndarray:
        errors = solver.linearise(np.arange(rows), np.broadcast_to(values, rows)[:, None])[0]
        return np.nan_to_num(np.square(errors).sum(axis=1), nan=np.inf, posinf=np.inf)

    grid = np.quantile(cells, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, method="inverted_cdf")
    costs = np.array([misfits(value) for value in grid])
    least = costs.min(axis=0)
    weights = np.exp((least - costs) / 2)
    weights /= weights.sum(axis=0)
    mean = grid @ weights
    deviation = np.sqrt(np.sum(weights * np.square(grid[:, None] - mean), axis=0))
    vague = (least < _CONTRADICTED) & (1 / np.square(weights).sum(axis=0) >= _VAGUE)
    vague &= (misfits(mean) < least + _PLAUSIBLE) & (deviation > 0)
    # Where the row alone gives a tighter answer within the range, that stands.
    own = found.state.latents[block.latents[name]]
    slopes = np.linalg.norm(solver.linearise(np.arange(rows), own[:, None])[1], axis=(1, 2))
    reach = 2 / slopes
    inside = (own - reach >= cells.min()) & (own + reach <= cells.max())
    vague &= found.unsolved | found.ambiguous | ~inside
    if not vague.any():
        return nothing
    latents = found.state.latents.copy()
    latents[block.latents[name][vague]] = mean[vague]
    state = replace(found.state, latents=latents)
    where, element = np.flatnonzero(vague), problem.system.scalars[name].node
    prior = Residual(
        "prior", element, name, symbol(name), where, mean[vague], deviations=deviation[vague]
    )
    return RowSolution(state, found.unsolved & ~vague, found.ambiguous & ~vague), vague, [prior]
