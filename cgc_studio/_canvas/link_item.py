"""A table's card, and the dashed lines that join what it observes."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath

from cgc_studio._canvas.arrow_item import is_near
from cgc_studio._canvas.item import Item, curve_path
from cgc_studio._canvas.routing import Bezier
from cgc_studio._look.pens import stroke, text_font
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Ref

_WIDEST = 170


class LinkItem(Item):
    """The card: the table's name, and a few words on it."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=3)
        self.observed: list[str] = []
        self.number = 0
        """Its tag, where there are several tables."""
        self._caption = ""
        self._fonts = text_font(14, bold=True), text_font(12)

    def present(self, caption: str, observed: list[str]) -> None:
        """Take the words under the name, and the nodes that the table observes."""
        caption += f": {', '.join(observed)}" * bool(observed)
        metrics = QFontMetricsF(self._fonts[1])
        self._caption = metrics.elidedText(caption, Qt.TextElideMode.ElideRight, _WIDEST)
        self.observed = observed
        lines = zip(self._fonts, (self.ref.name, self._caption), strict=True)
        width = 48 + max(QFontMetricsF(font).horizontalAdvance(text) for font, text in lines)
        self.set_frame(QRectF(-width / 2, -22, width, 44))

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        theme, frame = self.theme, self.frame
        outline = QPainterPath()
        outline.addRoundedRect(frame, 7, 7)
        self.paint_selection(painter, outline)
        painter.setPen(stroke(theme.data, 1.3, dashed=True))
        painter.setBrush(theme.tint(theme.data, 0.1))
        painter.drawPath(outline)
        painter.setPen(stroke(theme.data, 1.2))
        painter.setBrush(theme.paper)
        left = frame.left() + 10
        painter.drawRect(QRectF(left, -9, 20, 18))
        for y in (-3, 3):
            painter.drawLine(QPointF(left, y), QPointF(left + 20, y))
        painter.drawLine(QPointF(left + 8, -9), QPointF(left + 8, 9))
        for font, text, top in zip(
            self._fonts, (self.ref.name, self._caption), (-18, 0), strict=True
        ):
            painter.setFont(font)
            line = QRectF(left + 28, top, frame.width(), 18)
            painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, text)
        if self.number:
            self.paint_tag(painter, frame.bottomLeft(), self.number)
        self.paint_badge(painter, frame.topRight())


class DashesItem(Item):
    """The lines of one link, under everything else."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=1)
        self.curves: Sequence[Bezier] = ()
        self.crowded = False
        self._path = QPainterPath()

    def follow(self, curves: Sequence[Bezier]) -> None:
        """Take the routes."""
        self.curves, self._path = curves, QPainterPath()
        for curve in curves:
            self._path.addPath(curve_path(curve))
        self.set_frame(self._path.boundingRect())

    @property
    def is_drawn(self) -> bool:
        """Many lines would hide the arrows, so they wait until their table is selected."""
        return self.chosen or not self.crowded

    def is_at(self, place: QPointF, slop: float) -> bool:
        return self.is_drawn and is_near(self._path, place, slop)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        if self.is_drawn:
            pen = stroke(self.theme.data, 2 if self.chosen else 1.2, dashed=True)
            painter.strokePath(self._path, pen)
