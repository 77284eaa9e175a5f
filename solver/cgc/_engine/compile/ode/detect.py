"""Ordinary differential equations, which hold between the rows as well as on them.

A function that such equations determine needs no prior: a Gaussian process on top of the equations
would count its smoothness twice and bias the constants. Unless the user gave it a kernel, it is a
spline on the collocation grid, and the fit is that of the integrated equations to the data.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from cgc._algebra.expression import Expr, apply, calls, rebuild, symbol, symbols, walk
from cgc._diagram.system import Equation, Slack, System
from cgc._engine.compile.ode.differences import shifts_in
from cgc._engine.compile.runs import Segment, all_formulas, clocks, pooled
from cgc._engine.compile.substitution import Substitution

_PER_PAIR, _PER_ORDER = 1e6, 1e3
"""Weights that make the assignment lexicographic: most pairs, then highest orders, then most uses.
That holds while the orders and the uses each add up to less than 1000."""


@dataclass(frozen=True)
class Dynamics:
    """The equations along one clock, the inputs that drive them, and the states they determine."""

    clock: str
    equations: tuple[tuple[Equation, Expr], ...]
    inputs: tuple[str, ...]
    states: dict[tuple[str, int], int]
    """Each component that is determined, and the order of its equation."""
    conditions: tuple[tuple[Equation, Expr], ...] = ()
    """The equations that hold no variable of a row, as x(0) = 5. Each counts once in a run."""
    shifts: tuple[int, int] | None = None
    """For difference equations, the least and the greatest step from the clock that they take."""
    fixed_times: tuple[float, ...] = ()
    """Where any formula takes a state at a stated time. The mesh must reach them all."""


def promote_forcings(system: System, segments: list[Segment]) -> System:
    """Read `d(x, t) + k = u` as an equation driven by the input u, where u is given on every row
    without a noise, or the user said how it passes between rows."""
    expand = Substitution(system, ())
    governed = {c.data.function for e in system.equations for c in calls(expand(e.expression))}
    timed = {f for functions in clocks(system).values() for f in functions} - governed
    scalars, equations = dict(system.scalars), list(system.equations)
    for name, scalar in system.scalars.items():
        if scalar.definition is None or scalar.slacks:
            continue
        terms = calls(expand(scalar.definition))
        rates = {c.data.function for c in terms if any(c.data.orders)} & timed
        complete = all(s.seen(name).all() and s.noises[name] is None for s in segments)
        untuned = all(system.functions[f].function.kernel is None for f in rates)
        if rates and (scalar.between or (complete and untuned and len(terms) > 1)):
            timed -= rates
            scalars[name] = replace(scalar, definition=None)
            difference, slack = scalar.definition - symbol(name), Slack(scalar.node, None)
            text = f"the equation for {name}"
            equations.append(Equation(scalar.node, text, difference, False, (slack,)))
    return replace(system, scalars=scalars, equations=tuple(equations))


def find_dynamics(system: System, segments: list[Segment]) -> list[Dynamics]:
    """The differential equations that have no free variable, with their algebraic companions."""
    expand = Substitution(system, ())
    runs = [[s for s in segments if s.run == run] for run in {s.run for s in segments}]

    def is_input(name: str) -> bool:
        if name not in system.scalars or system.scalars[name].definition is not None:
            return False
        exact = all((noise := s.noises[name]) is None or noise.sd == 0 for s in segments)
        return exact and all(pooled(run, name).size for run in runs)

    found: list[Dynamics] = []
    taken: set[str] = set()
    for clock, functions in clocks(system).items():
        if not is_input(clock) or any(np.ptp(pooled(run, clock)) == 0 for run in runs):
            continue
        candidates = [
            (equation, formula)
            for equation in system.equations
            for formula in [expand(equation.expression)]
            if equation.element not in taken
            and all(n in system.constants or is_input(n) for n in symbols(formula))
            and any(c.data.function in functions for c in calls(formula))
        ]
        fixed = [(e, f) for e, f in candidates if system.constants.keys() >= set(symbols(f))]
        candidates = [pair for pair in candidates if pair not in fixed]
        equalities = [formula for equation, formula in candidates if not equation.inequality]
        shifts = None
        if not any(any(c.data.orders) for c in calls(*equalities)):
            steps, times = (
                shifts_in(equalities, clock, functions),
                np.unique(pooled(segments, clock)),
            )
            if len(set(steps)) < 2 or (times % 1).any() or np.diff(times).min() != 1:
                continue
            shifts = min(steps), max(steps)
        untuned = {f for f in functions if system.functions[f].function.kernel is None}
        states = {state: order for state, (_, order) in pair_states(equalities, untuned).items()}
        # If all kernels are given, an equation with a slack holds only on the rows of the table,
        # as in the paper.
        chosen = [(e, f) for e, f in candidates if states or not any(s.sd for s in e.slacks)]
        names = symbols(*(formula for _, formula in chosen))
        inputs = tuple(n for n in names if n in system.scalars and n != clock)
        if chosen:
            found.append(
                Dynamics(
                    clock,
                    tuple(chosen),
                    inputs,
                    states,
                    tuple(fixed),
                    shifts,
                    _fixed_times(system, states),
                )
            )
            taken |= {equation.element for equation, _ in chosen + fixed}
    return found


def _fixed_times(system: System, states: Collection[tuple[str, int]]) -> tuple[float, ...]:
    times = (node.args[0] for node in calls(*all_formulas(system)) if node.data[:2] in states)
    return tuple(time.data for time in times if time.op == "number")


def pair_states(
    equations: Sequence[Expr], functions: Collection[str]
) -> dict[tuple[str, int], tuple[int, int]]:
    """Each component that is determined, with the index and the order of its equation.

    The pairing makes the sum of the orders largest (Pryce 2001). In a tie, the function in the
    fewest equations is left unpaired, as a forcing.
    """
    uses = [[c.data for c in calls(e) if c.data.function in functions] for e in equations]
    names = list(dict.fromkeys(callee[:2] for callees in uses for callee in callees))
    orders = np.full((len(equations), len(names)), -1)
    for row, callees in zip(orders, uses, strict=True):
        for callee in callees:
            column = names.index(callee[:2])
            row[column] = max(row[column], callee.orders[0])
    worth = (orders >= 0) * (_PER_PAIR + _PER_ORDER * orders + (orders >= 0).sum(axis=0))
    pairs = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
    return {names[j]: (int(i), int(orders[i, j])) for i, j in pairs if orders[i, j] >= 0}


def with_odd_roots(formula: Expr) -> Expr:
    """Replace each root of a state, such as √x, and each unknown power of one, by sign(x) √|x|.

    A trial trajectory that dips below zero, as when a tank runs empty, then has a residual that
    draws it back. The plain root would be undefined there.
    """
    done: dict[Expr, Expr] = {}
    for node in walk([formula]):
        args = [done[arg] for arg in node.args]
        fraction = node.op == "pow" and (
            args[1].op != "number" or (args[1].data > 0 and args[1].data % 1)
        )
        if (node.op == "sqrt" or fraction) and calls(args[0]):
            done[node] = apply("sign", args[0]) * rebuild(node, [apply("abs", args[0]), *args[1:]])
        else:
            done[node] = rebuild(node, args)
    return done[formula]
