"""Edits of a jump, whose state and amount are arrows."""

from cgc._algebra.parser import parse_formula
from cgc._algebra.rewriting import names
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.document import Diagram
from cgc._diagram.edit import remove
from cgc._diagram.graph import Graph, is_helper, split_component
from cgc._diagram.phrases import Phrases
from cgc._errors import InputError
from cgc_studio._state.edits import add_arrow, add_element
from cgc_studio._state.inputs import with_formula

_LEFT, _STEP = 120, 70
"""Where the squares of new columns go: so far left of the jump, and so far apart."""


def state_of(diagram: Diagram, jump: str) -> str | None:
    return next((arrow.target for arrow in Graph(diagram).outgoing[jump]), None)


def with_state(diagram: Diagram, jump: str, state: str) -> Diagram:
    old = [arrow.id for arrow in Graph(diagram).outgoing[jump]]
    return add_arrow(remove(diagram, old), jump, state, unknown=False)[0]


def amount_of(diagram: Diagram, jump: str) -> str:
    graph = Graph(diagram)
    return Phrases(graph).sum_into(jump) if graph.incoming[jump] else ""


def with_amount(diagram: Diagram, jump: str, formula: str) -> Diagram:
    """One arrow carries the formula. A name that is new gets a square. Raises InputError."""
    used = names(parse_formula(formula)) if formula else []
    diagram = _without_amount(diagram, jump)
    if not formula:
        return diagram
    nodes = Graph(diagram).nodes
    used = [
        n if n in nodes or split_component(n)[0] not in nodes else split_component(n)[0]
        for n in used
    ]
    used = [name for name in dict.fromkeys(used) if name in nodes or name not in NUMBERS]
    x, y = nodes[jump].position
    for place, name in enumerate(name for name in used if name not in nodes):
        diagram, _ = add_element(diagram, "variable", (x - _LEFT, y + place * _STEP), name)
    if (source := next(iter(used), state_of(diagram, jump))) is None:
        raise InputError("Choose the state first.")
    diagram, arrow = add_arrow(diagram, source, jump, unknown=False)
    return with_formula(diagram, arrow, "" if formula == source else formula)


def _without_amount(diagram: Diagram, jump: str) -> Diagram:
    """Nor the circles that served only its arrows."""
    arrows = Graph(diagram).incoming[jump]
    diagram = remove(diagram, [arrow.id for arrow in arrows])
    graph = Graph(diagram)
    circles = {a.source for a in arrows if is_helper(a.source) and graph.is_tuple(a.source)}
    return remove(diagram, [name for name in circles if not graph.outgoing[name]])
