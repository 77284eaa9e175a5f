"""Move hidden functions and latents off zero.

While they are constant, so is every function of them, and the Jacobian in them vanishes.
"""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import Expr, calls
from cgc._algebra.program import Program
from cgc._engine.compile.composition_structure import feeders, is_link
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.hyperparameters.composition_priors import is_straight
from cgc._engine.initialise.latent_embedding import guess_coordinates
from cgc._engine.linearise.jacobians import BlockProgram
from cgc._engine.optimise.levenberg_marquardt import LevenbergMarquardt
from cgc._engine.optimise.per_row_lm import follow_definitions
from cgc._engine.step.composition_objective import CompositionObjective
from cgc._engine.step.estimate import Estimate

_TARGET_SD = 0.02
"""Of an input's spread. Inner functions follow the guessed coordinates closely, but need not
interpolate them."""
_TOLERANCE, _STEPS = 1.0, 8
"""The fit to those coordinates is only a start, so it stops within one standard deviation, or after
a few steps."""


def seed(start: Estimate) -> Estimate:
    """Give each function, inner ones first, inputs that vary from row to row."""
    blocks = [block for block in start.compiled.problem.blocks if block.residuals]
    used = {block: calls(*(r.expression for r in block.residuals)) for block in blocks}
    waiting = list(dict.fromkeys(node.data.function for nodes in used.values() for node in nodes))
    start = forward(start)
    for _ in range(len(waiting)):
        for name in waiting:
            first = {b: next((n for n in used[b] if n.data.function == name), None) for b in blocks}
            seeded = _seed_inputs(start, {b: n for b, n in first.items() if n is not None})
            if seeded is not None:
                start = forward(seeded)
                waiting.remove(name)
                break
        else:
            break
    return start


def forward(start: Estimate) -> Estimate:
    """A forward pass: each latent is set to the value of its definition."""
    state = start.state
    for block in start.compiled.problem.blocks:
        state = follow_definitions(start.compiled.problem, block, state, start.hyperparameters)
    return replace(start, state=state)


def _columns(start: Estimate, block: Block, formulas: list[Expr]) -> np.ndarray:
    runner = BlockProgram(start.compiled.problem, replace(block, residuals=()))
    values = runner.run(Program(formulas), start.state, start.hyperparameters)[0]
    rows = len(block.rows)
    return np.array([np.broadcast_to(value, rows) for value in values]).reshape(-1, rows).T


def _seed_inputs(start: Estimate, uses: dict[Block, Expr]) -> Estimate | None:
    """None if the function's inputs vary already, or if those of its inner functions do not yet."""
    compiled, kernels = start.compiled, start.hyperparameters.kernels
    structure = start.composition
    assert structure is not None
    largest = max(uses, key=lambda block: len(block.rows))
    node = uses[largest]
    points = np.vstack([_columns(start, block, list(use.args)) for block, use in uses.items()])
    axes = [
        axis
        for axis, argument in enumerate(node.args)
        if not np.ptp(points[:, axis]) and any(map(structure.holds, feeders(largest, argument)))
    ]
    producers = {
        block: [
            part
            for axis in axes
            for part in feeders(block, use.args[axis])
            if part.op == "call" and structure.holds(part)
        ]
        for block, use in uses.items()
    }
    sources = {
        block: list(dict.fromkeys(argument for producer in found for argument in producer.args))
        for block, found in producers.items()
    }
    blocks = [block for block in uses if len(sources[block]) == len(sources[largest])]
    inputs = np.vstack([_columns(start, block, sources[block]) for block in blocks])
    if not axes or (inputs.size and not np.ptp(inputs, axis=0).any()):
        return None
    inner = {producer.data.function for producer in producers[largest]}
    outputs, outer = _unexplained(start, blocks), node.data.function
    nonlinear_in = not inner or not all(is_straight(kernels[name]) for name in inner)
    nonlinear_out = not is_straight(kernels[outer])
    guess = guess_coordinates(
        np.nan_to_num(inputs), outputs, len(axes), nonlinear_in, nonlinear_out
    )
    sizes = [_size(start, outer, axis) for axis in axes]
    deviations = [_TARGET_SD * size for size in sizes]
    wanted, ends = [], np.cumsum([len(block.rows) for block in blocks])
    for block, part in zip(blocks, np.split(guess * sizes + points[0, axes], ends), strict=False):
        rows, names = np.arange(len(part)), compiled.system.functions[outer].inputs
        arguments = uses[block].args
        residuals = [
            Residual("prior", outer, names[axis], arguments[axis], rows, column, deviations=sd)
            for axis, column, sd in zip(axes, part.T, deviations, strict=True)
        ]
        links = [r for r in block.residuals if is_link(block, r) and r.kind != "spread"]
        wanted.append(replace(block, residuals=(*residuals, *links)))
    others = {*compiled.system.functions, *compiled.system.constants} - inner
    objective = CompositionObjective(compiled, wanted, start.state, start.hyperparameters, others)
    optimiser = LevenbergMarquardt(objective, start.state, start.hyperparameters)
    for _ in optimiser.run(_TOLERANCE, _STEPS):
        pass
    return replace(start, state=optimiser.state)


def _size(start: Estimate, function: str, axis: int) -> float:
    """The spread that an input should have: its own, unless the kernel fixes a length."""
    for parameter in start.hyperparameters.kernels[function].parameters:
        if parameter.role == "length" and parameter.axis == axis and parameter.given:
            return parameter.given
    compiled = start.compiled
    return compiled.scales.sizes[compiled.system.functions[function].inputs[axis]].spread


def _unexplained(start: Estimate, blocks: list[Block]) -> np.ndarray:
    """The whitened data residuals, negated and centred: a column for each."""
    everything = [*start.compiled.system.functions, *start.compiled.system.constants]
    objective = CompositionObjective(
        start.compiled, blocks, start.state, start.hyperparameters, everything
    )
    model = objective.linear_model(start.state, replace(start.hyperparameters, homotopy=0.0))
    white = -model.residuals / np.sqrt(model.variances)
    total, first = sum(len(block.rows) for block in blocks), 0
    columns: dict[tuple[str, int], np.ndarray] = {}
    for block in blocks:
        seen: list[str] = []
        for residual in block.residuals:
            if not is_link(block, residual):
                key = residual.subject, seen.count(residual.subject)
                column = columns.setdefault(key, np.full(total, np.nan))
                column[first + residual.rows] = white[objective.evaluator.spans[residual]]
                seen.append(residual.subject)
        first += len(block.rows)
    table = np.ma.masked_invalid(np.array(list(columns.values())).reshape(-1, total).T)
    return (table - table.mean(axis=0)).filled(0.0)
