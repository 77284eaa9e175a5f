"""Equations at fixed times, such as x(0) = 5, and states at delayed times."""

import numpy as np

from cgc._algebra.expression import ONE, ZERO, Callee, Expr, apply, call, calls, substitute, symbol
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.problem import Block, Kind, Residual
from cgc._engine.compile.row_blocks import equation_sources


def condition_block(_: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray) -> Block:
    """Those within the grid, which may be only the beginning of the run. They are exact unless a
    slack is given."""
    row, residuals = np.zeros(1, int), []
    for equation, formula in dynamics.conditions:
        sources = tuple(source for source in equation_sources(equation) if source.sd)
        kind: Kind = "inequality" if equation.inequality else "equation"
        if max(_fixed_times(dynamics, formula), default=grid[0]) <= grid[-1]:
            residuals.append(
                Residual(kind, equation.element, equation.element, formula, row, 0, sources)
            )
    return Block(None, row, run, {}, tuple(residuals))


def _fixed_times(dynamics: Dynamics, formula: Expr) -> list[float]:
    times = (node.args[0] for node in calls(formula) if node.data[:2] in dynamics.states)
    return [time.data for time in times if time.op == "number"]


def with_history(dynamics: Dynamics, formula: Expr, first: float) -> Expr:
    """A delayed state keeps its first value before the `first` time."""
    delayed = {
        node: call(node.data, [apply("max", node.args[0], first)])
        for node in calls(formula)
        if node.data[:2] in dynamics.states and node.args[0] is not symbol(dynamics.clock)
    }
    return substitute([formula], delayed)[0]


def stated_starts(dynamics: Dynamics, first: float) -> dict[Callee, float]:
    """The states and derivatives that a linear condition fixes at the `first` time."""
    found = {}
    for equation, formula in dynamics.conditions:
        used = calls(formula)
        if len(used) == 1 and used[0].args[0].data == first and not equation.inequality:
            at_zero, at_one = (substitute([formula], {used[0]: value})[0] for value in (ZERO, ONE))
            if at_zero.op == at_one.op == "number" and at_zero is not at_one:
                found[used[0].data] = at_zero.data / (at_zero.data - at_one.data)
    return found
