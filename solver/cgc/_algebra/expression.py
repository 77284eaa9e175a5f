"""Scalar expressions as a graph of interned nodes: equal expressions are the same object.

Nothing here recurses or calls `eval`, and numbers are floats, so no formula can hang or run code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import add, mul, neg, sub
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._algebra.tabulated import Tabulated

_KEEP_INFINITY = {"add", "sub", "mul", "neg", "square", "abs", "sqrt", "log", "sin", "cos", "tan"}
_PLAIN: dict[str, Callable[..., float]] = {"add": add, "sub": sub, "mul": mul, "neg": neg}
"""On floats these neither warn nor raise, so they need not go through NumPy."""
COMPLEX = "complex"
"""The operation that joins a real and an imaginary part: see `complex_numbers`."""
TABLES = ("table", "stairs")
"""The operations that read a table: one that is continuous, and one that jumps at its rows."""


class Callee(NamedTuple):
    """A partial derivative of one component of an unknown function."""

    function: str
    component: int
    orders: tuple[int, ...]


class Expr:
    """An operation on `args`, a leaf (`number`, `symbol`), a `call`, a `profile`, a `select`, a
    `delayed`, a COMPLEX or one of TABLES.

    `data` is the number, the symbol's name, the Callee, the profile's rule, the order of a
    delayed column's derivative, or the Tabulated.
    """

    __slots__ = ("__weakref__", "args", "data", "op")
    op: str
    args: tuple[Expr, ...]
    data: Any

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __repr__(self) -> str:
        if not self.args:
            return str(self.data)
        head = self.data if self.op == "call" else self.op
        return f"{head}({', '.join(map(repr, self.args))})"


_interned: WeakValueDictionary[Hashable, Expr] = WeakValueDictionary()


def _node(op: str, args: tuple[Expr, ...] = (), data: Hashable = None) -> Expr:
    key = (op, args, data)
    node = _interned.get(key)
    if node is None:
        node = _interned[key] = Expr()
        node.op, node.args, node.data = key
    return node


def number(value: float) -> Expr:
    return _node("number", data=float(value))


def symbol(name: Hashable) -> Expr:
    return _node("symbol", data=name)


def complex_(real: Expr, imag: Expr) -> Expr:
    return _node(COMPLEX, (real, imag))


def call(callee: Callee, args: Sequence[Expr]) -> Expr:
    return _node("call", tuple(args), callee)


def profile(value: Expr, argument: Expr, slope: Callable[[Expr], Expr]) -> Expr:
    """`value`, a function of `argument` alone, whose derivative is `slope(argument)`.

    This serves where differentiating `value` term by term would give 0 / 0.
    """
    return _node("profile", (value, argument), slope)


def select(condition: Expr, chosen: Expr, other: Expr) -> Expr:
    """`chosen` where the step `condition` is 1, and `other` where it is 0.

    Unlike a product with the step, it is not spoilt where the branch not taken is undefined.
    """
    if condition.op == "number":
        return condition if math.isnan(condition.data) else chosen if condition.data else other
    if COMPLEX in (chosen.op, other.op):
        p, q = (z.args if z.op == COMPLEX else (z, ZERO) for z in (chosen, other))
        return complex_(select(condition, p[0], q[0]), select(condition, p[1], q[1]))
    return chosen if chosen is other else _node("select", (condition, chosen, other))


def delayed(column: Expr, clock: Expr, delay: Expr, order: int = 0) -> Expr:
    """A column, or a derivative of it, at `clock` − `delay`. It has no value until the engine puts
    a table of a run's cells in its place."""
    return _node("delayed", (column, clock, delay), order)


def tabulated(function: Tabulated, argument: Expr) -> Expr:
    if function.vanishes:
        return ZERO
    return _node("stairs" if function.jumps else "table", (argument,), function)


ZERO, ONE, _TWO, _MINUS_ONE = number(0), number(1), number(2), number(-1)


def apply(op: str, *operands: Expr | float) -> Expr:
    """A whitelisted operation, with numbers folded and zeros, ones and signs simplified."""
    args = tuple([a if isinstance(a, Expr) else number(a) for a in operands])
    if args[0].op == "number" and all(a.op == "number" for a in args):
        if op in _PLAIN:
            return number(_PLAIN[op](*(a.data for a in args)))
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(a.data for a in args)))
    if args[0].op == COMPLEX or args[-1].op == COMPLEX:
        from cgc._algebra.complex_numbers import apply_complex

        return apply_complex(op, *args)
    return _simplified(op, args[0], args[-1]) or _node(op, args)


def _simplified(op: str, a: Expr, b: Expr) -> Expr | None:
    if op == "add":
        return b if a is ZERO else a if b is ZERO else 2 * a if a is b else None
    if op == "sub":
        return ZERO if a is b else -b if a is ZERO else a if b is ZERO else None
    if op == "mul":
        return _product(a, b)
    if op == "div":
        return a if a is ZERO or b is ONE else None
    if op == "pow":
        return ONE if b is ZERO else a if b is ONE else _node("square", (a,)) if b is _TWO else None
    if op == "neg" and a.op == "neg":
        return a.args[0]
    return None


def _product(a: Expr, b: Expr) -> Expr | None:
    if b.op == "number":
        return b * a
    if a is ZERO:
        return ZERO
    if a is ONE:
        return b
    if a is _MINUS_ONE:
        return -b
    if b.op == "neg":
        return -(a * b.args[0])
    if a.op == "neg":
        return -(a.args[0] * b)
    if a.op == "number" and b.op == "mul" and b.args[0].op == "number":
        return (a * b.args[0]) * b.args[1]
    return None


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def walk(
    roots: Iterable[Expr], into_calls: bool = True, leaves: Container[Expr] = ()
) -> list[Expr]:
    """Every node under `roots` once, arguments before their users; but none under `leaves`."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack: list[tuple[Expr, Iterator[Expr]]] = []
    rest = iter(roots)
    while True:
        for node in rest:
            if node not in seen:
                seen.add(node)
                if node.args and (into_calls or node.op != "call") and node not in leaves:
                    stack.append((node, rest))
                    rest = iter(node.args)
                    break
                order.append(node)
        else:
            if not stack:
                return order
            node, rest = stack.pop()
            order.append(node)


def symbols(*roots: Expr) -> list[Any]:
    """The names of the symbols under `roots`, in order of appearance."""
    return [node.data for node in walk(roots) if node.op == "symbol"]


def calls(*roots: Expr) -> list[Expr]:
    """The calls under `roots`, inner ones first."""
    return [node for node in walk(roots) if node.op == "call"]


def determined(roots: Iterable[Expr], is_given: Callable[[Any], bool]) -> set[Expr]:
    """The nodes under `roots` that hold no call, and only symbols whose names are given."""
    found: set[Expr] = set()
    for node in walk(roots):
        known = is_given(node.data) if node.op == "symbol" else node.op != "call"
        if known and found.issuperset(node.args):
            found.add(node)
    return found


def is_never_finite(root: Expr) -> bool:
    """Whether it is infinite or undefined whatever its symbols are, by the numbers in it alone."""
    lost: set[Expr] = set()
    for node in walk([root]):
        if node.op == "number":
            is_lost = not math.isfinite(node.data)
        elif node.op == "div":
            is_lost = node.args[0] in lost or node.args[1] is ZERO
        else:
            keeps = node.op in _KEEP_INFINITY or node.op == COMPLEX
            is_lost = keeps and not lost.isdisjoint(node.args)
        if is_lost:
            lost.add(node)
    return root in lost


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """`node` on other arguments."""
    if tuple(args) == node.args:
        return node
    if node.op == "select":
        return select(*args)
    return (
        apply(node.op, *args) if node.op in OPERATIONS else _node(node.op, tuple(args), node.data)
    )


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace nodes, all at once."""
    done: dict[Expr, Expr] = {}
    for node in walk(roots):
        done[node] = replacements.get(node) or rebuild(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]
