"""What copied tables observe. A match by name would take a pasted table to the originals."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from cgc._diagram.document import Diagram, Link
from cgc._diagram.graph import is_helper, split_component
from cgc._diagram.system import System
from cgc._tables.names import loose
from cgc_studio._state.data import system_of
from cgc_studio._state.elements import added
from cgc_studio._state.reader import source_of

Headers = Callable[[Link], Collection[str] | None]
"""The columns of a link's table, or None if it cannot be read now."""


def with_matches(link: Link, system: System, matched: Mapping[str, str]) -> Link:
    """The link with the column of each scalar written out, so that it follows a new name."""
    columns = dict(link.columns)
    for node, scalars in _scalars(system).items():
        found = {name: matched[name] for name in scalars if name in matched}
        if node in columns or not found:
            continue
        is_whole = len(found) == len(scalars) > 1 and not link.domain
        if is_whole and len(set(found.values())) == 1:
            columns[node] = found[scalars[0]]
        elif is_whole and all(loose(name) == loose(column) for name, column in found.items()):
            columns[node] = node
        else:
            columns = found | columns
    return link.model_copy(update={"columns": columns})


def separated(
    diagram: Diagram, clip: Diagram, renamed: Collection[str], headers: Headers
) -> tuple[Link, ...]:
    """The links of both, once `clip` is pasted: each table keeps to its own variables.

    A variable that was not copied stays observed, unless the same table is there to observe it.
    """
    whole = added(added(diagram, "nodes", *clip.nodes), "arrows", *clip.arrows)
    scalars = _scalars(system_of(added(whole, "functions", *clip.functions)))
    copies = {node.name for node in clip.nodes}
    newcomers = {node: names for node, names in scalars.items() if node in renamed}
    links = [_blind(link, newcomers, headers(link) or ()) for link in diagram.links]
    sources = list(map(source_of, diagram.links))
    for link in clip.links:
        is_twin = source_of(link) in sources
        allowed = copies if is_twin else {node.name for node in whole.nodes}
        columns = {n: c for n, c in link.columns.items() if _node(n, scalars) in allowed}
        noise = {node: each for node, each in link.noise.items() if node in allowed}
        kept = link.model_copy(update={"columns": columns, "noise": noise})
        # A table that comes alone to another document is matched there as a new one would be.
        if copies or is_twin:
            kept = _blind(kept, scalars, headers(link))
        needed = {name: column for name, column in kept.columns.items() if name != column}
        links.append(kept.model_copy(update={"columns": needed}))
    return tuple(links)


def _scalars(system: System) -> dict[str, list[str]]:
    """Those of each variable that a table can observe."""
    found = defaultdict(list)
    for name, scalar in system.scalars.items():
        if not is_helper(scalar.node):
            found[scalar.node].append(name)
    return dict(found)


def _node(name: str, nodes: Collection[str]) -> str:
    return name if name in nodes else split_component(name)[0]


def _blind(link: Link, scalars: Mapping[str, list[str]], headers: Collection[str] | None) -> Link:
    """The link, matching none of these variables by name."""
    spellings = set(map(loose, headers or ()))
    chosen = {_node(name, scalars) for name in link.columns}
    hidden = {
        node: None
        for node, names in scalars.items()
        if node not in chosen
        and (headers is None or not spellings.isdisjoint(map(loose, (node, *names))))
    }
    return link.model_copy(update={"columns": link.columns | hidden})
