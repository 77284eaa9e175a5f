"""What the tables on domains, and the equations that hold everywhere, state about fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import is_

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Expr, apply, calls, substitute, symbol, symbols, total
from cgc._diagram.domains import Domain, regions
from cgc._diagram.marked import Average, without_deltas
from cgc._diagram.system import Equation, System
from cgc._engine.compile.substitution import Substitution
from cgc._tables.generated import Generated

WEIGHT = "quadrature weight"
"""The input of a summed statement: each point's share of the domain's volume, in its units."""
SHARE = "quadrature share"
"""The same as a fraction of the whole."""
_ON_SIDE = 1e-9
"""As a share of the domain: a stated place this near a side is on it."""


@dataclass(frozen=True, eq=False)
class Statement:
    """`formula` is 0 all over a `domain`, which is a region or some of its faces. With no domain it
    holds once: as it stands, or summed over the points of the whole mesh."""

    element: str
    subject: str
    formula: Expr
    domain: Domain | None
    table: str | None = None
    marked: Expr | None = None
    """The same with its deltas: see `cgc._diagram.marked`."""
    is_summed: bool = False


def grouped_by_domain(statements: Sequence[Statement]) -> list[list[Statement]]:
    groups: dict[int, list[Statement]] = {}
    for statement in statements:
        groups.setdefault(id(statement.domain), []).append(statement)
    return list(groups.values())


def table_statements(system: System, name: str, table: Generated) -> Iterator[Statement]:
    """The cells that it gives for a variable with a formula, and the implicit equations for which
    it gives an input beside the coordinates."""
    coordinates = set(table.domain.coordinates)
    inputs = {n: f for n, f in table.formulas.items() if system.scalars[n].definition is None}
    given = {symbol(n): formula for n, formula in inputs.items()}

    def stated(element: str, subject: str, plain: Expr, marked: Expr) -> Statement:
        formulas = [
            Substitution(system, ())(plain),
            Substitution(system.marked or system, ())(marked),
        ]
        plain, marked = substitute(formulas, given)
        return Statement(element, subject, plain, table.domain, name, marked)

    for scalar, target in table.formulas.items():
        if scalar not in inputs:
            found = stated(system.scalars[scalar].node, scalar, symbol(scalar), symbol(scalar))
            yield replace(found, formula=found.formula - target)
    for equation, twin in zip(system.equations, (system.marked or system).equations, strict=True):
        used = _row_symbols(system, equation)
        if used <= inputs.keys() and used - coordinates:
            yield stated(equation.element, equation.element, equation.expression, twin.expression)


def free_statements(
    system: System, interiors: Mapping[str, Domain], coordinates: tuple[str, ...]
) -> Iterator[Statement | None]:
    """The implicit equations that hold nothing of a row but its coordinates. They hold in every
    region, on a side as u(0, t) = 0 does, or once. None stands for one that does none of these."""
    expand, marked = Substitution(system, ()), Substitution(system.marked or system, ())
    low = np.min([domain.region.low for domain in interiors.values()], axis=0)
    high = np.max([domain.region.high for domain in interiors.values()], axis=0)
    whole = regions.box(coordinates, low, high)
    for equation, twin in zip(system.equations, (system.marked or system).equations, strict=True):
        used = _row_symbols(system, equation)
        if used - set(coordinates):
            continue
        formula, with_marks = expand(equation.expression), marked(twin.expression)
        once = Statement(equation.element, equation.element, formula, None)
        if any(isinstance(name, Average) for name in symbols(with_marks)):
            summed = None if used else _summed(with_marks, expand, coordinates)
            yield None if summed is None else replace(once, formula=summed, is_summed=True)
        elif len(used) == len(coordinates):
            for name, domain in interiors.items():
                yield replace(once, domain=domain, table=name, marked=with_marks)
        elif len(used) == len(coordinates) - 1 and (faces := _sides(system, formula, whole, used)):
            yield replace(once, domain=Domain(whole, faces, 1, False))
        else:
            yield None if used else once


def _row_symbols(system: System, equation: Equation) -> set[str]:
    return set(symbols(Substitution(system, ())(equation.expression))) - system.constants.keys()


def _sides(
    system: System, formula: Expr, whole: regions.Region, used: set[str]
) -> tuple[regions.Face, ...]:
    """Those at which a formula takes its functions; none if it takes one anywhere else."""
    (axis,) = (k for k, name in enumerate(whole.coordinates) if name not in used)
    name, ends = whole.coordinates[axis], np.array([whole.low[axis], whole.high[axis]])
    sides: set[int] = set()
    for node in calls(formula):
        inputs = system.functions[node.data.function].inputs
        if name in inputs:
            place = node.args[inputs.index(name)]
            near = np.abs(ends - place.data) < _ON_SIDE * np.ptp(ends) if not place.args else []
            if place.op != "number" or not any(near):
                return ()
            sides.add(int(np.argmax(near)))
    return tuple(whole.faces[2 * axis + side] for side in sorted(sides))


def _summed(formula: Expr, expand: Substitution, coordinates: tuple[str, ...]) -> Expr | None:
    """A formula that is linear in averages over all the coordinates, as one point's term."""
    formula = without_deltas(formula)
    slopes = gradient(formula, lambda node: isinstance(node.data, Average))
    terms = []
    for mark, slope in slopes.items():
        density, taken = mark, set[str]()
        while inner := [symbol(n) for n in symbols(density) if isinstance(n, Average)]:
            factor = gradient(density, partial(is_, inner[0]))[inner[0]]
            value, variable, low, high = inner[0].data
            if len(inner) > 1 or substitute([density], {inner[0]: ZERO})[0] is not ZERO:
                return None
            if inner[0].data in symbols(factor) or low == high:
                return None
            x, (first, last) = symbol(variable), sorted((low, high))
            within = apply("heaviside", x - first, 0.5) * apply("heaviside", last - x, 0.5)
            density, taken = factor * value * within / (last - first), taken | {variable}
        if taken != set(coordinates) or any(isinstance(n, Average) for n in symbols(slope)):
            return None
        terms.append(slope * expand(density))
    rest = substitute([formula], dict.fromkeys(slopes, ZERO))[0]
    return total(terms) * symbol(WEIGHT) + rest * symbol(SHARE)
