"""The fitted equations of one run as y′ = f(t, y), integrated from left to right.

y holds each state and its derivatives below the order of its equation. The equations must be linear
in the highest ones, which are then eliminated one after another.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cgc._algebra.calculus import STEPS, differentiate
from cgc._algebra.expression import (
    ZERO,
    Callee,
    Expr,
    call,
    calls,
    number,
    substitute,
    symbol,
    symbols,
    walk,
)
from cgc._engine.compile.ode.dead_time import logged_input, with_records
from cgc._engine.compile.ode.detect import Dynamics, pair_states, with_odd_roots
from cgc._engine.compile.ode.inputs import input_samples
from cgc._engine.compile.ode.jumps import SAME_TIME
from cgc._engine.compile.problem import Block
from cgc._engine.initialise.shooting.integrators import Path, by_lsoda, by_runge_kutta
from cgc._engine.initialise.shooting.scalar_program import Scalar, ScalarProgram, tabulating
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.step.estimate import Estimate
from cgc._kernels.covariance import Site

_CELLS_IN_A_LENGTH = 100
"""Of a law's kernel. A cubic on each is then good to about 1e-8."""
_SMALL = 0.01
"""Errors are relative down to this share of a state's size."""


class InitialValueProblem:
    """Ask whether it `applies`. `entries` name the columns of y."""

    def __init__(self, estimate: Estimate, dynamics: Dynamics, run: int) -> None:
        compiled, self._estimate, self._run = estimate.compiled, estimate, run
        self._dynamics, self._clock = dynamics, symbol(dynamics.clock)
        equations = [formula for equation, formula in dynamics.equations if not equation.inequality]
        pairs = pair_states(equations, {name for name, _ in dynamics.states})
        self.entries = [Callee(*s, (k,)) for s, (_, order) in pairs.items() for k in range(order)]
        highest = [Callee(*state, (order,)) for state, (_, order) in pairs.items()]
        self._known = {call(c, [self._clock]): symbol(c) for c in (*self.entries, *highest)}
        # A constant may have a value of its own in each run.
        constants, row = (
            [*map(symbol, compiled.system.constants)],
            Block(None, np.arange(1), run, {}, ()),
        )
        values = evaluate(
            compiled.problem, row, estimate.state, estimate.hyperparameters, constants
        )
        self._known |= zip(constants, map(number, values.ravel()), strict=True)
        for name in dynamics.inputs:
            given = compiled.system, compiled.run(run), dynamics.clock
            self._known[symbol(name)] = logged_input(*given, name)
        formulas = [self._plain(with_odd_roots(equations[index])) for index, _ in pairs.values()]
        self._solved = solved = _eliminated(formulas, [symbol(callee) for callee in highest])
        slopes = [symbol(Callee(*entry[:2], (entry.orders[0] + 1,))) for entry in self.entries]
        self._rates = substitute(slopes, solved)
        self._jumps = [
            (jump, substitute([self._plain(jump.amount)], solved)[0])
            for jump in compiled.jumps[dynamics.clock, run]
        ]
        used = [*self._rates, *(amount for _, amount in self._jumps)]
        self.applies = (
            bool(self.entries)
            and len(solved) == len(equations) == len(dynamics.equations)
            and {dynamics.clock, *self.entries} >= set(symbols(*used))
            and all(node.data[:2] not in dynamics.states for node in calls(*used))
        )
        """Whether the equations are explicit, and look only at the present of their states."""

    def _plain(self, formula: Expr) -> Expr:
        compiled = self._estimate.compiled
        recorded = with_records(compiled.system, compiled.run(self._run), formula)
        return substitute([recorded], self._known)[0]

    def stops(self, knots: np.ndarray) -> np.ndarray:
        """The knots, and the rows between them at which a smooth input passes to its next cubic."""
        compiled, dynamics = self._estimate.compiled, self._dynamics
        given = compiled.system, compiled.run(self._run), dynamics.clock
        samples = [input_samples(*given, name) for name in dynamics.inputs]
        rows = np.concatenate([[], *(times for times, _, way in samples if way == "smooth")])
        rows = rows[(rows > knots[0]) & (rows < knots[-1])]
        beside = np.searchsorted(knots, rows)
        apart = np.minimum(knots[beside] - rows, rows - knots[beside - 1])
        return np.union1d(knots, rows[apart > SAME_TIME * np.ptp(knots)])

    def integrate(self, knots: np.ndarray, tolerance: float) -> list[Path]:
        """From the estimate's own values at the first knot, and from each jump. Nothing if no
        integrator gets through."""
        rates, small = self._program(self._rates).__call__, _SMALL * self._sizes()
        y = np.array([self._at(entry, knots[:1, None])[0] for entry in self.entries])
        breaks = np.flatnonzero(np.isin(knots, [jump.time for jump, _ in self._jumps]))
        parts = []
        for first, last in pairwise(np.union1d(breaks, [0, len(knots) - 1])):
            given = rates, self._jumped(knots[first], y), knots[first : last + 1], tolerance, small
            path = (by_runge_kutta(*given) if self._dynamics.inputs else None) or by_lsoda(*given)
            if path is None:
                return []
            parts.append(path)
            y = path.at_knots[-1]
        return parts

    def _sizes(self) -> np.ndarray:
        scales = self._estimate.compiled.scales
        pace = scales.paces[self._dynamics.clock]
        return np.array(
            [scales.functions[e[:2]].spread / pace ** e.orders[0] for e in self.entries]
        )

    def _jumped(self, time: float, y: np.ndarray) -> np.ndarray:
        after, functions = y.copy(), self._estimate.compiled.system.functions
        for jump, amount in (pair for pair in self._jumps if pair[0].time == time):
            place = self.entries.index(Callee(*jump.state, (jump.order,)))
            (rise,) = self._program([amount])([*y.tolist(), time])
            if not functions[jump.state[0]].function.positive:
                after[place] += rise
            elif jump.order:
                after[place] += rise / np.exp(after[place - jump.order])
            else:
                after[place] = np.log(np.exp(after[place]) + rise)
        return after

    def _program(self, formulas: Sequence[Expr]) -> ScalarProgram:
        laws = {node: self._law(node.data) for node in calls(*formulas)}
        return ScalarProgram(formulas, [*map(symbol, self.entries), self._clock], laws)

    def _law(self, callee: Callee) -> Scalar:
        covariance = self._estimate.hyperparameters.covariance(callee.function)
        settings = zip(covariance.kernel.parameters, covariance.values, strict=True)
        lengths = [value for each, value in settings if each.role in ("length", "period")]
        if len(callee.orders) == 1 and lengths:
            width = min(lengths) / _CELLS_IN_A_LENGTH
            return tabulating(lambda x: self._at(callee, x[:, None]), width)
        return lambda *point: float(self._at(callee, np.array([point]))[0])

    def _at(self, callee: Callee, points: np.ndarray) -> np.ndarray:
        process = self._estimate.compiled.problem.process(callee, self._run)
        return self._estimate.state.functions[process].at(Site(points, ()), callee.orders)


def _eliminated(formulas: list[Expr], unknowns: list[Expr]) -> dict[Expr, Expr]:
    """Each formula solved for its own unknown; none unless all are linear in theirs."""
    solved: dict[Expr, Expr] = {}
    for stated, unknown in zip(formulas, unknowns, strict=True):
        (formula,) = substitute([stated], solved)
        (slope,) = differentiate([formula], {unknown: 1})
        steps = [node for node in walk([formula]) if node.op in STEPS]
        if slope is ZERO or unknown.data in symbols(slope, *steps):
            return {}
        value = -substitute([formula], {unknown: ZERO})[0] / slope
        earlier = substitute([*solved.values()], {unknown: value})
        solved = dict(zip(solved, earlier, strict=True)) | {unknown: value}
    return solved
