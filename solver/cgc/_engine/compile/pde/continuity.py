"""What is continuous from one piece of a field to the next.

A field whose equations have order m across a surface keeps its normal derivatives below m. Where
a derivative was taken of something with a step, the highest of these give way to fluxes: the deltas
of the equation must cancel (see `cgc._diagram.marked`). Those of div(k grad u) leave k ∂u/∂n.
A flux that has derivatives along the surface, as a traction has, is joined even with no step: small
gaps in the values would otherwise leak force, which a slender beam magnifies.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import mul

from cgc._algebra.calculus import STEPS, differentiate, gradient
from cgc._algebra.expression import ZERO, Expr, calls, substitute, symbol, symbols, total, walk
from cgc._diagram.marked import Delta, without_deltas
from cgc._engine.compile.pde.field_equations import Field, FieldEquations, Flux
from cgc._engine.compile.pde.geometry import is_placed
from cgc._engine.compile.pde.statements import Statement
from cgc._errors import InputError


def across(name: str) -> str:
    """The input that holds a coordinate on the other side of a join."""
    return f"{name} across"


def joins(
    equations: FieldEquations, normal: Mapping[str, Expr], fields: Collection[Field] = ()
) -> list[Expr]:
    """Formulas that are 0 on a surface, given the components of its normal that are not 0. They
    are for some `fields`, or else for all."""
    other = {symbol(name): symbol(across(name)) for name in equations.coordinates}
    rates = {symbol(name): component for name, component in normal.items()}

    def jump(value: Expr) -> Expr:
        return value - substitute([value], other)[0]

    found: dict[tuple[Field, int], Expr] = {}
    has_flux = False
    tangents = [k for k, name in enumerate(equations.coordinates) if name not in normal]
    for field in fields or equations.fields:
        value, order = equations.value(field), equations.order(field, normal)
        for k in range(order):
            found[field, k] = jump(value)
            (value,) = differentiate([value], rates)
        for depth, (terms, is_stepped) in equations.fluxes[field].items():
            flux = total(
                reduce(mul, (normal.get(name, ZERO) for name in delta.along), factor)
                * jump(delta.value)
                for delta, factor in terms
            )
            is_oblique = not depth and any(
                sum(node.data.orders) == order - 1 and any(node.data.orders[k] for k in tangents)
                for node in calls(flux)
                if node.data[:2] in equations.fields
            )
            if flux is not ZERO and depth < order and (is_stepped or is_oblique):
                found[field, order - 1 - depth], has_flux = flux, has_flux or is_stepped
    # A pressure is part of the flux, and jumps with the viscosity.
    free = equations.multipliers if has_flux else ()
    return [formula for (field, _), formula in found.items() if field not in free]


def fluxes(
    equation: Statement,
    fields: Sequence[Field],
    coordinates: tuple[str, ...],
    expand: Mapping[Expr, Expr],
) -> dict[int, Flux]:
    """An equation's deltas, by how often they are differentiated. `expand` replaces the symbols in
    their values."""
    found: dict[int, list[tuple[Delta, Expr]]] = {}
    stepped: set[int] = set()
    slopes = gradient(equation.marked or ZERO, lambda node: isinstance(node.data, Delta))
    for mark, factor in slopes.items():
        delta = mark.data._replace(value=substitute([mark.data.value], expand)[0])
        depth, used = len(delta.along) - 1, {node.data[:2] for node in calls(delta.value)}
        steps = [
            node
            for node in walk([delta.value])
            if node.op in STEPS and delta.along[0] in symbols(node.args[0])
        ]
        if not all(is_placed(step.args[0], coordinates) for step in steps):
            raise _refusal(
                equation, "a step whose place is itself unknown. Smooth it, as with tanh"
            )
        if steps and used.isdisjoint(fields):
            raise _refusal(
                equation,
                "a step alone, and is infinite there. Write the equation with its flux inside the"
                " derivative, as in div(k*grad(u)), or smooth the step",
            )
        found.setdefault(depth, []).append((delta, without_deltas(factor)))
        stepped |= {depth} if steps else set()
    return {depth: Flux(terms, depth in stepped) for depth, terms in found.items()}


def _refusal(equation: Statement, cause: str) -> InputError:
    place = f"the equation for {equation.subject}"
    place = place if equation.subject[0] != "_" else f"the equation in table {equation.table}"
    return InputError(f"a derivative is taken of {cause}", place, equation.element)
