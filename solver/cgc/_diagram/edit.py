"""Edits of a diagram. Each returns a new one, and works on unfinished diagrams too."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from cgc._algebra.rewriting import parts
from cgc._algebra.syntax import DELAYED, Call, Name
from cgc._algebra.tokens import NAME, NAME_RULE, is_name
from cgc._algebra.vocabulary import BUILT_IN
from cgc._diagram.document import Arrow, Diagram, Link
from cgc._diagram.domains import parse_domain
from cgc._diagram.graph import OWN, Graph, split_component
from cgc._errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)
# A name that is not called, and is not the exponent of a number.
_WORD = re.compile(rf"(?<![\w.]){NAME.pattern}(?!\w|\s*\()")


def rename(diagram: Diagram, old: str, new: str) -> Diagram:
    """Rename a node, in formulas, tables and groups too. Its own function follows it."""
    graph = Graph(diagram)
    if old == new or old not in graph.nodes:
        return diagram
    _require_free(new, graph.nodes, old)

    def renamed(name: str) -> str:
        base, index = split_component(name)
        is_component = index and base == old and name not in graph.nodes
        return new if name == old else f"{new}_{index}" if is_component else name

    def arrow_with_name(arrow: Arrow) -> Arrow:
        def respelt(written: str, meaning: str) -> str:
            if meaning == OWN.text:
                return written
            # An alias such as z2 stays, unless the new name would take it over.
            taken_over = new in (written, split_component(written)[0])
            return renamed(meaning) if written == meaning or taken_over else written

        ends = {key: new for key in ("source", "target") if getattr(arrow, key) == old}
        return _changed(arrow, formula=_reworded(graph, arrow, respelt), **ends)

    if graph.home(old) and new not in graph.functions:
        # The formulas have to be read with the function's new name before the node takes it too.
        return rename(rename_function(diagram, old, new), old, new)
    return _changed(
        diagram,
        nodes=tuple(_changed(n, name=new) if n.name == old else n for n in diagram.nodes),
        arrows=tuple(map(arrow_with_name, diagram.arrows)),
        functions=tuple(
            _changed(f, periodic=tuple(map(renamed, f.periodic))) for f in diagram.functions
        ),
        links=tuple(_link_with_names(link, renamed, graph.nodes) for link in diagram.links),
        groups=tuple(_changed(g, members=tuple(map(renamed, g.members))) for g in diagram.groups),
    )


def rename_function(diagram: Diagram, old: str, new: str) -> Diagram:
    """Rename an unknown function on all its arrows. Nodes keep their names."""
    graph = Graph(diagram)
    if old == new or old not in graph.functions:
        return diagram
    _require_free(new, graph.functions, old)

    def arrow_with_name(arrow: Arrow) -> Arrow:
        if arrow.function != old:
            return arrow
        formula = _reworded(graph, arrow, lambda text, meant: new if meant == OWN.text else text)
        return _changed(arrow, function=new, formula=formula)

    return _changed(
        diagram,
        arrows=tuple(map(arrow_with_name, diagram.arrows)),
        functions=tuple(_changed(f, name=new) if f.name == old else f for f in diagram.functions),
    )


def remove(diagram: Diagram, elements: Collection[str]) -> Diagram:
    """Remove nodes with their arrows, arrows, tables, and functions that lose their last arrow.

    A name that both a node and a function or table have means the node.
    """
    graph = Graph(diagram)
    nodes = graph.nodes.keys() & elements
    others = set(elements) - nodes
    kept = [
        arrow
        for arrow in diagram.arrows
        if nodes.isdisjoint((arrow.source, arrow.target))
        and others.isdisjoint((arrow.id, arrow.function))
    ]
    unused = {a.function for a in diagram.arrows} - {a.function for a in kept}
    after = Graph(_changed(diagram, arrows=tuple(kept)))

    def arrow_with_members(arrow: Arrow) -> Arrow:
        if graph.members(arrow.source) == after.members(arrow.source):
            return arrow
        # z2 would now be another member, so it is written as the one that it was.
        keep = (OWN.text, arrow.source)
        formula = _reworded(graph, arrow, lambda text, meant: text if meant in keep else meant)
        return _changed(arrow, formula=formula)

    def stays(name: str) -> bool:
        return (name if name in graph.nodes else split_component(name)[0]) not in nodes

    return _changed(
        diagram,
        nodes=tuple(node for node in diagram.nodes if node.name not in nodes),
        arrows=tuple(map(arrow_with_members, kept)),
        functions=tuple(f for f in diagram.functions if f.name not in unused | others),
        links=tuple(
            _changed(
                link,
                columns={name: column for name, column in link.columns.items() if stays(name)},
                noise={name: noise for name, noise in link.noise.items() if stays(name)},
            )
            for link in diagram.links
            if link.name not in others
        ),
        groups=tuple(_changed(g, members=tuple(filter(stays, g.members))) for g in diagram.groups),
    )


def _changed(model: _Model, **fields: Any) -> _Model:
    return model.model_copy(update=fields)


def _require_free(name: str, taken: Collection[str], element: str) -> None:
    if not is_name(name):
        raise InputError(f"'{name}' cannot be a name: {NAME_RULE}", element=element)
    if name in taken:
        raise InputError(f"the name '{name}' is already in use", element=element)


def _reworded(graph: Graph, arrow: Arrow, respelt: Callable[[str, str], str]) -> str:
    """The arrow's formula with each name respelt from its text and its meaning."""
    try:
        syntax = graph.parsed(arrow.formula)
    except InputError:
        return arrow.formula
    meanings = graph.meanings(arrow, syntax)
    changes = {}
    for node in parts(syntax):
        if isinstance(node, Name):
            changes[node.column] = (
                node.text,
                respelt(node.text, meanings.get(node.column, node.text)),
            )
        elif isinstance(node, Call) and node.name == arrow.function:
            changes[node.column] = node.name, respelt(node.name, OWN.text)
    for node in (n for n in parts(syntax) if isinstance(n, Call) and n.name == DELAYED):
        old, new = changes[node.column]
        if new in BUILT_IN:
            raise InputError(
                f"{old} is delayed, and {new}(…) would be the built-in function", element=old
            )
    return _spliced(arrow.formula, changes)


def _spliced(text: str, changes: Mapping[int, tuple[str, str]]) -> str:
    """Replace words at their columns, which keeps the user's spacing and brackets."""
    for column, (old, new) in sorted(changes.items(), reverse=True):
        text = text[: column - 1] + new + text[column - 1 + len(old) :]
    return text


def _link_with_names(link: Link, renamed: Callable[[str], str], variables: Collection[str]) -> Link:
    """Columns that the link generates follow the variable. Those of a file cannot."""
    coordinates = _coordinates(link)
    generated = {*link.values, *coordinates}
    moved = {name: renamed(name) for name in generated if renamed(name) not in generated}
    columns = dict(link.columns)
    sides: dict[str, str] = {}
    for old in moved.keys() & coordinates:
        sides |= {f"{old}_{end}": f"{moved[old]}_{end}" for end in ("min", "max")}
        sides[old] = moved[old]
        # A normal's column is named after its coordinate, but the variable that reads it is not.
        if "boundary" in str(link.domain):
            moved[f"n{old}"] = f"n{moved[old]}"
            columns = {name: name for name in variables if name == f"n{old}"} | columns

    def reworded(text: str, words: Mapping[str, str]) -> str:
        return _WORD.sub(lambda match: words.get(match[0], match[0]), text)

    return _changed(
        link,
        domain=link.domain and reworded(link.domain, sides),
        values={moved.get(name, name): reworded(text, moved) for name, text in link.values.items()},
        columns={renamed(name): c and moved.get(c, c) for name, c in columns.items()},
        excluded={moved.get(name, name): rows for name, rows in link.excluded.items()},
        noise={renamed(name): noise for name, noise in link.noise.items()},
    )


def _coordinates(link: Link) -> tuple[str, ...]:
    try:
        return parse_domain(link.domain).coordinates if link.domain else ()
    except InputError:
        return ()
