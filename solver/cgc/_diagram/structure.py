"""Faults in how a diagram is put together, which show without reading its formulas."""

from collections import Counter
from collections.abc import Iterator

from cgc._algebra.tokens import NAME_RULE, is_name
from cgc._algebra.vocabulary import BUILT_IN
from cgc._diagram.document import Arrow, Constant, Constraint, Jump, Node, Tuple, Variable
from cgc._diagram.graph import Graph, is_helper
from cgc._errors import InputError

MAX_NODES = 5_000


def structural_faults(graph: Graph) -> Iterator[InputError]:
    diagram = graph.diagram
    if len(diagram.nodes) > MAX_NODES:
        yield InputError(f"the diagram has more than {MAX_NODES:,} nodes")
        return
    for kind, keys in (
        ("nodes", [node.name for node in diagram.nodes]),
        ("arrows", [arrow.id for arrow in diagram.arrows]),
        ("functions", [function.name for function in diagram.functions]),
        ("tables", [link.name for link in diagram.links]),
    ):
        for key, count in Counter(keys).items():
            if count > 1:
                yield InputError(f"{count} {kind} are named '{key}'", element=key)
    for node in diagram.nodes:
        if cause := _node_fault(graph, node):
            yield InputError(cause, describe_node(graph, node.name), node.name)
    for arrow in diagram.arrows:
        if cause := _arrow_fault(graph, arrow):
            yield InputError(cause, describe_arrow(graph, arrow), arrow.id)
    for name in graph.red:
        if cause := _function_fault(graph, name):
            yield InputError(cause, f"function {name}", name)


def describe_node(graph: Graph, name: str) -> str:
    """A node as the user knows it: a helper's name is never shown."""
    node = graph.nodes.get(name)
    if not is_helper(name) or node is None:
        return name
    if isinstance(node, Tuple):
        return f"({', '.join('…' if is_helper(m) else m for m in graph.members(name))})"
    if isinstance(node, Jump):
        return "a jump"
    return "an equation" if isinstance(node, Constraint) else "an unnamed square"


def describe_arrow(graph: Graph, arrow: Arrow) -> str:
    label = arrow.formula.strip() or arrow.function
    label = f"'{label if len(label) <= 60 else label[:59] + '…'}' " if label else ""
    source, target = describe_node(graph, arrow.source), describe_node(graph, arrow.target)
    ends = "into" if arrow.source == arrow.target else f"from {source} to"
    return f"the arrow {label}{ends} {target}"


def _node_fault(graph: Graph, node: Node) -> str | None:
    if not is_name(node.name):
        return f"'{node.name}' cannot be a name: {NAME_RULE}"
    arrows = graph.incoming[node.name]
    if isinstance(node, Variable):
        noises = [node.noise, *(link.noise.get(node.name) for link in graph.diagram.links)]
        return next((noise.fault for noise in noises if noise and noise.fault), None)
    if isinstance(node, Constant):
        if node.spread is not None and not node.per:
            return f"only groups have a spread: declare 'unknown {node.name} per COLUMN'"
        return node.prior.fault if node.prior else None
    if isinstance(node, Constraint) and not arrows:
        return "it needs an incoming arrow"
    if isinstance(node, Jump) and not (arrows and graph.outgoing[node.name]):
        return "it needs an arrow from its amount, and an arrow to the state that jumps"
    if isinstance(node, Tuple):
        if not arrows:
            return "the circle is empty: draw an arrow into it from each variable that it joins"
        if any(node.name in graph.contents(a.source) for a in arrows if graph.is_tuple(a.source)):
            return "the circle contains itself"
    return None


def _arrow_fault(graph: Graph, arrow: Arrow) -> str | None:
    for end in (arrow.source, arrow.target):
        if end not in graph.nodes:
            return f"there is no node '{end}'"
    target = graph.nodes[arrow.target]
    if isinstance(graph.nodes[arrow.source], Constraint):
        return "an equation has no value, so no arrow can leave it"
    if isinstance(target, Constant):
        return "a constant is the same in every row, so no arrow can enter it"
    plain = arrow.function is None and not arrow.formula.strip() and arrow.slack == 0
    if isinstance(graph.nodes[arrow.source], Jump) and not (plain and isinstance(target, Variable)):
        return "an arrow from a jump points at a state's square, with no formula, function or slack"
    if isinstance(target, Jump) and arrow.slack != 0:
        return "a jump is exact, so an arrow into it has no slack"
    if isinstance(target, Tuple) and not plain:
        return "an arrow into a circle has no formula, function or slack: put a square in between"
    return None


def _function_fault(graph: Graph, name: str) -> str | None:
    if not is_name(name):
        return f"'{name}' cannot be a name: {NAME_RULE}"
    # Such a function can only be written as its square, since `sin(x)` would be the built-in one.
    if name in BUILT_IN and (
        not graph.home(name) or len({arrow.source for arrow in graph.red[name]}) > 1
    ):
        return f"'{name}' is a built-in function: give the unknown one another name"
    source = (graph.home(name) or graph.red[name][0]).source
    for along in graph.functions[name].periodic if name in graph.functions else ():
        if along not in (source, *graph.contents(source)):
            return f"it cannot be periodic in {along}, which is none of its inputs"
    return None
