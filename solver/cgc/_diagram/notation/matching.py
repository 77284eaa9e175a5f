"""Carry over from an earlier diagram what its equations do not say."""

from collections import defaultdict
from collections.abc import Hashable, Mapping

from cgc._diagram.document import Arrow, Diagram, Link, Tabulation
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.known import known_tables, with_known_tables
from cgc._diagram.layout import place_new, tidy

_DATA = ("cells", "labels", "typed", "censored", "excluded")


def resemble(diagram: Diagram, like: Diagram) -> Diagram:
    """`diagram` with the positions, arrow ids, cells, notes and groups that survive from `like`."""
    old = Graph(like)
    earlier = _match_nodes(Graph(diagram), old)
    current = {before: name for name, before in earlier.items()}
    groups = tuple(
        group.model_copy(
            update={"members": tuple(current[m] for m in group.members if m in current)}
        )
        for group in like.groups
    )
    links = {link.name: link for link in like.links}
    diagram = diagram.model_copy(
        update={
            "arrows": _with_earlier_ids(diagram.arrows, like.arrows, earlier),
            "links": tuple(
                _with_earlier_data(link, links.get(link.name)) for link in diagram.links
            ),
            "notes": like.notes,
            "groups": groups,
        }
    )
    known = known_tables(like)
    diagram = with_known_tables(diagram, lambda name, t: _with_earlier_rows(t, known.get(name)))
    positions = {name: old.nodes[before].position for name, before in earlier.items()}
    return place_new(diagram, positions) if positions else tidy(diagram)


def _match_nodes(new: Graph, old: Graph) -> dict[str, str]:
    """New names to old. A helper's name means nothing, so helpers are matched by their arrows."""
    earlier = {name: name for name in new.nodes if name in old.nodes and not is_helper(name)}
    # A variable that was renamed in the text has no namesake either, and is found the same way.
    waiting = [name for name in new.nodes if name not in earlier]
    free = [name for name in old.nodes if name not in earlier]
    same = {name: name for name in old.nodes}
    marks = {name: _marks(old, name, same) for name in free}
    holders = defaultdict(list)
    for name in free:
        for mark in marks[name]:
            holders[mark].append(name)
    # Sure matches first, since each one helps to recognise its neighbours.
    for threshold in (0.99, 0.99, 0.6, 0.6, 0.3, 0.3, 0.15):
        for name in [name for name in waiting if name not in earlier]:
            mine = _marks(new, name, earlier)
            scores = {
                other: len(mine & marks[other]) / len(mine | marks[other])
                for other in sorted({o for mark in mine for o in holders[mark] if o in marks})
                if old.nodes[other].kind == new.nodes[name].kind
                and is_helper(other) == is_helper(name)
            }
            if scores and max(scores.values()) >= threshold:
                earlier[name] = max(scores, key=scores.__getitem__)
                del marks[earlier[name]]
    return earlier


def _marks(graph: Graph, name: str, known: Mapping[str, str]) -> set[Hashable]:
    """What tells a node from the others, in terms of its `known` neighbours."""
    marks: set[Hashable] = {
        ("to", known[a.target]) for a in graph.outgoing[name] if a.target in known
    }
    for arrow in graph.incoming[name]:
        if arrow.source in known:
            source, formula = known[arrow.source], arrow.formula.replace(" ", "")
            marks |= {("from", source), ("by", source, arrow.function, formula)}
    return marks


def _with_earlier_ids(
    arrows: tuple[Arrow, ...], before: tuple[Arrow, ...], earlier: Mapping[str, str]
) -> tuple[Arrow, ...]:
    spare = defaultdict(list)
    for arrow in before:
        spare[arrow.source, arrow.target, arrow.function].append(arrow.id)
    taken = {arrow.id for arrow in before}
    renamed = []
    for arrow in arrows:
        ids = spare[earlier.get(arrow.source, ""), earlier.get(arrow.target, ""), arrow.function]
        key = arrow.id
        while not ids and key in taken:
            key += "'"
        key = ids.pop(0) if ids else key
        taken.add(key)
        renamed.append(arrow.model_copy(update={"id": key}))
    return tuple(renamed)


def _with_earlier_rows(table: Tabulation, before: Tabulation | None) -> Tabulation:
    if before is None or table.path != before.path:
        return table
    same_columns = table.output == before.output and before.input in (None, table.input)
    if table.path is None or (same_columns and table.reading == before.reading):
        return table.model_copy(update={"rows": before.rows})
    return table


def _with_earlier_data(link: Link, before: Link | None) -> Link:
    if before is None:
        return link
    same_rows = (link.path, link.domain) == (before.path, before.domain)
    data = {key: getattr(before, key) for key in _DATA if same_rows}
    return link.model_copy(update={"position": before.position, **data})
