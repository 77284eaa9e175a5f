"""The items of a diagram, kept in step with it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QPointF, QRectF
from PySide6.QtWidgets import QGraphicsScene

from cgc._diagram.document import Diagram, Position
from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.card_item import CardItem
from cgc_studio._canvas.card_layout import arranged
from cgc_studio._canvas.cards import face, joint
from cgc_studio._canvas.clearing import MOST_SPOKES, clearing
from cgc_studio._canvas.group_item import GroupItem
from cgc_studio._canvas.item import Item, point
from cgc_studio._canvas.link_item import DashesItem, LinkItem
from cgc_studio._canvas.node_item import NodeItem
from cgc_studio._canvas.note_item import NoteItem
from cgc_studio._canvas.routing import Body, Router, bent, fanned
from cgc_studio._canvas.side_routing import SideRouter
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Kind, Ref, find, key
from cgc_studio._state.labels import Labels
from cgc_studio._state.outline import Outline, outline
from cgc_studio._state.view import Places

AnyItem = TypeVar("AnyItem", bound=Item)

_MOST_BOLD, _MOST_CARD_SPOKES = 16, 3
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
        self._outline: Outline | None = None

    def shown(self) -> list[Item]:
        """Every item, the topmost first."""
        kinds = (self.nodes, self.links, self.arrows, self.dashes, self.notes, self.groups)
        return sorted((i for kind in kinds for i in kind.values()), key=lambda i: -i.zValue())

    def item(self, ref: Ref) -> Item | None:
        """The item on which an element is seen. The compact view has none for some."""
        if self._outline and ref.kind == "nodes":
            card = self._outline.holder(ref.name)
            return self.nodes[card.name] if card else None
        if self._outline and ref.kind == "arrows":
            arrow = find(self._outline.graph.diagram, ref)
            own = (line for line in self.arrows.values() if line.ref == ref)
            return next(own, None) or (arrow and self.item(Ref("nodes", arrow.target)))
        return getattr(self, ref.kind).get(ref.name)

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

    def present(
        self,
        diagram: Diagram,
        tables: Mapping[str, tuple[str, list[str]]],
        places: Places | None = None,
    ) -> None:
        """Show a diagram. `tables` gives each link's caption and the nodes that it observes.

        With `places`, even none, it is the compact view.
        """
        if places is None:
            self._outline = None
            self._present_full(diagram)
        else:
            self._outline = outline(diagram)
            diagram = self._present_cards(self._outline, places)
        numbers = {link.name: number for number, link in enumerate(diagram.links, 1)}
        for name, square in self.nodes.items():
            tags = tuple(numbers[t] for t, (_, seen) in tables.items() if name in seen)
            square.set_state(observed=bool(tags), tags=tags if len(numbers) > 1 else ())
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
            card.set_state(number=numbers[link.name] * (len(numbers) > 1))
            card.setPos(*(link.position or self._card_place(card, placed)))
            placed.append(card.body())
        self._route()

    def show_values(self, values: Mapping[str, str], stale: bool = False) -> None:
        """Write the constants' values on the cards."""
        for card in self.nodes.values():
            if isinstance(card, CardItem):
                card.set_state(values=values, stale=stale)

    def _present_full(self, diagram: Diagram) -> None:
        labels = Labels(diagram)
        for node, square in self._paired(diagram, "nodes", self.nodes, NodeItem):
            square.present(node.kind, labels.node(node.name), getattr(node, "size", None))
            square.setPos(*node.position)
        for arrow, line in self._paired(diagram, "arrows", self.arrows, ArrowItem):
            blue = arrow.source in self.nodes and self.nodes[arrow.source].kind == "random"
            line.set_state(
                source=arrow.source,
                target=arrow.target,
                label=labels.arrow(arrow),
                colour="red" if labels.graph.is_unknown(arrow) else "blue" if blue else "ink",
            )

    def _present_cards(self, outline: Outline, places: Places) -> Diagram:
        """Returns the diagram with its tables and notes where this view has them."""
        graph, labels = outline.graph, Labels(outline.graph.diagram)
        kinds = {n: NodeItem if c.role == "plain" else CardItem for n, c in outline.cards.items()}
        self._match("nodes", self.nodes, kinds)
        for name, card in outline.cards.items():
            item, node = self.nodes[name], graph.nodes[name]
            if isinstance(item, CardItem):
                is_known = card.role == "law" and not graph.is_unknown(graph.incoming[name][0])
                item.show_face(
                    node.kind, "known" if is_known else card.role, face(outline, labels, card)
                )
            else:
                item.present(node.kind, labels.node(name), getattr(node, "size", None))
        joints = list(dict.fromkeys(outline.joints()))
        halves = {name: self.nodes[name].body().half for name in outline.cards}
        fixed = {ref.name: complex(*at) for ref, at in places.items() if ref.kind == "nodes"}
        for name, place in arranged(halves, joints, fixed).items():
            self.nodes[name].setPos(point(place))
        self._match("arrows", self.arrows, {f"{a}>{b}": ArrowItem for a, b in joints})
        for source, target in joints:
            ref, colour = joint(outline, source, target)
            # Many arrows recede, so that the equations are what one sees.
            colour = "muted" if colour == "ink" and len(joints) > _MOST_BOLD else colour
            line = self.arrows[f"{source}>{target}"]
            line.set_state(ref=ref, source=source, target=target, label=None, colour=colour)
        top = min((n.y() + n.frame.top() for n in self.nodes.values()), default=0.0) - 60
        links = (
            link.model_copy(update={"position": places.get(Ref("links", link.name))})
            for link in graph.diagram.links
        )
        notes = (
            note.model_copy(update={"position": places.get(Ref("notes", note.id), (280 * i, top))})
            for i, note in enumerate(graph.diagram.notes)
        )
        return graph.diagram.model_copy(update={"links": tuple(links), "notes": tuple(notes)})

    def shift(self, positions: Mapping[Ref, Position]) -> None:
        """Move items while they are dragged, routing only what touches them."""
        for ref, position in positions.items():
            getattr(self, ref.kind)[ref.name].setPos(*position)
        self._route(positions)

    def _paired(
        self, diagram: Diagram, kind: Kind, items: dict[str, AnyItem], make: Any
    ) -> list[tuple[Any, AnyItem]]:
        """Each element of a kind with its item, after making and dropping items to match."""
        wanted = {getattr(element, key(kind)): element for element in getattr(diagram, kind)}
        self._match(kind, items, dict.fromkeys(wanted, make))
        return [(element, items[name]) for name, element in wanted.items()]

    def _match(self, kind: Kind, items: dict[str, AnyItem], wanted: Mapping[str, Any]) -> None:
        """Make and drop items, until there is one of the wanted class for each name."""
        for name in [name for name, item in items.items() if type(item) is not wanted.get(name)]:
            self.removeItem(items.pop(name))
        for name in [name for name in wanted if name not in items]:
            items[name] = wanted[name](Ref(kind, name), self.theme)
            self.addItem(items[name])
            self._routed = None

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
        ends = [centres[name] for name in card.observed if name in centres]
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
        dashed = Router([*bodies.values(), *cards.values(), *notes])
        moved = set(bodies if only is None else (r.name for r in only if r.kind == "nodes"))
        curves, leaving = [], Counter(arrow.source for arrow in self.arrows.values())
        sides = SideRouter([*dict.fromkeys(bodies.values()), *cards.values(), *notes])
        for arrow, lane in self._lanes(bodies):
            if {arrow.source, arrow.target} & moved:
                source, target = bodies[arrow.source], bodies[arrow.target]
                if self._outline:
                    curves.append((arrow, sides.route(source, target), False))
                    continue
                wide = leaving[arrow.source] > _WIDEST_FAN and not lane
                curve = router.fan(source, target) if wide else router.route(source, target, lane)
                curves.append((arrow, curve, wide))
        for name, card in self.links.items():
            if only is None or card.ref in only or moved.intersection(card.observed):
                ends = dict.fromkeys(bodies[n] for n in card.observed if n in bodies)
                spokes = sum(len(each.observed) for each in self.links.values())
                most = _MOST_CARD_SPOKES if self._outline else MOST_SPOKES
                self.dashes[name].crowded = (spokes if self._outline else len(ends)) > most
                self.dashes[name].follow([dashed.route(cards[name], end) for end in ends])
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
