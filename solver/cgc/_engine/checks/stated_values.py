"""Whether the values that the user stated have stayed where they were put.

Those are an equation that holds no variable of a row, such as x(0) = 5, and a state that is given
only in the first row of each run. They are exact for a state on a mesh. For a function with a
kernel a noise is learned, and from so few cells it can grow until the statement says nothing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls, symbols
from cgc._engine.checks.check import Answer, Retry, Verdict
from cgc._engine.compile.ode.exact_conditions import is_only_at_starts
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.compile.runs import clocks
from cgc._engine.step.estimate import Estimate
from cgc._words import rows_in_words

NAME = "stated values"
_MOVED = 0.02
"""As a share of the variable's size. A smaller move is within the digits that people state."""
_BELIEVED = 1e-5
"""The noise at which a stated value is held, as such a share: the floor of a trajectory's."""


def check_stated_values(answer: Answer) -> Iterator[Verdict]:
    compiled, stated = answer.estimate.compiled, stated_residuals(answer.estimate)
    moves = [np.abs(answer.errors(r)) / _size(answer.estimate, r) for _, r in stated]
    if not stated:
        return
    worst = int(np.argmax([move.max() for move in moves]))
    (block, residual), move = stated[worst], moves[worst]
    if move.max() <= _MOVED:
        yield Verdict(NAME, True, "The initial and other stated values hold.")
        return
    error, rows = answer.errors(residual)[move.argmax()], tuple[int, ...]()
    if residual.kind == "measurement":
        rows = (int(block.rows[residual.rows[move.argmax()]]),)
        given = np.broadcast_to(residual.target, len(move))[move.argmax()]
        cause = (
            f"{residual.subject} is stated as {given:.4g} in {rows_in_words(rows)} of"
            f" {block.table}, but the fit has moved it to {given + error:.4g}. To hold it, write"
            f" `{residual.element}: noise = 0`"
        )
    else:
        cause = (
            f"{residual.in_words(compiled.system)} is stated, but the fit misses it by"
            f" {abs(error):.3g}. To hold it, add `; slack = 0`"
        )
    text = (
        f"{cause}, and give rough guesses for the constants. If it is uncertain, say by how much."
    )
    table = block.table if rows else None
    yield Verdict(
        NAME, False, text, residual.element, table, rows, retries=lambda: [believing(answer.start)]
    )


def believing(start: Estimate) -> Retry:
    """A fit from a start, in which every stated value is held."""
    held = {
        source.key: _BELIEVED * _size(start, residual)
        for _, residual in stated_residuals(start)
        for source in residual.sources
    }
    hyperparameters = start.hyperparameters.with_values(held)
    return Retry(replace(start, hyperparameters=hyperparameters), True, frozenset(held))


def stated_residuals(estimate: Estimate) -> list[tuple[Block, Residual]]:
    """Those that have a noise only because the user gave none."""
    compiled = estimate.compiled
    timed = {name: clock for clock, names in clocks(compiled.system).items() for name in names}
    return [
        (block, residual)
        for block in compiled.problem.blocks
        for residual in block.residuals
        if residual.sources and all(source.sd is None for source in residual.sources)
        if _is_condition(block, residual) or _is_initial(estimate, residual, timed)
        if {node.data.function for node in calls(residual.expression)} - estimate.frozen
    ]


def _size(estimate: Estimate, residual: Residual) -> float:
    """That of the function, where a condition is just its value."""
    scales, used = estimate.compiled.scales, calls(residual.expression)
    if residual.kind == "equation" and len(used) == 1 and not any(used[0].data.orders):
        return min(scales.functions[used[0].data[:2]].spread, scales.sizes[residual.subject].spread)
    return scales.sizes[residual.subject].spread


def _is_condition(block: Block, residual: Residual) -> bool:
    of_rows = block.inputs.keys() | block.latents.keys()
    return residual.kind == "equation" and of_rows.isdisjoint(symbols(residual.expression))


def _is_initial(estimate: Estimate, residual: Residual, timed: dict[str, str]) -> bool:
    compiled, used = estimate.compiled, calls(residual.expression)
    if residual.kind != "measurement" or len(used) != 1 or used[0].data.function not in timed:
        return False
    return is_only_at_starts(compiled.segments, residual.subject, timed[used[0].data.function])
