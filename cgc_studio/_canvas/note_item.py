"""Notes."""

from typing import Any

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath

from cgc_studio._canvas.item import Item
from cgc_studio._look.pens import text_font
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Ref

_WRAPPED = Qt.TextFlag.TextWordWrap.value


class NoteItem(Item):
    """A slip of plain text."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=0.5)
        self.text = ""
        self._font = text_font(14)

    def present(self, text: str) -> None:
        """Take the words."""
        self.text = text or "Note"
        ink = QFontMetricsF(self._font).boundingRect(QRectF(0, 0, 240, 0), _WRAPPED, self.text)
        self.set_frame(ink.translated(-ink.center()).adjusted(-11, -8, 11, 8))

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        outline = QPainterPath()
        outline.addRoundedRect(self.frame, 3, 3)
        self.paint_selection(painter, outline)
        painter.fillPath(outline, self.theme.tint(self.theme.warning, 0.13))
        painter.setPen(self.theme.ink)
        painter.setFont(self._font)
        painter.drawText(self.frame.adjusted(10, 8, -10, 0), _WRAPPED, self.text)
