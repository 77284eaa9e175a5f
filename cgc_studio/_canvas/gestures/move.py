"""Select an element, and drag the selection."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF

from cgc._diagram.document import Position
from cgc_studio._canvas.gestures.gesture import Gesture
from cgc_studio._state.edits import moved
from cgc_studio._state.elements import Ref

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas


class Move(Gesture):
    """With `extend`, the press adds to the selection or takes from it."""

    def __init__(self, canvas: "Canvas", start: QPointF, ref: Ref, extend: bool) -> None:
        super().__init__(canvas, start)
        selection = self.document.selection
        if extend:
            others = [each for each in selection if each != ref]
            self.document.select(others if ref in selection else [*others, ref])
        elif ref not in selection:
            self.document.select([ref])
        self._ref, self._extend = ref, extend
        self._origins = canvas.selected_positions()
        self._positions: dict[Ref, Position] = {}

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

    def finish(self) -> None:
        if self._positions and self._positions != self._origins:
            # A table that the canvas placed would otherwise jump to a new best place.
            cards = {card.ref: (card.x(), card.y()) for card in self.canvas.drawing.links.values()}
            self.document.edit("Move", moved(self.document.diagram, cards | self._positions))
        elif self.dragged:
            self.abandon()
        elif not self._extend:
            self.document.select([self._ref])

    def abandon(self) -> None:
        self.canvas.refresh()
