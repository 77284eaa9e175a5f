"""Rows on which a formula has no value whatever the unknowns are, such as log(x) where x ≤ 0."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from cgc._algebra.expression import Expr, determined, walk
from cgc._algebra.program import Program
from cgc._engine.compile.problem import Block


def undefined_rows(block: Block, formulas: Sequence[Expr]) -> list[np.ndarray]:
    """For each formula, where some part of it that holds only given cells is not finite."""
    given = determined(formulas, lambda name: name in block.inputs)
    found = []
    for formula in formulas:
        rest = [node for node in walk([formula]) if node not in given]
        parts = [arg for node in rest for arg in node.args]
        largest = [part for part in (*parts, formula) if part in given]
        inverses = {n: 1 / n.args[1] for n in rest if n.op == "div" and n.args[1] in given}
        asked = [*largest, *inverses.values()]
        values = dict(zip(asked, Program(asked)(block.inputs), strict=True))
        bad: dict[Expr, Any] = {p: p.op != "symbol" and ~np.isfinite(values[p]) for p in largest}
        for node in rest:
            inner = [bad[arg] for arg in node.args]
            if node.op == "select":
                # Only the branch that is taken counts. If the unknowns decide, either may be.
                step, chosen, other = node.args[0], inner[1], inner[2]
                taken = np.where(values[step], chosen, other) if step in given else chosen & other
                inner = [inner[0], taken]
            elif node in inverses:
                inner.append(~np.isfinite(values[inverses[node]]))
            bad[node] = reduce(or_, inner, False)
        found.append(np.zeros(len(block.rows), bool) | bad[formula])
    return found
