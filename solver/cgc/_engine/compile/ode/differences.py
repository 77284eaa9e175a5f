"""Difference equations, such as x(k + 1) = a*x + b*u, which fix their states step by step."""

from collections.abc import Collection, Iterable

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ONE, ZERO, Expr, calls, substitute, symbol, symbols
from cgc._diagram.system import System
from cgc._engine.compile.substitution import Substitution

_HIGHEST_ORDER = 6
"""A longer shift, as in f(t) = f(t + 12), states a period of a smooth function."""


def shift_of(node: Expr, clock: str) -> int | None:
    """n, if a call is the value of its function at the clock plus a whole number n."""
    time, at = node.args[0], symbol(clock)
    if len(node.args) > 1 or any(node.data.orders) or symbols(time) != [clock] or calls(time):
        return None
    (offset,), (rate,) = substitute([time], {at: ZERO}), differentiate([time], {at: 1})
    return int(offset.data) if rate is ONE and offset.data % 1 == 0 else None


def shifts_in(formulas: Iterable[Expr], clock: str, functions: Collection[str]) -> list[int]:
    found = (shift_of(n, clock) for n in calls(*formulas) if n.data.function in functions)
    return [shift for shift in found if shift is not None]


def step_clocks(system: System) -> dict[str, set[str]]:
    """The inputs along which an equation ties a function to its next or last few values, with the
    functions of each that have no kernel and are used only at whole steps."""
    expand = Substitution(system, ())
    equations = [expand(e.expression) for e in system.equations if not e.inequality]
    found: dict[str, set[str]] = {}
    for clock in symbols(*(node.args[0] for node in calls(*equations) if node.args[0].args)):
        if clock not in system.scalars:
            continue
        definitions = [s.definition for s in system.scalars.values() if s.definition is not None]
        used = calls(*equations, *map(expand, definitions))
        functions = {name for name, f in system.functions.items() if f.function.kernel is None}
        functions &= {node.data.function for node in used if shift_of(node, clock) is not None}
        functions -= {
            n.data.function for n in used if symbols(*n.args) and shift_of(n, clock) is None
        }
        spans = [max(s) - min(s) for e in equations if (s := shifts_in([e], clock, functions))]
        if 0 < max(spans, default=0) <= _HIGHEST_ORDER:
            found[clock] = functions
    return found
