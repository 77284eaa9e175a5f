"""Select an element, and drag the selection."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from cgc._diagram.document import Diagram, Position
from cgc._errors import InputError
from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.gestures.gesture import Gesture
from cgc_studio._canvas.item import Item, curve_path
from cgc_studio._look.pens import stroke, translucent
from cgc_studio._state.elements import Ref
from cgc_studio._state.inputs import with_factor
from cgc_studio._state.rates import with_scaled_terms

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas

_AIM = 8
"""How near an arrow a constant must be dropped."""


def scaled(diagram: Diagram, arrow: ArrowItem, constant: str) -> Diagram:
    """What an arrow of either view carries, times a constant. Raises InputError."""
    if arrow.ref.kind == "arrows":
        return with_factor(diagram, arrow.ref, constant)
    return with_scaled_terms(diagram, arrow.target, arrow.source, constant)


class Move(Gesture):
    """With `extend`, the press adds to the selection or takes from it. A constant that is dropped
    on an arrow goes back to its place, and enters that arrow's formula."""

    def __init__(self, canvas: "Canvas", start: QPointF, item: Item, extend: bool) -> None:
        super().__init__(canvas, start)
        selection, ref = self.document.selection, item.ref_at(start)
        if extend:
            others = [each for each in selection if each != ref]
            self.document.select(others if ref in selection else [*others, ref])
        elif ref not in selection:
            self.document.select([ref])
        self._ref, self._extend = ref, extend
        self._origins = canvas.selected_positions()
        self._positions: dict[Ref, Position] = {}
        is_constant = getattr(item, "kind", "") == "constant"
        self._is_factor = is_constant and self.document.selection == (ref,)
        self._under: ArrowItem | None = None

    def move(self, place: QPointF) -> None:
        super().move(place)
        if self.dragged and self._origins:
            # The element under the mouse snaps, and the others keep their distance from it.
            x, y = self._origins.get(self._ref) or next(iter(self._origins.values()))
            to_x, to_y = self.snapped(QPointF(x, y) + place - self.start)
            positions = {r: (a + to_x - x, b + to_y - y) for r, (a, b) in self._origins.items()}
            if positions != self._positions:
                self._positions = positions
                self.canvas.drawing.shift(positions)
            if self._is_factor and (under := self._arrow_at(place)) is not self._under:
                self._under = under
                self.canvas.viewport().update()

    def _arrow_at(self, place: QPointF) -> ArrowItem | None:
        """One that the constant could enter: not its own, nor one that only joins a circle."""
        drawing = self.canvas.drawing
        for arrow in drawing.arrows.values():
            is_open = arrow.isVisible() and drawing.nodes[arrow.target].kind != "tuple"
            if is_open and arrow.source != self._ref.name and arrow.is_at(place, _AIM):
                return arrow
        return None

    def finish(self) -> None:
        if self._under:
            self._enter(self._under)
        elif self._positions and self._positions != self._origins:
            # A table that the canvas placed would otherwise jump to a new best place.
            cards = {card.ref: (card.x(), card.y()) for card in self.canvas.drawing.links.values()}
            self.canvas.put("Move", cards | self._positions)
        elif self.dragged:
            self.abandon()
        elif not self._extend:
            self.document.select([self._ref])

    def _enter(self, arrow: ArrowItem) -> None:
        try:
            diagram = scaled(self.document.diagram, arrow, self._ref.name)
        except InputError as error:
            self.canvas.session.said.emit(error.cause)
            self.abandon()
        else:
            self.document.edit(f"Multiply by {self._ref.name}", diagram, [arrow.ref])

    def abandon(self) -> None:
        self.canvas.refresh()

    def paint(self, painter: QPainter) -> None:
        if self._under:
            halo = translucent(self.canvas.drawing.theme.accent, 0.33)
            painter.strokePath(curve_path(self._under.curve), stroke(halo, 9))
