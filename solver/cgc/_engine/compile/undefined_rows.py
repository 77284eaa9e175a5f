"""Rows on which a formula has no value whatever the unknowns are, such as log(x) where x ≤ 0."""

from collections.abc import Sequence

import numpy as np

from cgc._algebra.expression import Expr, walk
from cgc._algebra.program import Program
from cgc._engine.compile.problem import Block


def undefined_rows(block: Block, formulas: Sequence[Expr]) -> list[np.ndarray]:
    """For each formula, where some part of it that holds only given cells is not finite."""
    given: set[Expr] = set()
    for node in walk(formulas):
        known = node.data in block.inputs if node.op == "symbol" else node.op != "call"
        if known and given.issuperset(node.args):
            given.add(node)
    found = []
    for formula in formulas:
        parts = [arg for node in walk([formula]) if node not in given for arg in node.args]
        largest = [part for part in (*parts, formula) if part in given and part.op != "symbol"]
        largest += [
            1 / n.args[1]
            for n in walk([formula])
            if n.op == "div" and n not in given and n.args[1] in given
        ]
        bad = np.zeros(len(block.rows), bool)
        for values in Program(largest)(block.inputs):
            bad |= ~np.isfinite(values)
        found.append(bad)
    return found
