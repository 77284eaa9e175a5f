"""A diagram as the compact view shows it: a card for each equation, joined by what they use."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import names, parts, split_terms
from cgc._algebra.syntax import Call, Name, Syntax, Vector
from cgc._algebra.vocabulary import DERIVATIVES
from cgc._diagram.document import Constraint, Diagram
from cgc._diagram.graph import Graph, split_component
from cgc._diagram.phrases import Phrases

_TANGLED = 10
"""Nodes. A smaller picture can be read as the paper draws it."""

Role = Literal["plain", "state", "law", "definition", "equation", "jump"]


@dataclass(frozen=True)
class Card:
    """It goes by the name of one node, and stands for all its `members`."""

    name: str
    role: Role
    left: Syntax
    sign: str = ""
    right: Syntax | None = None
    summed: str | None = None
    """The node whose arrows are the terms of its equation."""
    members: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    """The other cards that it mentions."""
    constants: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """Its equation, in the notation."""
        assert self.right is not None
        return f"{format_formula(self.left)} {self.sign} {format_formula(self.right)}"


class Outline:
    """Takes any diagram, however unfinished."""

    def __init__(self, diagram: Diagram) -> None:
        self.graph = graph = Graph(diagram)
        self._phrases = phrases = Phrases(graph)
        self._inputs = {name: phrases.arguments(a.source) for name, a in phrases.homes.items()}
        cards = {name: self._card(name) for name in graph.nodes if phrases.inline(name) is None}
        for role in ("equation", "definition"):
            for card in [card for card in cards.values() if card.role == role]:
                self._give_to_state(card, cards)
        states = [card.name for card in cards.values() if card.role == "state"]
        states += [name for c in cards.values() if c.right for name in self._rated(c.right, False)]
        taken = {name for state in states for name in names(Vector(self._inputs[state]))}
        self.clocks = [name for name in cards if name in taken and cards[name].role == "plain"]
        """The inputs of the states, such as time, which are implied."""
        mentions = {name: self._mentions(card) for name, card in cards.items()}
        used = {name for own, found in mentions.items() for name in found if name != own}
        inside = {name for name in used if graph.nodes[name].kind == "constant"}
        shown = cards.keys() - inside - set(self.clocks)
        self.cards = {
            name: replace(
                card,
                members=self._members(card),
                uses=tuple(other for other in mentions[name] if other in shown and other != name),
                constants=tuple(other for other in mentions[name] if other in inside),
            )
            for name, card in cards.items()
            if name in shown
        }

    @property
    def is_needed(self) -> bool:
        """Whether the full picture is large, and mostly what cards leave out."""
        return _TANGLED <= len(self.graph.nodes) >= 2 * len(self.cards)

    def holder(self, node: str) -> Card | None:
        """The card on which a node is seen."""
        holders = (card for card in self.cards.values() if node in (*card.members, *card.constants))
        return self.cards.get(node) or next(holders, None)

    def joints(self) -> Iterator[tuple[str, str]]:
        """From each card to those that it enters."""
        for name, card in self.cards.items():
            yield from ((used, name) for used in card.uses)
            if card.role == "jump":
                states = (self.holder(arrow.target) for arrow in self.graph.outgoing[name])
                yield from ((name, state.name) for state in states if state)

    def _card(self, name: str) -> Card:
        graph, phrases, node = self.graph, self._phrases, self.graph.nodes[name]
        if isinstance(node, Constraint):
            left, right = phrases.sides(name)
            return Card(name, "equation", left, node.relation, right, name)
        if node.kind == "jump":
            return Card(name, "jump", phrases.total(name))
        if name in self._inputs:
            return Card(name, "law", Call(name, self._inputs[name]))
        if not graph.incoming[name]:
            return Card(name, "plain", Name(name))
        if graph.is_tuple(name):
            return Card(name, "definition", Name(name), "=", Vector(phrases.members(name)))
        return Card(name, "definition", Name(name), "=", phrases.total(name), name)

    def _give_to_state(self, card: Card, cards: dict[str, Card]) -> None:
        """Put an equation on the card of the function whose rate it gives."""
        if card.sign != "=" or card.right is None:
            return
        # `v = d(x, t)` only names a rate, while `d(x, t) + k*x = u` is read as defining u.
        is_forced = card.role == "definition"
        if is_forced and len(split_terms(card.right)) < 2:
            return
        left, right = (card.right, card.left) if is_forced else (card.left, card.right)
        subjects = [*self._rated(left, shifted=not is_forced), *self._rated(right, shifted=False)]
        if state := next((name for name in subjects if cards[name].role == "law"), None):
            cards[state] = Card(state, "state", left, "=", right, card.name)
            if is_forced:
                cards[card.name] = Card(card.name, "plain", Name(card.name))
            else:
                del cards[card.name]

    def _rated(self, side: Syntax, shifted: bool) -> Iterator[str]:
        """The functions of plain inputs that are differentiated, or taken a step later."""
        found = []
        for call in (part for part in parts(side) if isinstance(part, Call)):
            if call.name in DERIVATIVES and call.arguments:
                found += names(call.arguments[0])
        if shifted and isinstance(side, Call) and names(side):
            found.append(side.name)
        for name in filter(self._inputs.__contains__, found):
            if not any(self.graph.incoming[each] for each in names(Vector(self._inputs[name]))):
                yield name

    def _mentions(self, card: Card) -> list[str]:
        nodes, found = self.graph.nodes, []
        for part in parts(Vector((card.left, card.right or card.left))):
            name = part.text if isinstance(part, Name) else getattr(part, "name", "")
            if isinstance(part, Name) or name in self._inputs:
                found.append(name if name in nodes else split_component(name)[0])
        return [name for name in dict.fromkeys(found) if name in nodes]

    def _members(self, card: Card) -> tuple[str, ...]:
        """With the helpers that serve nothing else."""
        graph, found = self.graph, [card.name]
        if card.summed and card.role == "state" and graph.nodes[card.summed].kind == "constraint":
            found.append(card.summed)
        for name in found:
            for source in (arrow.source for arrow in graph.incoming[name]):
                is_own = all(arrow.target in found for arrow in graph.outgoing[source])
                if source not in found and is_own and self._phrases.inline(source) is not None:
                    found.append(source)
        return tuple(found)


@lru_cache(maxsize=2)
def _outline(diagram: "_ByIdentity") -> Outline:
    return Outline(diagram.diagram)


class _ByIdentity:
    """A diagram holds dictionaries, and so has no hash of its own."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram

    def __hash__(self) -> int:
        return id(self.diagram)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.diagram is self.diagram


def outline(diagram: Diagram) -> Outline:
    """Made once for the canvas and the inspector, which both ask after each edit."""
    return _outline(_ByIdentity(diagram))
