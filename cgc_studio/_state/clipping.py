"""Copy and paste: part of a diagram as a diagram of its own, and one diagram put into another."""

from collections.abc import Collection, Mapping

from cgc._diagram.document import Diagram, Position
from cgc._diagram.edit import rename, rename_function
from cgc_studio._state.data import system_of
from cgc_studio._state.edits import moved
from cgc_studio._state.elements import (
    KINDS,
    Ref,
    added,
    changed,
    elements,
    fresh,
    key,
    names_in_use,
)
from cgc_studio._state.matches import Headers, separated


def clipped(diagram: Diagram, refs: Collection[Ref]) -> Diagram:
    """The chosen elements, with the arrows between them and those arrows' functions."""
    groups = tuple(group for group in diagram.groups if ("groups", group.name) in refs)
    names = {ref.name for ref in refs if ref.kind == "nodes"}
    names.update(member for group in groups for member in group.members)
    arrows = tuple(arrow for arrow in diagram.arrows if {arrow.source, arrow.target} <= names)
    return Diagram(
        nodes=tuple(node for node in diagram.nodes if node.name in names),
        arrows=arrows,
        functions=tuple(f for f in diagram.functions if any(a.function == f.name for a in arrows)),
        links=tuple(link for link in diagram.links if ("links", link.name) in refs),
        notes=tuple(note for note in diagram.notes if ("notes", note.id) in refs),
        groups=groups,
    )


def pasted(
    diagram: Diagram, clip: Diagram, at: Position, headers: Headers, avoid: Collection[str]
) -> tuple[Diagram, list[Ref]]:
    """The diagram with `clip` centred on a place. What would share a name gets a new one.

    The tables of `clip` have their matches written out, by `with_matches`.
    """
    theirs = names_in_use(diagram).union(avoid)
    taken = theirs | names_in_use(clip) | {name for link in clip.links for name in link.columns}
    taken |= _unrolled_names(diagram) | _unrolled_names(clip)
    names = {}
    for name in sorted(theirs & names_in_use(clip)):
        names[name] = fresh(taken, name.rstrip("0123456789_") or name)
        taken.add(names[name])
    clip = _with_names(clip, names)
    places = {r: e.position for r, e in elements(clip) if getattr(e, "position", None)}
    if places:
        x, y = (round((min(v) + max(v)) / 2, -1) for v in zip(*places.values(), strict=True))
        clip = moved(clip, {r: (a - x + at[0], b - y + at[1]) for r, (a, b) in places.items()})
    links = separated(diagram, clip, set(names.values()), headers)
    for kind in KINDS:
        diagram = added(diagram, kind, *getattr(clip, kind))
    diagram = diagram.model_copy(update={"links": links})
    return diagram, [ref for ref, _ in elements(clip) if ref.kind != "functions"]


def _unrolled_names(diagram: Diagram) -> set[str]:
    """With those that the copies of a repeated block get, such as q2."""
    system = system_of(diagram)
    nodes = {each.node for each in system.scalars.values()}
    nodes |= {each.node for each in system.randoms.values()}
    return nodes.union(system.constants, system.functions)


def _with_names(clip: Diagram, names: Mapping[str, str]) -> Diagram:
    """Only a domain's columns follow the variables: a file's formulas may name the file's own."""
    kept = [{} if k.domain else {"values": k.values, "excluded": k.excluded} for k in clip.links]
    bare = (k if k.domain else k.model_copy(update={"values": {}}) for k in clip.links)
    clip = clip.model_copy(update={"links": tuple(bare)})
    for old, new in names.items():
        clip = _renamed(clip, old, new)
    links = (link.model_copy(update=own) for link, own in zip(clip.links, kept, strict=True))
    return clip.model_copy(update={"links": tuple(links)})


def _renamed(clip: Diagram, old: str, new: str) -> Diagram:
    for kind in KINDS:
        if all(getattr(element, key(kind)) != old for element in getattr(clip, kind)):
            continue
        if kind == "nodes":
            clip = rename(clip, old, new)
        elif kind == "functions":
            clip = rename_function(clip, old, new)
        else:
            clip = changed(clip, Ref(kind, old), **{key(kind): new})
    return clip
