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
from cgc._engine.likelihoods.likelihood import Cells, WorkingResponse
from cgc._engine.linearise.jacobians import BlockProgram
from cgc._engine.linearise.noise_model import stated_response
from cgc._engine.linearise.state import Hyperparameters, State

_STARTS = 8
"""For each free latent, up to `_MOST_DIMENSIONS` of them. One latent then has a start in about
every eighth of its range."""
_FLOOR = 1e-5
"""The deviation of an exact residual, as a share of its size. Its weight, 1e10, still leaves digits
for a noisy residual in the same normal equations."""
_MOST_DIMENSIONS = 3
"""Every start repeats all the rows, so the work is capped at 25 times that of one."""
_PRIMES = [5, 2, 3, 7, 11, 13]
"""Their roots are rationally independent, so an additive recurrence by them fills a box of up to
six dimensions evenly."""
_MARGIN, _OUTSIDE_COST = 0.05, 2.0
"""A solution beyond its range by this share pays this much χ². That exceeds `_TIE`, so it is no
rival to an equally good one inside."""
_RESTART_COST = 1e-6
"""In χ². It only breaks ties, in favour of the present values."""
_TIE, _DISTINCT = 1, 0.2
"""A row is ambiguous if another solution is within one standard deviation in χ², and differs by
this share of a latent's spread, far more than two descents to one minimum do."""
_UNSOLVED = 16
"""The χ² of four standard deviations, which one residual in 16 000 reaches by chance."""
_FIRST_DAMPING, _DAMPING_AFTER_FAILURE, _DAMPING_FACTOR = 1e-9, 0.1, 10
"""As shares of the Hessian's trace. Steps start as Gauss–Newton's; a failure goes at once to a
damping that shortens them, and from there by Marquardt's factor."""
_LEAST_RIDGE = 1e-12
"""It keeps the normal equations regular in a row whose Jacobian is zero."""
_LEAST_STEP, _MOST_STEPS = 1e-10, 100
"""A row is done at a step of this share of its sizes. Even at a double root, where a step only
halves the error, that takes about 33 steps."""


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
    starts, rows = _STARTS * min(len(free), _MOST_DIMENSIONS) + 1, len(block.rows)
    sizes = np.array([scales.sizes[name].spread for name in names])
    solver = RowSolver(problem, block, residuals, names, state, hyperparameters, scales)
    values = np.tile(np.array([state.latents[block.latents[n]] for n in names]).T, (starts, 1, 1))
    low, high = np.array([ranges[names[k]] for k in free]).reshape(-1, 2).T
    strides = np.sqrt(_PRIMES * len(free))[: len(free)] / 2
    shares = (0.5 + np.arange(starts - 1)[:, None] * strides) % 1
    values[1:, :, free] = (low + (high - low) * shares)[:, None]
    values, costs = solver.minimise(values.reshape(-1, len(names)), sizes)
    values, costs = values.reshape(starts, rows, -1), costs.reshape(starts, rows)

    margin = _MARGIN * (high - low)
    outside = ((values[..., free] < low - margin) | (values[..., free] > high + margin)).any(axis=2)
    scores = costs + _OUTSIDE_COST * outside
    is_restart = (np.arange(starts) > 0)[:, None]
    best = (scores + _RESTART_COST * is_restart).argmin(axis=0), np.arange(rows)
    distinct = (np.abs(values - values[best]) > _DISTINCT * sizes).any(axis=2)
    rivals = (scores < scores[best] + _TIE) & distinct
    latents = state.latents.copy()
    for name, column in zip(names, values[best].T, strict=True):
        latents[block.latents[name]] = column
    unsolved = ~(costs[best] < _UNSOLVED)
    return RowSolution(replace(state, latents=latents), unsolved, rivals.any(axis=0))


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
    runner = BlockProgram(problem, replace(block, residuals=()))
    needs = {name: set(symbols(formula)) - {name} for name, formula in waiting.items()}
    while ready := [name for name in waiting if needs[name].isdisjoint(waiting)]:
        program = Program([waiting.pop(name) for name in ready])
        changes = runner.run(program, state, hyperparameters)[0]
        for name, change in zip(ready, changes, strict=True):
            state.latents[block.latents[name]] += np.where(np.isfinite(change), change, 0.0)
    return state


def at_perfect_fit(
    residual: Residual, hyperparameters: Hyperparameters, scales: Scales
) -> WorkingResponse:
    """A Gaussian that stands for a residual's likelihood, whatever its values are."""
    size = scales.sizes[residual.subject].spread
    gains = [np.ones(len(residual.rows))] * len(residual.sources)
    stated = stated_response(residual, hyperparameters, gains, _FLOOR * size)
    cells = Cells(stated.targets, stated, size, np.zeros(0), residual.trials)
    if residual.noise.is_discrete:
        return residual.likelihood.provisional_response(cells)
    return residual.likelihood.working_response(cells)


class RowSolver:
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
        self._problem, self._names = problem, names
        self._state, self._hyperparameters = state, hyperparameters
        self._block, self._rows = block, len(block.rows)
        latents = {name: state.latents[places] for name, places in block.latents.items()}
        self._held = block.inputs | latents
        formulas = [residual.expression for residual in residuals]
        jacobian = [s for name in names for s in differentiate(formulas, {symbol(name): 1})]
        self._program = Program(formulas + jacobian)
        self._targets, self._weights = np.zeros((2, self._rows, len(residuals)))
        for k, residual in enumerate(residuals):
            # The weights are those of a perfect fit, so that all starts are scored alike.
            response = at_perfect_fit(residual, hyperparameters, scales)
            self._targets[residual.rows, k] = response.targets
            self._weights[residual.rows, k] = response.variances**-0.5
        self._one_sided = np.array([r.likelihood.one_sided for r in residuals], bool)

    def linearise(self, which: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = which % self._rows
        inputs = {name: cells[rows] for name, cells in self._held.items()}
        inputs |= zip(self._names, values.T, strict=True)
        runner = BlockProgram(self._problem, Block(None, rows, self._block.run, inputs, ()))
        outputs = runner.run(self._program, self._state, self._hyperparameters)[0]
        stacked = np.array([np.broadcast_to(output, len(rows)) for output in outputs])
        stacked = stacked.reshape(len(self._names) + 1, -1, len(rows)).T
        residuals = stacked[..., 0] - self._targets[rows]
        weights = self._weights[rows] * ~(self._one_sided & (residuals > 0))
        jacobian = np.nan_to_num(stacked[..., 1:], posinf=0, neginf=0) * weights[..., None]
        return np.where(weights > 0, residuals, 0) * weights, jacobian

    def minimise(self, values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        active = np.arange(len(values))
        with np.errstate(all="ignore"):
            residuals, jacobian = self.linearise(active, values)
            costs = np.nan_to_num(np.square(residuals).sum(axis=1), nan=np.inf, posinf=np.inf)
            active, damping = active[np.isfinite(costs)], np.full(len(values), _FIRST_DAMPING)
            for _ in range(_MOST_STEPS):
                if not active.size:
                    break
                scaled = jacobian[active] * sizes
                normal = scaled.mT @ scaled
                ridge = damping[active] * np.einsum("rii->r", normal) + _LEAST_RIDGE
                normal += ridge[:, None, None] * np.eye(len(sizes))
                step = -np.linalg.solve(normal, scaled.mT @ residuals[active, :, None])[..., 0]
                trial = values[active] + step * sizes
                new_residuals, new_jacobian = self.linearise(active, trial)
                new_costs = np.square(new_residuals).sum(axis=1)
                better = new_costs < costs[active]
                moved = active[better]
                values[moved], costs[moved] = trial[better], new_costs[better]
                residuals[moved], jacobian[moved] = new_residuals[better], new_jacobian[better]
                raised = np.maximum(_DAMPING_FACTOR * damping[active], _DAMPING_AFTER_FAILURE)
                damping[active] = np.where(better, damping[active] / _DAMPING_FACTOR, raised)
                active = active[np.abs(step).max(axis=1) > _LEAST_STEP]
        return values, costs
