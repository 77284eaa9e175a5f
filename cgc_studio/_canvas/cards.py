"""What the compact view writes on its cards, and what the arrows between them stand for."""

from cgc_studio._canvas.card_item import Face, face_of
from cgc_studio._look.notation import Glyphs, row
from cgc_studio._state.elements import Ref
from cgc_studio._state.labels import Labels
from cgc_studio._state.outline import Card, Outline


def face(outline: Outline, labels: Labels, card: Card) -> Face:
    """Constants and unknown laws are red, as in the full view. States are not, being so many."""
    graph = outline.graph
    states = {name for name, each in outline.cards.items() if each.role == "state"}
    laws = {name for name, arrows in graph.red.items() if arrows and graph.is_unknown(arrows[0])}
    caption = None
    if card.role == "jump" and (title := labels.node(card.name)):
        caption = row(title, Glyphs("by", space=0.25))
    return face_of(card, frozenset({*card.constants, *(laws - states)}), labels.partial, caption)


def joint(outline: Outline, source: str, target: str) -> tuple[Ref, str]:
    """What a click on the arrow between two cards selects, and the name of its colour."""
    graph, card = outline.graph, outline.cards[target]
    into = graph.incoming[target] if card.role in ("law", "definition") else []
    feeding = [arrow for arrow in into if source in graph.contents(arrow.source)]
    red = [arrow for arrow in feeding if graph.is_unknown(arrow)]
    if red or (card.role == "law" and graph.is_unknown(into[0])):
        return Ref("arrows", (red or into)[0].id), "red"
    return Ref("nodes", target), "blue" if graph.nodes[source].kind == "random" else "ink"
