"""Substitute what is determined, so that only inputs, latents and constants remain as symbols."""

from collections.abc import Collection, Sequence

from cgc._algebra.expression import Expr, apply, substitute, symbol, symbols
from cgc._diagram.system import System


class Substitution:
    """Every scalar as an expression, given which are `known` exactly.

    A scalar stays a symbol if it is known, has no formula, has a slack (if `relaxed`), or is where
    a cycle was cut. Cycles are cut at the scalar that comes first in `order`. The symbol of a
    positive constant stands for its logarithm.
    """

    def __init__(
        self,
        system: System,
        known: Collection[str],
        order: Sequence[str] = (),
        relaxed: bool = True,
    ) -> None:
        self._replacements = {
            symbol(name): apply("exp", symbol(name))
            for name, constant in system.constants.items()
            if constant.positive
        }
        formulas = {
            name: scalar.definition
            for name, scalar in system.scalars.items()
            if scalar.definition is not None
            and not (relaxed and scalar.slacks)
            and name not in known
        }
        self.kept = set(system.scalars) - set(formulas)
        entered: set[str] = set()
        stack = [(name, False) for name in reversed([*order, *formulas]) if name in formulas]
        while stack:
            name, ready = stack.pop()
            if ready and name not in self.kept:
                self._replacements[symbol(name)] = self(formulas[name])
            elif name not in entered:
                entered.add(name)
                stack.append((name, True))
                stack += [(used, False) for used in symbols(formulas[name]) if used in formulas]
            elif symbol(name) not in self._replacements and (name, True) in stack:
                self.kept.add(name)

    def __call__(self, expression: Expr) -> Expr:
        return substitute([expression], self._replacements)[0]
