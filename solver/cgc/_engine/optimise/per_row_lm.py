"""Solve for the latents of each row on its own, with the functions and constants held.

Rows are independent then, so each gets its own damping and several starts, all vectorised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import symbol, symbols
from cgc._algebra.program import Program
from cgc._engine.compile.problem import Block, Problem, Residual
from cgc._engine.compile.scales import Scales
from cgc._engine.likelihoods.likelihood import Cells
from cgc._engine.linearise.jacobians import BlockProgram
from cgc._engine.linearise.noise_model import stated_response
from cgc._engine.linearise.state import Hyperparameters, State

_STARTS = 8
_FLOOR = 1e-5
"""The deviation of an exact residual, as a share of its size."""


@dataclass(frozen=True)
class RowSolution:
    state: State
    unsolved: np.ndarray
    """The rows of the block whose residuals no value could bring near zero."""
    ambiguous: np.ndarray
    """Those where clearly different values fit equally well."""


def solve_rows(
    problem: Problem,
    block: Block,
    residuals: Sequence[Residual],
    names: Sequence[str],
    state: State,
    hyperparameters: Hyperparameters,
    scales: Scales,
    ranges: dict[str, tuple[float, float]],
) -> RowSolution:
    """The best values of the latents `names`. Free ones start all over their `ranges`, where the
    data have been, and an answer inside those beats one outside."""
    residuals = [
        r for r in residuals if r.kind != "spread" and set(symbols(r.expression)) & set(names)
    ]
    free = [k for k, name in enumerate(names) if name in block.free]
    starts, rows = _STARTS * min(len(free), 3) + 1, len(block.rows)
    sizes = np.array([scales.sizes[name].spread for name in names])
    rows_solver = _Rows(problem, block, residuals, names, state, hyperparameters, scales)
    values = np.tile(np.array([state.latents[block.latents[n]] for n in names]).T, (starts, 1, 1))
    low, high = np.array([ranges[names[k]] for k in free]).reshape(-1, 2).T
    # An additive recurrence covers any number of dimensions evenly.
    turns = (
        0.5
        + np.arange(starts - 1)[:, None]
        * np.sqrt([5, 2, 3, 7, 11, 13] * len(free))[: len(free)]
        / 2
    ) % 1
    values[1:, :, free] = (low + (high - low) * turns)[:, None]
    values, costs = rows_solver.minimise(values.reshape(-1, len(names)), sizes)
    values, costs = values.reshape(starts, rows, -1), costs.reshape(starts, rows)

    margin = 0.05 * (high - low)
    outside = ((values[..., free] < low - margin) | (values[..., free] > high + margin)).any(axis=2)
    scores = costs + 2.0 * outside
    best = (scores + 1e-6 * (np.arange(starts) > 0)[:, None]).argmin(axis=0), np.arange(rows)
    rivals = (scores < scores[best] + 1) & (np.abs(values - values[best]) > 0.2 * sizes).any(axis=2)
    latents = state.latents.copy()
    for name, column in zip(names, values[best].T, strict=True):
        latents[block.latents[name]] = column
    return RowSolution(replace(state, latents=latents), ~(costs[best] < 16), rivals.any(axis=0))


def follow_definitions(
    problem: Problem, block: Block, state: State, hyperparameters: Hyperparameters
) -> State:
    """The state with each latent that has a formula, and no measurement, at that formula."""
    residuals = block.residuals + block.defining
    measured = {r.subject for r in residuals if r.kind == "measurement"}
    waiting = {
        r.subject: r.expression
        for r in residuals
        if r.kind == "equation" and r.subject in block.latents
        if r.subject not in measured and r.subject not in block.free
    }
    state = replace(state, latents=state.latents.copy())
    block_program = BlockProgram(problem, replace(block, residuals=()))
    needs = {name: set(symbols(gap)) - {name} for name, gap in waiting.items()}
    while ready := [name for name in waiting if needs[name].isdisjoint(waiting)]:
        gaps = block_program.run(
            Program([waiting.pop(name) for name in ready]), state, hyperparameters
        )[0]
        for name, gap in zip(ready, gaps, strict=True):
            state.latents[block.latents[name]] += np.where(np.isfinite(gap), gap, 0.0)
    return state


class _Rows:
    """The residuals of a block whose rows are repeated once for each start."""

    def __init__(
        self,
        problem: Problem,
        block: Block,
        residuals: Sequence[Residual],
        names: Sequence[str],
        state: State,
        hyperparameters: Hyperparameters,
        scales: Scales,
    ) -> None:
        self._problem, self._names, self._state, self._hyperparameters = (
            problem,
            names,
            state,
            hyperparameters,
        )
        self._block, self._rows = block, len(block.rows)
        self._held = block.inputs | {
            n: state.latents[places] for n, places in block.latents.items()
        }
        formulas = [residual.expression for residual in residuals]
        slopes = [s for name in names for s in differentiate(formulas, {symbol(name): 1})]
        self._program = Program(formulas + slopes)
        self._targets, self._weights = np.zeros((2, self._rows, len(residuals)))
        for k, residual in enumerate(residuals):
            size = scales.sizes[residual.subject].spread
            gains = [np.ones(len(residual.rows))] * len(residual.sources)
            stated = stated_response(residual, hyperparameters, gains, _FLOOR * size)
            # The weights are those of a perfect fit, so that all starts are scored alike.
            cells = Cells(stated.targets, stated, size, np.zeros(0))
            variance = residual.likelihood.working_response(cells).variances
            self._targets[residual.rows, k] = residual.target
            self._weights[residual.rows, k] = variance**-0.5
        self._one_sided = np.array([r.likelihood.one_sided for r in residuals], bool)

    def _linearise(self, which: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = which % self._rows
        inputs = {name: cells[rows] for name, cells in self._held.items()}
        inputs |= zip(self._names, values.T, strict=True)
        block_program = BlockProgram(self._problem, Block(None, rows, self._block.run, inputs, ()))
        outputs = block_program.run(self._program, self._state, self._hyperparameters)[0]
        stacked = np.array([np.broadcast_to(output, len(rows)) for output in outputs])
        stacked = stacked.reshape(len(self._names) + 1, -1, len(rows)).T
        gaps = stacked[..., 0] - self._targets[rows]
        weights = self._weights[rows] * ~(self._one_sided & (gaps > 0))
        slopes = np.nan_to_num(stacked[..., 1:], posinf=0, neginf=0) * weights[..., None]
        return np.where(weights > 0, gaps, 0) * weights, slopes

    def minimise(self, values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        active = np.arange(len(values))
        with np.errstate(all="ignore"):
            gaps, slopes = self._linearise(active, values)
            costs = np.nan_to_num(np.square(gaps).sum(axis=1), nan=np.inf, posinf=np.inf)
            active, damping = active[np.isfinite(costs)], np.full(len(values), 1e-9)
            for _ in range(100):
                if not active.size:
                    break
                scaled = slopes[active] * sizes
                normal = scaled.mT @ scaled
                ridge = damping[active] * np.einsum("rii->r", normal) + 1e-12
                normal += ridge[:, None, None] * np.eye(len(sizes))
                step = -np.linalg.solve(normal, scaled.mT @ gaps[active, :, None])[..., 0]
                trial = values[active] + step * sizes
                new_residuals, new_slopes = self._linearise(active, trial)
                new_costs = np.square(new_residuals).sum(axis=1)
                better = new_costs < costs[active]
                moved = active[better]
                values[moved], costs[moved] = trial[better], new_costs[better]
                gaps[moved], slopes[moved] = new_residuals[better], new_slopes[better]
                damping[active] = np.where(
                    better, damping[active] / 10, np.maximum(10 * damping[active], 0.1)
                )
                active = active[np.abs(step).max(axis=1) > 1e-10]
        return values, costs
