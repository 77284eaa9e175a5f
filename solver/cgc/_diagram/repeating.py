"""Write out the blocks that a diagram repeats."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import rewrite
from cgc._algebra.syntax import Name, Syntax
from cgc._diagram.document import Arrow, Diagram, Node, Random, Tuple, Variable
from cgc._diagram.graph import Graph, is_helper, is_own
from cgc._diagram.structure import MAX_NODES
from cgc._diagram.values import Values
from cgc._errors import InputError


@dataclass(frozen=True)
class Block:
    """All that lies between `source` and `end`, and the noise that only it uses."""

    source: str
    end: str
    nodes: tuple[str, ...]
    repeat: int


def repeated_blocks(graph: Graph, values: Values) -> list[Block]:
    blocks = [
        _block(graph, values, name, node.repeat)
        for name, node in graph.nodes.items()
        if isinstance(node, Variable) and node.repeat != 1
    ]
    for block in blocks:
        if any(other is not block and {*other.nodes} & {*block.nodes} for other in blocks):
            raise _fault(block.end, "it overlaps another repeated block")
    return blocks


def unrolled(diagram: Diagram) -> Diagram:
    """The same mathematics with no `repeat`. The diagram must have no structural fault.

    Copies are numbered, but for the last of the block's end. A function that is also used outside
    every block is shared by the copies.
    """
    if all(getattr(node, "repeat", 1) == 1 for node in diagram.nodes):
        return diagram
    graph = Graph(diagram)
    values = Values(graph)
    blocks = repeated_blocks(graph, values)
    owner = {name: block for block in blocks for name in block.nodes}
    if len(graph.nodes) + sum(len(b.nodes) * (abs(b.repeat) - 1) for b in blocks) > MAX_NODES:
        raise _fault(blocks[0].end, f"written out, the diagram has more than {MAX_NODES:,} nodes")
    outside = [arrow for arrow in graph.arrows if arrow.target not in owner]
    copied = {a.function for a in graph.arrows if a.function} - {a.function for a in outside}
    functions = {name: f for name, f in graph.functions.items() if name not in copied}
    nodes = [node for name, node in graph.nodes.items() if name not in owner]
    arrows, origins = list(outside), {name: name for name in [*graph.nodes, *graph.functions]}
    for block in blocks:
        for layer in range(1, abs(block.repeat) + 1):
            names = _names(graph, block, layer, copied)
            for old, new in names.items():
                if old != block.source and origins.setdefault(new, old) != old:
                    raise _fault(block.end, f"a copy of {old} needs the name {new}, which is taken")
                if old in copied:
                    functions[new] = graph.functions[old].model_copy(update={"name": new})
            nodes += [_node(graph.nodes[name], names[name]) for name in block.nodes]
            arrows += _arrows(graph, values, block, layer, names)
    return diagram.model_copy(
        update={"nodes": (*nodes,), "arrows": (*arrows,), "functions": (*functions.values(),)}
    )


def _fault(end: str, cause: str) -> InputError:
    return InputError(cause, f"the repeat of {end}", end)


def _reach(graph: Graph, start: str, forwards: bool) -> set[str]:
    found, waiting = set[str](), [start]
    while waiting:
        arrows = (graph.outgoing if forwards else graph.incoming)[waiting.pop()]
        fresh = {arrow.target if forwards else arrow.source for arrow in arrows} - found
        found |= fresh
        waiting += fresh
    return found


def _block(graph: Graph, values: Values, end: str, repeat: int) -> Block:
    above = _reach(graph, end, forwards=False)
    if not repeat or end in above:
        raise _fault(end, "a cycle cannot be repeated" if repeat else "it cannot be 0")
    size, feeders = len(values.scalars(end)), [end]
    for name in feeders:
        if name == end or is_helper(name) or graph.home(name):
            feeders += [a.source for a in graph.incoming[name] if a.source not in feeders]
    fitting = [
        name
        for name in feeders[1:]
        if isinstance(graph.nodes[name], Variable | Tuple) and len(values.scalars(name)) == size
    ]
    # What is named goes before a helper, and before the square of a function that it feeds.
    fitting = [n for n in fitting if not is_helper(n) and not graph.home(n)] or fitting
    fitting = [n for n in fitting if _reach(graph, n, False).isdisjoint(fitting)]
    if not fitting:
        raise _fault(end, f"its formula needs a variable with as many components as {end}")
    inside = above & _reach(graph, fitting[0], forwards=True) | {end}
    for name in inside - {end}:
        if any(arrow.target not in inside for arrow in graph.outgoing[name]):
            raise _fault(end, f"{name} is part of the block, and cannot be used outside it")
    for name in above:
        users = {arrow.target for arrow in graph.outgoing[name]}
        if isinstance(graph.nodes[name], Random) and not graph.incoming[name] and users <= inside:
            inside.add(name)
    return Block(fitting[0], end, tuple(name for name in graph.nodes if name in inside), repeat)


def _names(graph: Graph, block: Block, layer: int, copied: set[str]) -> dict[str, str]:
    def numbered(name: str, number: int) -> str:
        return f"{name}r{number}" if is_helper(name) else f"{name}{number}"

    names = {name: numbered(name, layer) for name in block.nodes}
    turn = layer if block.repeat > 0 else 1 - block.repeat - layer
    used = (arrow.function for name in block.nodes for arrow in graph.incoming[name])
    names |= {name: numbered(name, turn) for name in used if name in copied}
    if layer > 1:
        names[block.source] = numbered(block.end, layer - 1)
    if layer == abs(block.repeat) and block.end not in copied:
        names[block.end] = block.end
    elif block.end in copied:
        raise _fault(block.end, "repeat a variable that an equation defines, not a function")
    return names


def _node(node: Node, name: str) -> Node:
    return node.model_copy(
        update={"name": name} | ({"repeat": 1} if isinstance(node, Variable) else {})
    )


def _arrows(
    graph: Graph, values: Values, block: Block, layer: int, names: Mapping[str, str]
) -> Iterator[Arrow]:
    scalars = dict(names)
    for old in names.keys() & graph.nodes.keys():
        if old == block.source or not graph.is_tuple(old):
            parts = values.scalars(old)
            numbered = [f"{names[old]}_{i}" for i in range(1, len(parts) + 1)]
            scalars |= zip(parts, numbered if len(parts) > 1 else [names[old]], strict=True)
    for arrow in (arrow for name in block.nodes for arrow in graph.incoming[name]):
        function = names.get(arrow.function or "", arrow.function)

        def rule(node: Syntax, function: str | None = function) -> Syntax | None:
            if not isinstance(node, Name):
                return None
            return Name(str(function) if is_own(node) else scalars.get(node.text, node.text))

        if layer > 1 and arrow.source in graph.contents(block.source)[1:]:
            raise _fault(block.end, f"use {block.source} as a whole, not its member {arrow.source}")
        yield arrow.model_copy(
            update={
                "id": f"{arrow.id}/{layer}",
                "source": names.get(arrow.source, arrow.source),
                "target": names[arrow.target],
                "function": function,
                "formula": arrow.formula.strip()
                and format_formula(rewrite(graph.resolved(arrow), rule)),
            }
        )
