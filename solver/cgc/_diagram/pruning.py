"""Take unknown functions out of a diagram by making them zero."""

from collections.abc import Collection

from cgc._algebra.expression import ZERO, calls, substitute, symbol
from cgc._diagram.document import Arrow, Constraint, Diagram, Variable
from cgc._diagram.edit import remove
from cgc._diagram.graph import Graph
from cgc._diagram.values import Values


def prune(diagram: Diagram, functions: Collection[str], observed: Collection[str] = ()) -> Diagram:
    """Remove the functions' arrows, and all that is zero or unused without them.

    A square that is now zero stays, as `name = 0`, if it is `observed` or something needs it.
    Raises an InputError if the diagram is unfinished.
    """
    gone, zeros = _vanishing(Graph(diagram), functions)
    kept = [arrow for arrow in diagram.arrows if arrow.id not in gone]
    spent = {arrow.source for arrow in diagram.arrows if arrow.id in gone} | zeros
    circles = {node.name for node in diagram.nodes if node.kind == "tuple"}
    dropped: set[str] = set()
    while unused := {
        name
        for name in spent - dropped - set(observed)
        if (name in zeros or name in circles or name.startswith("_"))
        and not any(arrow.source == name for arrow in kept)
    }:
        dropped |= unused
        spent |= {arrow.source for arrow in kept if arrow.target in unused}
        kept = [arrow for arrow in kept if arrow.target not in unused]
    # An arrow that is gone gives its id to the one that says `= 0`.
    ids = {arrow.target: arrow.id for arrow in diagram.arrows if arrow.id in gone}
    loops = [Arrow(id=ids[n], source=n, target=n, formula="0") for n in sorted(zeros - dropped)]
    smaller = remove(remove(diagram, gone), dropped)
    return smaller.model_copy(update={"arrows": (*smaller.arrows, *loops)})


def _vanishing(graph: Graph, functions: Collection[str]) -> tuple[set[str], set[str]]:
    """The arrows that carry nothing, and the nodes that have no other."""
    values = Values(graph)
    arrows = [a for a in graph.diagram.arrows if not graph.is_tuple(a.target)]
    carried = {arrow: values.carried(arrow) for arrow in arrows}
    roots = [part for value in carried.values() for part in value]
    nothing = {node: ZERO for node in calls(*roots) if node.data.function in functions}
    zeros: set[str] = set()
    while True:
        gone = {
            arrow.id
            for arrow, value in carried.items()
            if (after := substitute(value, nothing)) != list(value) and set(after) == {ZERO}
        }
        targets = {a.target for a in arrows} - {a.target for a in arrows if a.id not in gone}
        new = {n for n in targets - zeros if isinstance(graph.nodes[n], Variable | Constraint)}
        if not new:
            return gone, zeros
        zeros |= new
        squares = (name for name in new if isinstance(graph.nodes[name], Variable))
        nothing |= {symbol(scalar): ZERO for name in squares for scalar in values.scalars(name)}
