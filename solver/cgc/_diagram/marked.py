"""A diagram's values, with what expanding a derivative or an integral loses kept as symbols.

The derivative of v along x is its expansion plus a `Delta`: where v jumps across a surface of
normal n, that is [v] nₓ times Dirac's delta. An equation holds across the surface only if its
deltas cancel, which gives its flux. An `Average` stands for a mean that a mesh can take better
than a fixed rule does.
"""

from typing import NamedTuple

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols, total
from cgc._algebra.vectors import Value
from cgc._diagram.values import Values


class Delta(NamedTuple):
    value: Expr
    along: tuple[str, ...]
    """The variable of the derivative that made it, and those of any that were taken of it."""


class Average(NamedTuple):
    value: Expr
    variable: str
    low: float
    high: float


def without_deltas(formula: Expr) -> Expr:
    deltas = {symbol(name): ZERO for name in symbols(formula) if isinstance(name, Delta)}
    return substitute([formula], deltas)[0]


def _is_mark(node: Expr) -> bool:
    return isinstance(node.data, Delta | Average)


class MarkedValues(Values):
    def derivative(self, value: Value, variable: Expr) -> Value:
        marked = []
        for part, slope in zip(value, super().derivative(value, variable), strict=True):
            whole = self._written_out(part, variable)
            inner = gradient(whole, lambda node: isinstance(node.data, Delta))
            raised = (
                factor * symbol(delta.data._replace(along=(*delta.data.along, variable.data)))
                for delta, factor in inner.items()
            )
            own = symbol(Delta(without_deltas(whole), (variable.data,)))
            marked.append(slope + total(raised) + own)
        return tuple(marked)

    def _average(self, value: Value, variable: Expr, low: Expr, high: Expr) -> Value:
        if not low.op == high.op == "number":
            return super()._average(value, variable, low, high)
        wholes = (without_deltas(self._written_out(part, variable)) for part in value)
        return tuple(symbol(Average(v, variable.data, low.data, high.data)) for v in wholes)

    def _written_out(self, part: Expr, variable: Expr) -> Expr:
        written: dict[Expr, Expr] = {}
        for scalar, definition in self._beneath([part], {variable}):
            if definition is not None:
                (written[scalar],) = substitute([definition], written)
        return substitute([part], written)[0]

    def definition(self, scalar: Expr) -> Expr | None:
        return None if _is_mark(scalar) else super().definition(scalar)

    def is_random(self, root: Expr) -> bool:
        return not _is_mark(root) and super().is_random(root)

    def is_constant(self, root: Expr) -> bool:
        return _is_mark(root) or super().is_constant(root)
