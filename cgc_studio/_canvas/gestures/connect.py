"""Draw an arrow."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from cgc._diagram.document import Diagram
from cgc._errors import InputError
from cgc_studio._canvas.arrow_item import ArrowItem, arrow_paths
from cgc_studio._canvas.card_item import CardItem
from cgc_studio._canvas.gestures.gesture import Sketch
from cgc_studio._canvas.gestures.move import scaled
from cgc_studio._canvas.item import curve_path
from cgc_studio._canvas.routing import Body, Router
from cgc_studio._look.pens import stroke, translucent
from cgc_studio._state.edits import add_arrow, add_element
from cgc_studio._state.elements import Ref
from cgc_studio._state.inputs import with_input
from cgc_studio._state.rates import with_term

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas

_COLOURS = {"known": "ink", "unknown": "red", "noise": "blue"}


class Connect(Sketch):
    """An end on empty canvas gets a new node, and one on an arrow gives that arrow another input.

    `tool` is known, unknown or noise.
    """

    def __init__(self, canvas: "Canvas", start: QPointF, tool: str) -> None:
        super().__init__(canvas, start)
        self._tool, self._source = tool, canvas.node_at(start)
        self._left_source = False
        self._placed: list[str] = []

    def move(self, place: QPointF) -> None:
        super().move(place)
        self._left_source |= self.canvas.node_at(place) is not self._source

    def finish(self) -> None:
        try:
            diagram, ref = self._drawn()
        except InputError as error:
            self.canvas.session.said.emit(error.cause)
        else:
            self.canvas.add("Add arrow", diagram, [ref], self._placed)

    def _arrow_under(self) -> ArrowItem | None:
        """The arrow on which a drag from a node would end."""
        item = self.canvas.item_at(self.place) if self._source and self._left_source else None
        return item if isinstance(item, ArrowItem) else None

    def _drawn(self) -> tuple[Diagram, Ref]:
        diagram, source, start = self.document.diagram, self._source, self.start
        target = self.canvas.node_at(self.place)
        if arrow := self._arrow_under():
            assert source
            if source.kind == "constant":
                return scaled(diagram, arrow, source.ref.name), arrow.ref
            if arrow.ref.kind == "arrows":
                return with_input(diagram, arrow.ref, source.ref.name), arrow.ref
            return with_term(diagram, arrow.target, source.ref.name), arrow.ref
        if not (self._left_source if source or target else self.dragged):
            if self._tool != "noise" or source is None:
                raise InputError("Drag from one node to another, or to empty canvas.")
            # A click with the blue arrow gives the node noise of its own.
            source, start = None, start - QPointF(0, 100)
        if source and self._tool == "noise" and source.kind != "random":
            raise InputError("A blue arrow starts at a blue square, or on empty canvas.")
        ends, avoid = [], self.document.draft.reserved
        first = "random" if self._tool == "noise" else "variable"
        for node, kind, place in ((source, first, start), (target, "variable", self.place)):
            if node is None:
                diagram, ref = add_element(diagram, kind, self.snapped(place), avoid=avoid)
                self._placed.append(ref.name)
            ends.append(node.ref.name if node else ref.name)
        is_red = self._tool == "unknown"
        if isinstance(target, CardItem) and target.role in ("state", "equation", "law", "known"):
            return with_term(diagram, ends[1], ends[0], is_red, avoid), target.ref
        diagram, ref = add_arrow(diagram, ends[0], ends[1], is_red, avoid)
        return diagram, Ref("nodes", ends[1]) if self.document.compact and not is_red else ref

    def paint(self, painter: QPainter) -> None:
        target = self.canvas.node_at(self.place)
        if not self.dragged or (target and target is self._source):
            return
        theme = self.canvas.drawing.theme
        colour = getattr(theme, _COLOURS[self._tool])
        if (arrow := self._arrow_under()) and self._source:
            painter.strokePath(curve_path(arrow.curve), stroke(translucent(theme.accent, 0.33), 9))
            painter.setPen(stroke(colour, 1.8))
            painter.drawLine(self._source.pos(), self.place)
            return
        bodies = []
        for node, place in ((self._source, self.start), (target, self.place)):
            bodies.append(node.body() if node else Body(complex(*self.snapped(place)), 20 + 20j))
            if node is None:
                painter.setPen(stroke(translucent(theme.ink, 0.4), 1.2, dashed=True))
                painter.drawRect(
                    int(bodies[-1].centre.real) - 20, int(bodies[-1].centre.imag) - 20, 40, 40
                )
        shaft, head = arrow_paths(Router(bodies).route(bodies[0], bodies[1]))
        painter.strokePath(shaft, stroke(colour, 1.8))
        painter.fillPath(head, colour)
