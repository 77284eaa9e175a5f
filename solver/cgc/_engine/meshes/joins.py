"""The exact residuals that join the two sides of each jump.

A break frees as many coefficients of a spline as the order of its equation. For the state and each
lower derivative, the value after less that before is the sum of the amounts, or 0.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from cgc._algebra.expression import Expr, calls, rebuild, substitute, symbol, total
from cgc._engine.bases.broken_splines import just_after
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.dead_time import with_records
from cgc._engine.compile.ode.detect import Dynamics, pair_states, with_odd_roots
from cgc._engine.compile.ode.inputs import input_interpolant
from cgc._engine.compile.ode.jumps import SAME_TIME, RunJump, state_derivatives
from cgc._engine.compile.problem import Block, Residual

AFTER = "time after"
"""The input of a block of joins that is just past its clock."""
_BEFORE = "time before"


def jumps_within(
    compiled: CompiledProblem, clock: str, run: int, grid: np.ndarray
) -> list[RunJump]:
    """A grid may cover only the beginning of its run."""
    return [jump for jump in compiled.jumps[clock, run] if jump.time < grid[-1]]


def jump_times(jumps: Sequence[RunJump]) -> np.ndarray:
    return np.unique([jump.time for jump in jumps])


def jump_blocks(
    compiled: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray
) -> list[Block]:
    """All that the breaks of a grid need."""
    blocks = joins(compiled, dynamics, run, grid)
    if blocks and compiled.jumps[dynamics.clock, run][0].time == grid[0]:
        blocks.append(_before_the_start(compiled, dynamics, run, grid))
    return blocks


def joins(compiled: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray) -> list[Block]:
    """A block for each set of jumps that happen together, with a row for each time they do."""
    alike: dict[tuple[object, ...], list[list[RunJump]]] = {}
    for _, group in groupby(jumps_within(compiled, dynamics.clock, run, grid), lambda j: j.time):
        together = list(group)
        alike.setdefault(tuple(jump.source for jump in together), []).append(together)
    return [_join(compiled, dynamics, run, moments) for moments in alike.values()]


def _join(
    compiled: CompiledProblem, dynamics: Dynamics, run: int, moments: list[list[RunJump]]
) -> Block:
    clock, times = dynamics.clock, np.array([together[0].time for together in moments])
    inputs, rows = {clock: times, AFTER: just_after(times)}, np.arange(len(times))
    amounts: dict[tuple[tuple[str, int], int], list[Expr]] = {}
    for place, jump in enumerate(moments[0]):
        own = {name: f"{name} of jump {place}" for name in jump.cells}
        inputs |= {own[n]: np.array([each[place].cells[n] for each in moments]) for n in own}
        (amount,) = substitute([jump.formula], {symbol(n): symbol(own[n]) for n in own})
        amounts.setdefault((jump.state, jump.order), []).append(amount)
    names = {node.data[:2]: name for name, (node, _) in reversed(compiled.views.items())}
    residuals, first = [], moments[0][0].source
    for before, (state, order) in state_derivatives(compiled.system, dynamics).items():
        (after,) = substitute([before], {symbol(clock): symbol(AFTER)})
        gap = after - before - total(amounts.get((state, order), []))
        # In the units of the state, whose size the residual has.
        gap = gap * compiled.scales.paces[clock] ** order
        subject = names.get(state, first.state)
        residuals.append(Residual("collocation", first.element, subject, gap, rows))
    return Block(None, rows, run, inputs, tuple(residuals))


def _before_the_start(
    compiled: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray
) -> Block:
    """The equations, which give the highest derivatives before a jump in the first row. Their own
    clock is a little later, since a rate such as 1/√t may be undefined at the start itself."""
    clock, start, rows = dynamics.clock, grid[:1], np.arange(1)
    given = compiled.system, compiled.run(run), clock
    inputs = {name: input_interpolant(*given, name)(start) for name in dynamics.inputs}
    inputs |= {_BEFORE: start, clock: start + SAME_TIME * compiled.scales.paces[clock]}
    equations = [(e.element, formula) for e, formula in dynamics.equations if not e.inequality]
    pairs = pair_states([formula for _, formula in equations], {f for f, _ in dynamics.states})
    residuals = []
    for element, formula in (equations[index] for index, _ in pairs.values()):
        states = [node for node in calls(formula) if node.data[:2] in dynamics.states]
        earlier = {
            node: rebuild(node, [symbol(_BEFORE)]) for node in states if node.args[0].op != "number"
        }
        gap = with_odd_roots(substitute([formula], earlier)[0])
        gap = with_records(compiled.system, compiled.run(run), gap)
        residuals.append(Residual("collocation", element, element, gap, rows))
    return Block(None, rows, run, inputs, tuple(residuals))
