"""Everything that is wrong with a diagram, as far as that shows without its data."""

import re
from collections.abc import Iterator

import networkx as nx

from cgc._algebra.parser import parse_formula
from cgc._algebra.rewriting import names
from cgc._diagram.document import Constant, Constraint, Diagram, Link, Random, Tuple, Variable
from cgc._diagram.domains import parse_domain
from cgc._diagram.flatten import name_collisions
from cgc._diagram.graph import Graph, is_helper, split_component
from cgc._diagram.jumps import scalar_jumps
from cgc._diagram.repeating import unrolled
from cgc._diagram.structure import MAX_NODES, describe_node, structural_faults
from cgc._diagram.values import Values
from cgc._errors import Finding, InputError
from cgc._kernels import parse_kernel

_POWER_OF_E = re.compile(r"\be\s*(\^|\*\*)\s*[^\d\s]")


def check_diagram(diagram: Diagram) -> list[Finding]:
    """Errors, then warnings. A diagram with no error can be flattened."""
    if not diagram.nodes:
        return [Finding("empty", "The diagram is empty: draw a model or write one.", None, "error")]
    graph = Graph(diagram)
    faults = [("structure", fault) for fault in structural_faults(graph)]
    if len(diagram.nodes) <= MAX_NODES:
        sound = _without(graph, {fault.element for _, fault in faults})
        faults += [("formula", fault) for fault in _formula_faults(sound)]
    faults = faults or [("formula", fault) for fault in _repeat_faults(diagram)]
    faults += [("kernel", fault) for fault in _kernel_faults(diagram)]
    faults += [("table", fault) for link in diagram.links for fault in _link_faults(link)]
    errors = [Finding(kind, str(fault), fault.element, "error") for kind, fault in faults]
    return list(dict.fromkeys([*errors, *_warnings(graph)]))


def _without(graph: Graph, broken: set[str | None]) -> Graph:
    """The part of a diagram whose formulas can be read in spite of its broken elements."""
    gone = {name for name in graph.nodes if name in broken}
    gone |= {a.target for a in graph.arrows if a.id in broken and graph.is_tuple(a.target)}
    gone |= {name for name in graph.nodes if not gone.isdisjoint(graph.contents(name))}
    nodes = tuple(node for name, node in graph.nodes.items() if name not in gone)
    arrows = tuple(arrow for arrow in graph.arrows if arrow.id not in broken)
    return Graph(graph.diagram.model_copy(update={"nodes": nodes, "arrows": arrows}))


def _formula_faults(graph: Graph) -> Iterator[InputError]:
    try:
        values = Values(graph)
    except InputError as fault:
        yield fault
        return
    yield from name_collisions(graph, values)
    for arrow in graph.arrows:
        if not graph.is_tuple(arrow.target):
            try:
                values.carried(arrow)
                values.sum_into(arrow.target)
            except InputError as fault:
                yield fault
    try:
        list(scalar_jumps(graph, values))
    except InputError as fault:
        yield fault


def _repeat_faults(diagram: Diagram) -> Iterator[InputError]:
    try:
        if (written_out := unrolled(diagram)) is not diagram:
            yield from _formula_faults(Graph(written_out))
    except InputError as fault:
        yield fault


def _kernel_faults(diagram: Diagram) -> Iterator[InputError]:
    for function in diagram.functions:
        try:
            if function.kernel:
                parse_kernel(function.kernel)
        except InputError as fault:
            yield InputError(str(fault), f"the kernel of {function.name}", function.name)


def _link_faults(link: Link) -> Iterator[InputError]:
    try:
        if link.domain is not None:
            parse_domain(link.domain)
    except InputError as fault:
        yield InputError(str(fault), f"the domain of table {link.name}", link.name)
    for column, formula in link.values.items():
        try:
            parse_formula(formula)
        except InputError as fault:
            yield InputError(
                str(fault), f"the formula for {column} in table {link.name}", link.name
            )


def _warnings(graph: Graph) -> Iterator[Finding]:
    for name in graph.functions:
        if name not in graph.red:
            yield Finding("unused", f"No arrow uses the function {name}.", name)
    is_input = isinstance(graph.nodes.get("e"), Variable) and not graph.incoming["e"]
    if is_input and any(_POWER_OF_E.search(arrow.formula) for arrow in graph.arrows):
        yield Finding(
            "name", "e is a variable here. For the exponential, write exp(x).", "e", "note"
        )
    flow = _flow(graph)
    for name, node in graph.nodes.items():
        idle = isinstance(node, Tuple | Constant | Random) or is_helper(name)
        idle = idle and not isinstance(node, Constraint) and not flow.out_degree(name)
        if isinstance(node, Random | Variable) and not is_helper(name):
            idle = not flow.degree(name)
        if idle:
            yield Finding("unused", f"Nothing uses {describe_node(graph, name)}.", name)
    parts = [part for part in nx.weakly_connected_components(flow) if len(part) > 1]
    if len(parts) > 1:
        smallest = min(parts, key=len)
        members = [name for name in graph.nodes if name in smallest and not is_helper(name)]
        message = f"No equation joins {', '.join(members)} to the rest. Is a name misspelt?"
        yield Finding("disconnected", message, next(iter(members), None), "note")


def _flow(graph: Graph) -> nx.DiGraph:
    """What feeds what: along arrows, through names in formulas, and through shared functions."""
    flow = nx.DiGraph()
    flow.add_nodes_from(graph.nodes)
    for arrow in graph.arrows:
        flow.add_edge(arrow.source, arrow.target)
        if arrow.function is not None:
            flow.add_edge((arrow.function,), arrow.target)
        try:
            used = names(graph.resolved(arrow))
        except InputError:
            continue
        owners = (name if name in graph.nodes else split_component(name)[0] for name in used)
        flow.add_edges_from((owner, arrow.target) for owner in owners if owner in graph.nodes)
    return flow
