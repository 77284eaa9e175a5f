"""The items of a diagram, kept in step with it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QPointF, QRectF
from PySide6.QtWidgets import QGraphicsScene

from cgc._diagram.document import Diagram, Position
from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.clearing import MOST_SPOKES, clearing
from cgc_studio._canvas.group_item import GroupItem
from cgc_studio._canvas.item import Item
from cgc_studio._canvas.link_item import DashesItem, LinkItem
from cgc_studio._canvas.node_item import NodeItem
from cgc_studio._canvas.note_item import NoteItem
from cgc_studio._canvas.routing import Body, Router, bent, fanned, spanning_tree
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Kind, Ref, key
from cgc_studio._state.labels import Labels

AnyItem = TypeVar("AnyItem", bound=Item)

_WIDEST_FAN = 5
"""More arrows than this from one node curve apart."""


class Scene(QGraphicsScene):
    """Owns the items. It knows nothing of editing, so that it also draws figures and thumbnails."""

    def __init__(self, theme: Theme, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.theme = theme
        self.nodes: dict[str, NodeItem] = {}
        self.arrows: dict[str, ArrowItem] = {}
        self.links: dict[str, LinkItem] = {}
        self.dashes: dict[str, DashesItem] = {}
        self.notes: dict[str, NoteItem] = {}
        self.groups: dict[str, GroupItem] = {}
        self._routed: Any = None

    def shown(self) -> list[Item]:
        """Every item, the topmost first."""
        kinds = (self.nodes, self.links, self.arrows, self.dashes, self.notes, self.groups)
        return sorted((i for kind in kinds for i in kind.values()), key=lambda i: -i.zValue())

    def item(self, ref: Ref) -> Item:
        """The item of an element."""
        return getattr(self, ref.kind)[ref.name]

    def item_at(self, place: QPointF, slop: float) -> Item | None:
        """What a click at this place is meant for."""
        hits = (i for i in self.shown() if i.isVisible() and i.sceneBoundingRect().contains(place))
        return next((item for item in hits if item.is_at(place, slop)), None)

    def extent(self) -> QRectF:
        """The rectangle around all that is drawn."""
        area = QRectF()
        for item in self.shown():
            if item.isVisible() and not item.frame.isNull():
                area |= item.sceneBoundingRect()
        return area

    def present(self, diagram: Diagram, tables: Mapping[str, tuple[str, list[str]]]) -> None:
        """Show a diagram. `tables` gives each link's caption and the nodes that it observes."""
        labels = Labels(diagram)
        observed = {name for _, names in tables.values() for name in names}
        for node, square in self._paired(diagram, "nodes", self.nodes, NodeItem):
            square.present(node.kind, labels.node(node.name), getattr(node, "size", None))
            square.set_state(observed=node.name in observed)
            square.setPos(*node.position)
        for arrow, line in self._paired(diagram, "arrows", self.arrows, ArrowItem):
            blue = arrow.source in self.nodes and self.nodes[arrow.source].kind == "random"
            line.set_state(
                source=arrow.source,
                target=arrow.target,
                label=labels.arrow(arrow),
                colour="red" if labels.graph.is_unknown(arrow) else "blue" if blue else "ink",
            )
        self._paired(diagram, "links", self.dashes, DashesItem)
        for note, slip in self._paired(diagram, "notes", self.notes, NoteItem):
            slip.present(note.text)
            slip.setPos(*note.position)
        for group, frame in self._paired(diagram, "groups", self.groups, GroupItem):
            frame.members = [name for name in group.members if name in self.nodes]
            frame.collapsed = group.collapsed
            frame.setVisible(bool(frame.members))
            frame.enclose([self.nodes[name] for name in frame.members])
        cards = self._paired(diagram, "links", self.links, LinkItem)
        placed: list[Body] = []
        for link, card in sorted(cards, key=lambda pair: pair[0].position is None):
            card.present(*tables.get(link.name, ("", [])))
            card.setPos(*(link.position or self._card_place(card, placed)))
            placed.append(card.body())
        self._route()

    def shift(self, positions: Mapping[Ref, Position]) -> None:
        """Move items while they are dragged, routing only what touches them."""
        for ref, position in positions.items():
            self.item(ref).setPos(*position)
        self._route(positions)

    def _paired(
        self, diagram: Diagram, kind: Kind, items: dict[str, AnyItem], make: Any
    ) -> list[tuple[Any, AnyItem]]:
        """Each element of a kind with its item, after making and dropping items to match."""
        wanted = {getattr(element, key(kind)): element for element in getattr(diagram, kind)}
        for name in items.keys() - wanted.keys():
            self.removeItem(items.pop(name))
        for name in [name for name in wanted if name not in items]:
            items[name] = make(Ref(kind, name), self.theme)
            self.addItem(items[name])
        return [(element, items[name]) for name, element in wanted.items()]

    def _card_place(self, card: LinkItem, placed: list[Body]) -> Position:
        """For a link that has no position: a free place near what it observes."""
        centres = {name: node.body().centre for name, node in self.nodes.items()}
        leaving, lines = Counter(arrow.source for arrow in self.arrows.values()), []
        for arrow in self.arrows.values():
            if arrow.source in centres and arrow.target in centres:
                a, b = centres[arrow.source], centres[arrow.target]
                lines.append(fanned(a, b) if leaving[arrow.source] > _WIDEST_FAN else bent(a, b, 0))
        groups = (group for group in self.groups.values() if group.members)
        drawing = [item.body() for item in (*self.nodes.values(), *self.notes.values(), *groups)]
        ends = [centres[name] for name in card.observed]
        place = clearing(card.body().half, ends, drawing, placed, lines)
        return place.real, place.imag

    def _bodies(self) -> dict[str, Body]:
        """Where the arrows of each node end: at the node, or at the group that hides it."""
        hidden: dict[str, Body] = {}
        for group in self.groups.values():
            group.enclose([self.nodes[name] for name in group.members])
            if group.collapsed:
                hidden |= dict.fromkeys(group.members, group.body())
        for name, node in self.nodes.items():
            node.setVisible(name not in hidden)
        return {name: node.body() for name, node in self.nodes.items()} | hidden

    def _route(self, only: Collection[Ref] | None = None) -> None:
        bodies = self._bodies()
        cards = {name: card.body() for name, card in self.links.items()}
        arrows = [(name, a.source, a.target, a.label) for name, a in self.arrows.items()]
        layout = (bodies, cards, arrows, [card.observed for card in self.links.values()])
        if only is None and layout == self._routed:
            return
        self._routed = None if only else layout
        notes = [note.body() for note in self.notes.values()]
        router = Router([*bodies.values(), *cards.values(), *notes])
        moved = set(bodies if only is None else (r.name for r in only if r.kind == "nodes"))
        curves, leaving = [], Counter(arrow.source for arrow in self.arrows.values())
        for arrow, lane in self._lanes(bodies):
            if {arrow.source, arrow.target} & moved:
                source, target = bodies[arrow.source], bodies[arrow.target]
                wide = leaving[arrow.source] > _WIDEST_FAN and not lane
                curve = router.fan(source, target) if wide else router.route(source, target, lane)
                curves.append((arrow, curve, wide))
        for name, card in self.links.items():
            if only is None or card.ref in only or moved.intersection(card.observed):
                ends = list(dict.fromkeys([cards[name], *(bodies[n] for n in card.observed)]))
                if len(ends) - 1 <= MOST_SPOKES:
                    pairs = [(0, index) for index in range(1, len(ends))]
                else:
                    pairs = spanning_tree([end.centre for end in ends])
                routes = [router.route(ends[a], ends[b], arched=a > 0) for a, b in pairs]
                self.dashes[name].follow(routes)
        for arrow, curve, wide in curves:
            size = arrow.glyphs().boundingRect().size() / 2
            half = complex(size.width(), size.height())
            arrow.follow(curve, router.place_label(curve, half, wide) if arrow.label else 0j)

    def _lanes(self, bodies: Mapping[str, Body]) -> list[tuple[ArrowItem, float]]:
        """The visible arrows, spread out where several join the same two nodes."""
        bundles: dict[frozenset[Body], list[ArrowItem]] = defaultdict(list)
        for arrow in self.arrows.values():
            source, target = bodies.get(arrow.source), bodies.get(arrow.target)
            folded = source is target and not (source and self.nodes[arrow.source].isVisible())
            arrow.setVisible(bool(source and target and not folded))
            if source and target and not folded:
                bundles[frozenset((source, target))].append(arrow)
        lanes = []
        for ends, bundle in bundles.items():
            for index, arrow in enumerate(bundle):
                lane = index - (len(bundle) - 1) / 2 if len(ends) == 2 else index
                onward = bodies[arrow.source] is bodies[bundle[0].source]
                lanes.append((arrow, -lane if onward and len(ends) == 2 else lane))
        return lanes
