"""Ends that need no condition, such as the axis r = 0 of u″ + u′/r.

Near a regular singular point an equation is u″ + c u′/s at a distance s. For c ≥ 1 its second
solution, s¹⁻ᶜ or log s, is unbounded. Polynomials cannot follow that, and so give the regular one.
"""

from collections.abc import Sequence

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ONE, Expr, calls, substitute, symbol, symbols
from cgc._algebra.program import Program
from cgc._engine.compile.pde.field_equations import FieldEquations, on_faces, orders
from cgc._engine.compile.pde.statements import Statement

_NEAR = 1e-5
"""As a share of a line: where c is taken. That is far beyond the roundings of the line's ends."""
_LEAST_INDEX = 0.99
"""c, less what that distance leaves uncertain."""


def count_singular(
    equations: FieldEquations,
    statements: Sequence[Statement],
    axis: int,
    starts: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray:
    """For each line along an axis, the conditions that its ends stand for, and that the user has
    not spelt out as a slope. Every unknown in a coefficient is taken as 1."""
    names, counts = equations.coordinates, np.zeros(len(starts))
    for field in equations.fields:
        for formula in (each.formula for each in statements):
            slopes = gradient(formula, set(calls(formula)).__contains__)
            by_order: dict[int, Expr] = {
                node.data.orders[axis]: slope
                for node, slope in slopes.items()
                if node.data[:2] == field and node.data.orders[axis] == sum(node.data.orders)
            }
            if max(by_order, default=0) != 2 or 1 not in by_order:
                continue
            unknowns = [*calls(formula), *(symbol(n) for n in symbols(formula) if n not in names)]
            ratio = Program(substitute([by_order[1] / by_order[2]], dict.fromkeys(unknowns, ONE)))
            for end, other in ((starts, stops), (stops, starts)):
                indices = []
                for share in (_NEAR, 2 * _NEAR):
                    step = share * (other - end)
                    (value,) = ratio(dict(zip(names, (end + step).T, strict=True)))
                    indices.append(value * step[:, axis])
                # Strong advection gives a large c too, but one that grows with the distance.
                singular = (indices[0] >= _LEAST_INDEX) & (indices[1] < 1.5 * indices[0])
                for each in equations.conditions:
                    if each.domain and orders([each], [field], [axis])[0, 0] > 0:
                        singular &= ~on_faces(each.domain, end)[0]
                counts += singular
    return counts
