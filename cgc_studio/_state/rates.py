"""Edits of a whole equation, as the compact view and the rate tool make them."""

import re
from collections.abc import Collection

from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import join_terms, names, parts, split_terms
from cgc._algebra.syntax import Binary, Call, Name, Number, Syntax
from cgc._diagram.document import Arrow, Constraint, Diagram, Function
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.layout import place_new
from cgc._diagram.notation import equations, parse
from cgc._diagram.phrases import Phrases
from cgc._errors import InputError
from cgc_studio._state.edits import add_element, function_name
from cgc_studio._state.elements import Ref, added, find, fresh, names_in_use
from cgc_studio._state.outline import Card, outline


def equation_of(diagram: Diagram, node: str) -> str:
    """The equation on a node's card, if it has one."""
    card = outline(diagram).holder(node)
    return card.text if card and card.summed and node in card.members else ""


def with_equation(diagram: Diagram, node: str, text: str, declared: str = "") -> Diagram:
    """The equation on a node's card replaced, its settings kept. Raises InputError."""
    card = _card(diagram, node)
    lines, index = _line_of(diagram, card)
    if find(diagram, Ref("nodes", str(card.summed))).kind == "constraint":
        # Or `d(x, t) = u` would come to define u.
        text = re.sub(r"(?<![<>=:])=(?!=)", "==", text, count=1)
    if not text.strip():
        raise InputError("write an equation; to remove this one, delete its node")
    _, mark, settings = lines[index].partition(" ; ")
    lines[index] = " ".join(text.split()) + mark + settings
    try:
        return parse("\n".join([*lines, declared]), like=diagram)
    except InputError as error:
        raise InputError(error.cause) from None


def successor(before: Diagram, after: Diagram, node: str) -> str:
    """The node of `after` that stands for a node of `before`. Helpers are numbered afresh."""
    if is_helper(node):
        old = find(before, Ref("nodes", node))
        alike = (n.name for n in after.nodes if (n.kind, n.position) == (old.kind, old.position))
        return next(alike, node)
    return node


def with_rate(diagram: Diagram, state: str, clock: str) -> Diagram:
    """A variable made a state whose rate is 0, unless it has an equation. Raises InputError."""
    graph, card = Graph(diagram), outline(diagram).cards.get(state)
    if card and card.role == "state":
        return diagram
    home = graph.home(state)
    is_free = graph.nodes[state].kind == "variable" and not graph.incoming[state]
    if card is None or is_helper(state) or state == clock or not (is_free or home):
        raise InputError("A rate belongs to a named variable that has no formula, and is not time.")
    if home and len(graph.members(home.source)) != 1:
        raise InputError(f"{state} has several inputs: type its equation, with d({state}, t).")
    positions = {node.name: node.position for node in diagram.nodes}
    clock = home.source if home else clock
    if clock not in graph.nodes:
        diagram, _ = add_element(diagram, "variable", (0, 0), clock)
    equation = fresh(names_in_use(diagram), "_equation")
    diagram = added(diagram, "nodes", Constraint(name=equation, left_terms=1))
    ends = {equation: f"d({state}, {clock})"} | ({} if home else {state: ""})
    for target, formula in ends.items():
        name = fresh(names_in_use(diagram), "arrow")
        arrow = Arrow(id=name, source=clock, target=target, function=state, formula=formula)
        diagram = added(diagram, "arrows", arrow)
    if not find(diagram, Ref("functions", state)):
        diagram = added(diagram, "functions", Function(name=state))
    return place_new(diagram, positions)


def with_term(
    diagram: Diagram, node: str, source: str, unknown: bool = False, avoid: Collection[str] = ()
) -> Diagram:
    """`source`, or an unknown function of it, added on the right of a card. Raises InputError."""
    card, declared = _card(diagram, node), ""
    if find(diagram, Ref("nodes", source)).kind in ("constraint", "jump"):
        raise InputError("No arrow leaves an equation: draw to it, not from it.")
    term = Phrases(Graph(diagram)).inline(source) or Name(source)
    if unknown:
        name = function_name(diagram, avoid)
        term, declared = Name(name), f"unknown {name}({format_formula(term)})"
    assert card.right is not None
    terms = [] if card.right == Number(0) else split_terms(card.right)
    return _with_right(diagram, card, join_terms([*terms, (False, term)]), declared)


def with_scaled_terms(diagram: Diagram, node: str, source: str, constant: str) -> Diagram:
    """The terms of a card that have `source` in them, times a constant. Raises InputError."""
    card = _card(diagram, node)
    assert card.right is not None

    def scaled(side: Syntax) -> Syntax:
        return join_terms(
            (negative, times(constant, term) if _mentions(term, source) else term)
            for negative, term in split_terms(side)
        )

    if _mentions(card.right, source):
        return _with_right(diagram, card, scaled(card.right))
    text = f"{format_formula(scaled(card.left))} {card.sign} {format_formula(card.right)}"
    return with_equation(diagram, node, text)


def times(constant: str, formula: Syntax) -> Syntax:
    """With the constant first in a product, and after a leading minus sign."""
    (negative, first), *others = split_terms(formula)
    if others:
        return Binary("*", Name(constant), formula)
    if isinstance(first, Binary) and first.operator in "*/":
        product = Binary(first.operator, times(constant, first.left), first.right)
    else:
        product = Binary("*", Name(constant), first)
    return join_terms([(negative, product)])


def _mentions(term: Syntax, name: str) -> bool:
    calls = (part.name for part in parts(term) if isinstance(part, Call))
    return name in (*names(term), *calls)


def _with_right(diagram: Diagram, card: Card, right: Syntax, declared: str = "") -> Diagram:
    text = f"{format_formula(card.left)} {card.sign} {format_formula(right)}"
    return with_equation(diagram, card.name, text, declared)


def _card(diagram: Diagram, node: str) -> Card:
    card = outline(diagram).holder(node)
    if card is None or card.summed is None:
        raise InputError(f"{node} has no equation to add to: give it a rate first, with Q.")
    return card


def _line_of(diagram: Diagram, card: Card) -> tuple[list[str], int]:
    """The diagram's lines, and the index of the one that states a card's equation."""
    assert card.summed is not None
    graph, lines = Graph(diagram), equations(diagram).split("\n")
    phrases = Phrases(graph)
    if graph.nodes[card.summed].kind == "constraint":
        spellings = {phrases.relation(card.summed, sign) for sign in ("=", "==")}
    else:
        total = phrases.sum_into(card.summed)
        spellings = {f"{card.summed} {sign} {total}" for sign in ("=", ":=")}
    for index, line in enumerate(lines):
        if line.partition(" ; ")[0] in spellings:
            return lines, index
    # An equation with no arrow yet is not written.
    return [*lines, ""], len(lines)
