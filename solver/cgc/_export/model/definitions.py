"""Each variable in terms of those that have no formula."""

from collections.abc import Collection

import networkx as nx
import numpy as np

from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.runs import pooled
from cgc._export.model.explicit import Root, Typical, UndeterminedError, solve


class Definitions:
    """Random terms and slacks are left out, and the scalars that are `given` stay as symbols.

    A cycle that something outside it drives is solved. One that stands alone, as between two
    inverse laws, determines nothing, so each of its variables is written in the one before.
    """

    def __init__(
        self, compiled: CompiledProblem, given: Collection[str], roots: dict[str, Root]
    ) -> None:
        system = compiled.system
        self._compiled = compiled
        self._stated = {
            name: scalar.definition
            for name, scalar in system.scalars.items()
            if scalar.definition is not None and name not in given
        }
        self._written = dict.fromkeys(map(symbol, system.randoms), ZERO)
        uses = nx.DiGraph()
        uses.add_nodes_from(self._stated)
        for name, formula in self._stated.items():
            uses.add_edges_from((s, name) for s in symbols(formula) if s in self._stated)
        blocks = nx.condensation(uses)
        for index in nx.topological_sort(blocks):
            self._write(sorted(blocks.nodes[index]["members"]), roots)

    def __call__(self, formula: Expr) -> Expr:
        return substitute([formula], self._written)[0]

    def of(self, name: str) -> Expr | None:
        """None for a scalar that has no formula, or is given."""
        if name not in self._stated:
            return None
        return self._written.get(symbol(name)) or self(self._stated[name])

    def _write(self, block: list[str], roots: dict[str, Root]) -> None:
        formulas = {symbol(name): self(self._stated[name]) for name in block}
        read = set(symbols(*formulas.values()))
        if read.isdisjoint(block):
            self._written |= formulas
        elif read.difference(block, self._compiled.system.constants):
            equations = [own - formula for own, formula in formulas.items()]
            try:
                self._written |= solve(equations, {n: self._typical(n) for n in block}, roots)
            except UndeterminedError:
                return
        else:
            for name in (name for name in block if name.startswith("_")):
                inner = {symbol(name): self(self._stated[name])}
                values = substitute(list(self._written.values()), inner)
                self._written = dict(zip(self._written, values, strict=True)) | inner

    def _typical(self, name: str) -> Typical:
        cells, scale = pooled(self._compiled.segments, name), self._compiled.scales.sizes[name]
        guess = float(np.median(cells)) if cells.size else scale.centre or scale.spread
        return Typical(guess, scale.spread)
