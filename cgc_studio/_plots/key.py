"""The legend under a plot. It is part of the sheet, so that every picture of the plot has it."""

from typing import Any, Literal, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from cgc_studio._look.pens import stroke, text_font, translucent

_LINE, _SWATCH, _GAP, _INDENT = 16, 22, 12, 8.0


class Entry(NamedTuple):
    mark: Literal["dots", "line", "dashes", "band", "faint band", "limit"]
    colour: QColor
    words: str


class Key(pg.GraphicsWidget):
    """Its entries run on from line to line."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._places: list[QPointF] = []
        self._ink, self._font = QColor(), text_font(11)
        self.setFixedHeight(0)

    def present(self, entries: list[Entry], width: float, ink: QColor) -> None:
        self.entries, self._ink, self._places = entries, ink, []
        x, y = _INDENT, 0.0
        for entry in entries:
            length = _SWATCH + QFontMetricsF(self._font).horizontalAdvance(entry.words)
            if x > _INDENT and x + length > width:
                x, y = _INDENT, y + _LINE
            self._places.append(QPointF(x, y + _LINE / 2))
            x += length + _GAP
        self.setFixedHeight(y + _LINE if entries else 0)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._font)
        for (mark, colour, words), at in zip(self.entries, self._places, strict=True):
            middle = at + QPointF(9, 0)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            if mark == "dots":
                painter.drawEllipse(middle, 2.8, 2.8)
            elif mark == "limit":
                painter.drawPolygon([middle + QPointF(*p) for p in ((-4, -3), (4, -3), (0, 4))])
            elif mark.endswith("band"):
                wash = translucent(colour, 0.22 if mark == "band" else 0.09)
                painter.fillRect(QRectF(at.x(), at.y() - 5, 18, 10), wash)
            else:
                painter.setPen(stroke(colour, 1.6, dashed=mark == "dashes"))
                painter.drawLine(at, at + QPointF(18, 0))
            painter.setPen(self._ink)
            painter.drawText(at + QPointF(_SWATCH, 4), words)
