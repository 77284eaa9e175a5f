"""Groups."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath

from cgc_studio._canvas.item import Item
from cgc_studio._look.pens import stroke, text_font
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Ref

_TITLE = 24


class GroupItem(Item):
    """A frame behind its members; collapsed, one box in their place."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=0)
        self.members: list[str] = []
        self.collapsed = False
        self._font = text_font(14, bold=True)

    @property
    def _title(self) -> str:
        return f"{'▸' if self.collapsed else '▾'} {self.ref.name}"

    def enclose(self, members: Sequence[Item]) -> None:
        """Go to where the members are."""
        area = QRectF()
        for member in members:
            area |= member.frame.translated(member.pos())
        width = QFontMetricsF(self._font).horizontalAdvance(self._title) + 24
        if self.collapsed:
            self.set_frame(QRectF(-width / 2, -22, width, 44).translated(area.center()))
        else:
            self.set_frame(area.adjusted(-16, -10 - _TITLE, max(16, width - area.width()), 16))
        self.setZValue(3 if self.collapsed else 0)

    def is_at(self, place: QPointF, slop: float) -> bool:
        # The inside of an open group is canvas, on which one draws and selects.
        on_title = place.y() < self.frame.top() + _TITLE
        return self.frame.contains(place) and (self.collapsed or on_title)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        theme, outline = self.theme, QPainterPath()
        outline.addRoundedRect(self.frame, 8, 8)
        self.paint_selection(painter, outline)
        painter.setPen(stroke(theme.muted if self.collapsed else theme.line, 1.3))
        painter.setBrush(theme.panel)
        painter.drawPath(outline)
        painter.setPen(theme.ink if self.collapsed else theme.muted)
        painter.setFont(self._font)
        line = self.frame.adjusted(11, 0, 0, 0)
        if not self.collapsed:
            line.setHeight(_TITLE + 4)
        painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, self._title)
        self.paint_badge(painter, self.frame.topRight())
