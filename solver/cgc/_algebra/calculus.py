"""Exact derivatives of expressions."""

import math
from collections.abc import Callable, Mapping, Sequence

from cgc._algebra.complex_numbers import J
from cgc._algebra.expression import (
    COMPLEX,
    ONE,
    TABLES,
    ZERO,
    Expr,
    apply,
    call,
    delayed,
    number,
    select,
    tabulated,
    total,
    walk,
)
from cgc._algebra.special_slopes import SPECIAL_RULES

# Each rule takes the node's value v and its arguments, and gives a partial derivative for each.
_RULES: dict[str, Callable[..., tuple[Expr, ...]]] = {
    "add": lambda v, a, b: (ONE, ONE),
    "sub": lambda v, a, b: (ONE, -ONE),
    "mul": lambda v, a, b: (b, a),
    "div": lambda v, a, b: (1 / b, -(v / b)),
    # The floor keeps d(0^b)/db = 0 · log 0 at its limit, 0.
    "pow": lambda v, a, b: (b * a ** (b - 1), v * apply("log", apply("max", a, 1e-300))),
    "neg": lambda v, a: (-ONE,),
    "square": lambda v, a: (2 * a,),
    "heaviside": lambda v, a, b: (ZERO, ZERO),
    "exp": lambda v, a: (v,),
    "log": lambda v, a: (1 / a,),
    "log10": lambda v, a: (1 / math.log(10) / a,),
    "log2": lambda v, a: (1 / math.log(2) / a,),
    "sqrt": lambda v, a: (0.5 / v,),
    "sin": lambda v, a: (apply("cos", a),),
    "cos": lambda v, a: (-apply("sin", a),),
    "tan": lambda v, a: (1 + v**2,),
    "asin": lambda v, a: (1 / apply("sqrt", 1 - a**2),),
    "acos": lambda v, a: (-1 / apply("sqrt", 1 - a**2),),
    "atan": lambda v, a: (1 / (1 + a**2),),
    "atan2": lambda v, y, x: (x / (x**2 + y**2), -y / (x**2 + y**2)),
    "sinh": lambda v, a: (apply("cosh", a),),
    "cosh": lambda v, a: (apply("sinh", a),),
    "tanh": lambda v, a: (1 - v**2,),
    "asinh": lambda v, a: (1 / apply("sqrt", a**2 + 1),),
    "acosh": lambda v, a: (1 / apply("sqrt", a**2 - 1),),
    "atanh": lambda v, a: (1 / (1 - a**2),),
    "abs": lambda v, a: (apply("sign", a),),
    "sign": lambda v, a: (ZERO,),
    "floor": lambda v, a: (ZERO,),
    "min": lambda v, a, b: (apply("heaviside", b - a, 0.5), apply("heaviside", a - b, 0.5)),
    "max": lambda v, a, b: (apply("heaviside", a - b, 0.5), apply("heaviside", b - a, 0.5)),
    COMPLEX: lambda v, a, b: (ONE, J),
    **SPECIAL_RULES,
}
STEPS = frozenset(["heaviside", "sign", "floor", "stairs"])
"""The operations that jump, and whose derivative is taken as 0."""


def partials(node: Expr) -> tuple[Expr, ...]:
    """The derivative of `node` in each of its arguments."""
    if node.op == "call":
        orders = node.data.orders
        raised = [(*orders[:i], orders[i] + 1, *orders[i + 1 :]) for i in range(len(orders))]
        return tuple(call(node.data._replace(orders=o), node.args) for o in raised)
    if node.op == "profile":
        return ZERO, node.data(node.args[1])
    if node.op in TABLES:
        return (tabulated(node.data._replace(order=node.data.order + 1), node.args[0]),)
    if node.op == "delayed":
        column, clock, delay = node.args
        slope = delayed(column, clock, delay, node.data + 1)
        return ZERO, slope, -slope
    if node.op == "select":
        return ZERO, node.args[0], 1 - node.args[0]
    return _RULES[node.op](node, *node.args)


def differentiate(roots: Sequence[Expr], rates: Mapping[Expr, Expr | float]) -> list[Expr]:
    """The rates of change of `roots`, given those of some nodes; other leaves stand still.

    With `{x: 1}` this is ∂/∂x. The chain rule passes through calls, by raising their orders.
    """
    rate = {k: v if isinstance(v, Expr) else number(v) for k, v in rates.items()}
    for node in walk(roots):
        if node in rate:
            continue
        inner = [rate[arg] for arg in node.args]
        if all(r is ZERO for r in inner):
            rate[node] = ZERO
        elif node.op == "select":
            rate[node] = select(node.args[0], *inner[1:])
        else:
            rate[node] = total(p * r for p, r in zip(partials(node), inner, strict=True))
    return [rate[root] for root in roots]


def gradient(root: Expr, varies: Callable[[Expr], bool]) -> dict[Expr, Expr]:
    """The derivative of `root` in each symbol and each call's value that `varies`.

    Reverse accumulation. A change of z in f(z) enters as f′(z)·δz, beside the change of f itself.
    A `select` chooses between the gradients of its branches: an adjoint of 0 that went into the
    branch not taken could meet an undefined slope there.
    """
    order = walk([root])
    selects: dict[Expr, dict[Expr, Expr]] = {}
    for node in (node for node in order if node.op == "select"):
        chosen, other = (_accumulated(walk([arg]), varies, selects) for arg in node.args[1:])
        selects[node] = {
            source: select(node.args[0], chosen.get(source, ZERO), other.get(source, ZERO))
            for source in chosen | other
        }
    return _accumulated(order, varies, selects)


def _accumulated(
    order: Sequence[Expr], varies: Callable[[Expr], bool], selects: Mapping[Expr, dict[Expr, Expr]]
) -> dict[Expr, Expr]:
    """The gradient of the last node of `order`, given that of each `select` under it."""
    sources = [node for node in order if node.op in ("symbol", "call") and varies(node)]
    live = set(sources)
    for node in order:
        if not live.isdisjoint(node.args):
            live.add(node)
    adjoint = {order[-1]: ONE}
    for node in reversed(order):
        if node in adjoint and node not in selects and not live.isdisjoint(node.args):
            for arg, slope in zip(node.args, partials(node), strict=True):
                if arg in live:
                    adjoint[arg] = adjoint.get(arg, ZERO) + adjoint[node] * slope
    for node in [node for node in selects if node in adjoint]:
        for source, slope in selects[node].items():
            adjoint[source] = adjoint.get(source, ZERO) + adjoint[node] * slope
    return {node: adjoint[node] for node in sources if adjoint.get(node, ZERO) is not ZERO}
