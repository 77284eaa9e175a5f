"""Give an arrow more inputs, by way of a circle."""

from contextlib import suppress

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import names
from cgc._algebra.shorthand import quotients, without_quotients
from cgc._diagram.document import Arrow, Diagram
from cgc._diagram.graph import Graph, is_helper
from cgc._errors import InputError
from cgc_studio._state.edits import add_arrow, add_element
from cgc_studio._state.elements import Ref, changed, find, fresh, names_in_use
from cgc_studio._state.rates import times


def with_input(diagram: Diagram, ref: Ref, node: str) -> Diagram:
    """The arrow takes `node` too, as do the arrows that apply its function to the same source."""
    graph, arrow = Graph(diagram), find(diagram, ref)
    if graph.is_tuple(arrow.target):
        raise InputError("This arrow only joins a circle: draw to the circle itself.")
    if node in graph.contents(arrow.source):
        raise InputError("The arrow has this input already.")
    leaving = graph.outgoing[arrow.source]
    moving = [a for a in leaving if a is arrow or (arrow.function and a.function == arrow.function)]
    circle = arrow.source
    if not (graph.is_tuple(circle) and is_helper(circle) and moving == leaving):
        ends = (graph.nodes[name].position for name in (arrow.source, node, *[arrow.target] * 2))
        x, y = (round(sum(each) / 4, -1) for each in zip(*ends, strict=True))
        diagram, (_, circle) = add_element(diagram, "tuple", (x, y))
        for member in graph.members(arrow.source):
            diagram, _ = add_arrow(diagram, member, circle, unknown=False)
    for each in moving:
        formula = _spelt_out(graph, each)
        diagram = changed(diagram, Ref("arrows", each.id), source=circle, formula=formula)
    return add_arrow(diagram, node, circle, unknown=False)[0]


def with_factor(diagram: Diagram, ref: Ref, constant: str) -> Diagram:
    """What the arrow carries, times a constant that it does not have yet. Raises InputError."""
    graph, arrow = Graph(diagram), find(diagram, ref)
    if graph.is_tuple(arrow.target) or graph.nodes[arrow.source].kind == "jump":
        raise InputError("This arrow only points, and has no formula for a constant to enter.")
    if constant in graph.contents(arrow.source):
        raise InputError(f"The arrow has {constant} already.")
    if function := arrow.function:
        if graph.home(function) is arrow:
            raise InputError(f"This arrow is {function} itself: use one that leaves it.")
        # A red arrow carries its function alone, so a black one after it takes the factor.
        (a, b), (c, d) = (graph.nodes[name].position for name in (arrow.source, arrow.target))
        helper = fresh(names_in_use(diagram), "_helper")
        diagram, _ = add_element(diagram, "variable", ((2 * a + c) / 3, (2 * b + d) / 3), helper)
        diagram = changed(diagram, ref, target=helper)
        return with_factor(*add_arrow(diagram, helper, arrow.target, unknown=False), constant)
    diagram = with_input(diagram, ref, constant)
    formula = find(diagram, ref).formula
    return changed(diagram, ref, formula=format_formula(times(constant, parse_formula(formula))))


def with_formula(diagram: Diagram, ref: Ref, formula: str) -> Diagram:
    """Set a black arrow's formula, and join to it the nodes that it names. Raises InputError."""
    graph, formula = Graph(diagram), with_rates(diagram, formula)
    for name in names(graph.parsed(formula)) if formula else []:
        if name in graph.nodes and name not in graph.contents(find(diagram, ref).source):
            diagram = with_input(diagram, ref, name)
            graph = Graph(diagram)
    return changed(diagram, ref, formula=formula)


def with_rates(diagram: Diagram, formula: str) -> str:
    """With d(x, t) for dx/dt, unless a node is named dx or dt. Raises InputError."""
    graph = Graph(diagram)
    sources = {name: home.source for name in graph.functions if (home := graph.home(name))}
    inputs = {x: t for x, t in sources.items() if graph.nodes.keys().isdisjoint((f"d{x}", f"d{t}"))}
    if formula and any(quotients(parse_formula(formula), inputs)):
        return format_formula(without_quotients(parse_formula(formula), inputs))
    return formula


def _spelt_out(graph: Graph, arrow: Arrow) -> str:
    """A blank formula, or z, would come to mean the whole of the new circle."""
    with suppress(InputError):
        if not arrow.function:
            return format_formula(graph.resolved(arrow))
    return arrow.formula
