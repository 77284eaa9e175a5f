"""What every gesture has: a press that starts it, moves, and a release or Escape that ends it."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from cgc._diagram.document import Position

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas

GRID = 10


class Gesture:
    """Places are in the scene's coordinates. The document changes only at the end."""

    def __init__(self, canvas: "Canvas", start: QPointF) -> None:
        self.canvas, self.document = canvas, canvas.session.document
        self.start = self.place = start
        self.dragged = False
        """Whether the mouse has gone further than a click's tremble."""

    def move(self, place: QPointF) -> None:
        """The mouse moved."""
        self.place = place
        self.dragged |= (place - self.start).manhattanLength() * self.canvas.zoom > 5

    def finish(self) -> None:
        """The button was released."""

    def abandon(self) -> None:
        """Escape was pressed."""

    def paint(self, painter: QPainter) -> None:
        """Draw over the scene."""

    def snapped(self, place: QPointF) -> Position:
        """The nearest point of the grid, if snapping is on."""
        step = GRID if self.canvas.snapping else 1
        return float(round(place.x() / step) * step), float(round(place.y() / step) * step)


class Sketch(Gesture):
    """A gesture that shows by painting over the scene, and not by moving its items."""

    def move(self, place: QPointF) -> None:
        super().move(place)
        self.canvas.viewport().update()
