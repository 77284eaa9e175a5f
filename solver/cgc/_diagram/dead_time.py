"""A column at an earlier time, as in Q(t - theta): what it may be."""

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ONE, ZERO, Expr, calls, delayed, substitute, symbol, symbols
from cgc._algebra.printer import format_formula
from cgc._algebra.syntax import Call
from cgc._algebra.vectors import Value
from cgc._algebra.vocabulary import CALLABLE, suggestion
from cgc._diagram.dependence import Dependence
from cgc._errors import InputError


def delayed_value(values: Dependence, call: Call) -> Value:
    """The components of a DELAYED call."""
    column, time = map(values.expand, call.arguments)
    name, text = format_formula(call.arguments[0]), format_formula(call)
    if any(values.definition(part) is not None or values.is_random(part) for part in column):
        raise InputError(
            f"{text} delays {name}, which is no logged input: delay the columns in its formula,"
            f" or declare it as a state, as in 'unknown {name}(t)'"
        )
    moving = [s for s in map(symbol, symbols(*time)) if not _is_fixed(values, s)]
    if len(time) != 1 or len(moving) != 1 or differentiate(time, {moving[0]: 1})[0] is not ONE:
        raise InputError(
            f"{name} is not a known function{suggestion(name, CALLABLE)}. If it is a logged input,"
            f" then in {text} its input must be the time less a constant, as in {name}(t - theta)"
            " with 'unknown theta > 0'"
        )
    delay = -substitute(time, {moving[0]: ZERO})[0]
    return tuple(delayed(part, moving[0], delay) for part in column)


def _is_fixed(values: Dependence, scalar: Expr) -> bool:
    """Whether it is a constant, or a formula of constants."""
    stack, seen = [scalar], {scalar}
    while stack:
        definition = values.definition(current := stack.pop())
        if not values.is_constant(current) if definition is None else calls(definition):
            return False
        new = set() if definition is None else set(map(symbol, symbols(definition))) - seen
        seen |= new
        stack += new
    return True
