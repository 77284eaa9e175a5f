"""The edits that drawing makes, each from a diagram to a diagram."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from cgc._diagram.document import (
    Arrow,
    Constant,
    Constraint,
    Diagram,
    Function,
    Group,
    Jump,
    Link,
    Note,
    Position,
    Random,
    Tuple,
    Variable,
)
from cgc._diagram.edit import remove
from cgc._errors import InputError
from cgc_studio._state.elements import (
    KINDS,
    Kind,
    Ref,
    added,
    changed,
    elements,
    find,
    fresh,
    key,
    names_in_use,
    replaced,
)

NODES: dict[str, tuple[type, tuple[str, ...]]] = {
    "variable": (Variable, ("x", "y", "u", "v", "p", "q", "x")),
    "tuple": (Tuple, ("_tuple",)),
    "random": (Random, ("w",)),
    "constant": (Constant, ("a", "b", "c", "k")),
    "constraint": (Constraint, ("_equation",)),
    "jump": (Jump, ("_jump",)),
}
"""Each kind of node, and the names that new ones get."""


def add_element(
    diagram: Diagram, kind: str, at: Position, name: str = "", avoid: Collection[str] = ()
) -> tuple[Diagram, Ref]:
    """Add a node of one of the kinds in NODES, a "link" or a "note"."""
    taken = names_in_use(diagram).union(avoid)
    if kind == "note":
        name = fresh(taken, "note")
        return added(diagram, "notes", Note(id=name, position=at)), Ref("notes", name)
    if kind == "link":
        name = fresh(taken, name or "data")
        return added(diagram, "links", Link(name=name, position=at)), Ref("links", name)
    name = name or fresh(taken, *NODES[kind][1])
    return added(diagram, "nodes", _new_node(kind, name, at)), Ref("nodes", name)


def _new_node(kind: str, name: str, at: Position) -> Any:
    """Nothing says how large a drawn noise is, so its spread is learned."""
    spread = {"sd": None} if kind == "random" else {}
    return NODES[kind][0](name=name, position=at, **spread)


def add_arrow(
    diagram: Diagram, source: str, target: str, unknown: bool, avoid: Collection[str] = ()
) -> tuple[Diagram, Ref]:
    """Join two nodes, through a new function if `unknown`. Raises InputError."""
    check_ends(diagram, source, target, unknown)
    ref = Ref("arrows", fresh(names_in_use(diagram), "arrow"))
    diagram = added(diagram, "arrows", Arrow(id=ref.name, source=source, target=target))
    if unknown:
        diagram = set_function(diagram, ref, function_name(diagram, avoid))
    return diagram, ref


def check_ends(diagram: Diagram, source: str, target: str, unknown: bool) -> None:
    """Refuse an arrow that could never mean anything."""
    start, end = (find(diagram, Ref("nodes", name)) for name in (source, target))
    if end.kind == "constant":
        raise InputError("An unknown constant takes no arrows: draw from it, not to it.")
    if start.kind == "constraint":
        raise InputError("No arrow leaves a constraint: draw to it, not from it.")
    if start.kind == "jump" and (unknown or end.kind != "variable"):
        raise InputError("From a jump, draw a black arrow to the square of the state that jumps.")
    if end.kind == "tuple" and (unknown or source == target):
        raise InputError("A circle only gathers other variables: join it with black arrows.")


def function_name(diagram: Diagram, avoid: Collection[str]) -> str:
    """A name for a new function."""
    return fresh(names_in_use(diagram).union(avoid), "f", "g", "h", "f")


def set_function(diagram: Diagram, arrow: Ref, name: str | None) -> Diagram:
    """Make an arrow carry the function `name`, or make it black. Its formula starts afresh."""
    if name and not find(diagram, Ref("functions", name)):
        diagram = added(diagram, "functions", Function(name=name))
    diagram = changed(diagram, arrow, function=name, formula="")
    used = {each.function for each in diagram.arrows}
    functions = tuple(each for each in diagram.functions if each.name in used)
    return diagram.model_copy(update={"functions": functions})


def set_kind(diagram: Diagram, node: Ref, kind: str) -> Diagram:
    """Turn a node into another kind, keeping its name, place and arrows."""
    old = find(diagram, node)
    if old.kind == kind:
        return diagram
    return replaced(diagram, node, _new_node(kind, old.name, old.position))


def moved(diagram: Diagram, positions: Mapping[Ref, Position]) -> Diagram:
    """The diagram with nodes, links and notes at new positions."""
    update: dict[str, list[Any]] = {kind: [] for kind in KINDS}
    for ref, element in elements(diagram):
        there = ref in positions
        update[ref.kind].append(
            element.model_copy(update={"position": positions[ref]}) if there else element
        )
    return diagram.model_copy(update={kind: tuple(each) for kind, each in update.items()})


def deleted(diagram: Diagram, refs: Iterable[Ref]) -> Diagram:
    """The diagram without these elements, or the arrows and functions that hung on them."""
    refs = set(refs)
    diagram = remove(diagram, [ref.name for ref in refs if ref.kind in ("nodes", "arrows")])
    plain: tuple[Kind, ...] = ("links", "notes", "groups")
    kept: dict[str, Any] = {
        kind: tuple(e for e in getattr(diagram, kind) if (kind, getattr(e, key(kind))) not in refs)
        for kind in plain
    }
    return _without_members(
        diagram.model_copy(update=kept), {ref.name for ref in refs if ref.kind == "nodes"}
    )


def grouped(diagram: Diagram, names: Iterable[str]) -> tuple[Diagram, Ref]:
    """Put nodes in a new group, taking them out of any other."""
    members = tuple(names)
    group = Group(name=fresh(names_in_use(diagram), "Group"), members=members)
    diagram = _without_members(diagram, set(members))
    return added(diagram, "groups", group), Ref("groups", group.name)


def _without_members(diagram: Diagram, names: set[str]) -> Diagram:
    groups = (
        group.model_copy(update={"members": tuple(m for m in group.members if m not in names)})
        for group in diagram.groups
    )
    return diagram.model_copy(update={"groups": tuple(g for g in groups if g.members)})


def swapped(diagram: Diagram, one: str, other: str) -> Diagram:
    """Exchange two arrows in the document, which orders the members of a circle."""
    arrows = {arrow.id: arrow for arrow in diagram.arrows}
    exchange = {one: other, other: one}
    ordered = tuple(arrows[exchange.get(name, name)] for name in arrows)
    return diagram.model_copy(update={"arrows": ordered})
