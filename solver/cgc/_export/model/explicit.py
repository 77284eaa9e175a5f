"""Solve equations for some of their symbols.

They are put in block triangular form. A block that is linear in its unknowns, as with a mass
matrix, is eliminated here. Any other becomes a `Root`, which the exported code finds by Newton's
method.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from cgc._algebra.calculus import STEPS, differentiate
from cgc._algebra.expression import (
    ZERO,
    Callee,
    Expr,
    apply,
    call,
    select,
    substitute,
    symbol,
    symbols,
    total,
    walk,
)
from cgc._export.model.formula import Formula

ROOT = "<root>"
"""The start of the name under which a root is called. No function of a user has such a name."""


class Typical(NamedTuple):
    """Where the search for an unknown starts, and the size against which it is converged."""

    guess: float
    size: float


@dataclass(frozen=True)
class Root:
    """`advice` takes the unknowns, and then the arguments of the call. It gives the squared
    residual, and then Newton's step."""

    advice: Formula
    guesses: tuple[float, ...]
    sizes: tuple[float, ...]


class UndeterminedError(Exception):
    """No equation is left for the unknown `args[0]`."""


def solve(
    equations: Sequence[Expr], unknowns: Mapping[str, Typical], roots: dict[str, Root]
) -> dict[Expr, Expr]:
    """Each unknown's symbol, with its formula. New roots are added to `roots`."""
    names = list(unknowns)
    has = np.array([np.isin(names, symbols(e)) for e in equations]).reshape(-1, len(names))
    pairs = zip(*linear_sum_assignment(has, maximize=True), strict=True)
    paired = {names[j]: equations[i] for i, j in pairs if has[i, j]}
    for name in (name for name in names if name not in paired):
        raise UndeterminedError(name)
    needs = nx.DiGraph([(s, n) for n in names for s in symbols(paired[n]) if s in unknowns])
    blocks, solved = nx.condensation(needs), dict[Expr, Expr]()
    for index in nx.topological_sort(blocks):
        block = {n: unknowns[n] for n in names if n in blocks.nodes[index]["members"]}
        values = _solve_block(substitute([paired[n] for n in block], solved), block, roots)
        solved |= zip(map(symbol, block), values, strict=True)
    return solved


def _solve_block(
    equations: list[Expr], unknowns: Mapping[str, Typical], roots: dict[str, Root]
) -> list[Expr]:
    own = list(map(symbol, unknowns))
    jacobian = [[differentiate([e], {u: 1})[0] for u in own] for e in equations]
    steps = [node for node in walk(equations) if node.op in STEPS]
    if unknowns.keys().isdisjoint(symbols(*steps, *(entry for row in jacobian for entry in row))):
        return _eliminate(jacobian, [-e for e in substitute(equations, dict.fromkeys(own, ZERO))])
    step, name = _eliminate(jacobian, equations), f"{ROOT}{len(roots) + 1}"
    given = [s for s in symbols(*equations) if s not in unknowns]
    outputs = {
        "<residual>": total(e**2 for e in equations),
        **dict(zip(unknowns, step, strict=True)),
    }
    roots[name] = Root(Formula((*unknowns, *given), outputs), *zip(*unknowns.values(), strict=True))
    found = {
        u: call(Callee(name, k, (0,) * len(given)), list(map(symbol, given)))
        for k, u in enumerate(own)
    }
    # One more step changes no digit, but has the root's derivatives if the call has none.
    return substitute([u - s for u, s in zip(own, step, strict=True)], found)


def _eliminate(matrix: list[list[Expr]], right: list[Expr]) -> list[Expr]:
    """Gauss's elimination, with rows exchanged at run time so that the pivot is the largest."""
    rows = [[*row, b] for row, b in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        for i in (i for i in range(k + 1, len(rows)) if rows[i][k] is not ZERO):
            larger = apply("heaviside", apply("abs", rows[i][k]) - apply("abs", rows[k][k]), 0)
            pairs = list(zip(rows[k], rows[i], strict=True))
            rows[k], rows[i] = (
                [select(larger, q, p) for p, q in pairs],
                [select(larger, p, q) for p, q in pairs],
            )
        for i in range(k + 1, len(rows)):
            factor = rows[i][k] / rows[k][k]
            rows[i] = [q - factor * p for p, q in zip(rows[k], rows[i], strict=True)]
    values: list[Expr] = []
    for k, row in reversed(list(enumerate(rows))):
        known = total(a * x for a, x in zip(row[k + 1 : -1], values, strict=True))
        values.insert(0, (row[-1] - known) / row[k])
    return values
