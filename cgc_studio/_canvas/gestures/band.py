"""Select what lies in a rectangle."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPen

from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.gestures.gesture import Sketch
from cgc_studio._look.pens import translucent

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas


class Band(Sketch):
    """A click on empty canvas is a band around nothing."""

    def __init__(self, canvas: "Canvas", start: QPointF, extend: bool) -> None:
        super().__init__(canvas, start)
        self._kept = self.document.selection if extend else ()

    @property
    def _area(self) -> QRectF:
        return QRectF(self.start, self.place).normalized()

    def finish(self) -> None:
        inside = (
            item.ref
            for item in self.canvas.drawing.shown()
            if item.isVisible() and self._area.contains(item.frame.translated(item.pos()))
            # An arrow between cards would select the card that it points to.
            if not (isinstance(item, ArrowItem) and item.ref.kind == "nodes")
        )
        self.document.select([*self._kept, *inside] if self.dragged else self._kept)

    def paint(self, painter: QPainter) -> None:
        accent = self.canvas.drawing.theme.accent
        painter.setPen(QPen(accent, 0))
        painter.setBrush(translucent(accent, 0.08))
        painter.drawRect(self._area)
