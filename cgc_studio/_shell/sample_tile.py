"""How the gallery draws a sample: a thumbnail, its name and a line on it."""

from typing import Any

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate

from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import current_theme

THUMBNAIL = QSize(268, 112)
MODEL = Qt.ItemDataRole.UserRole
"""A sample's name. An item that has none is the heading of a group."""
_TEXT_LINES, _HEADING = 4, 36


class SampleTile(QStyledItemDelegate):
    """A card on the paper's colour."""

    def sizeHint(self, option: Any, index: Any) -> QSize:
        room = option.widget.viewport().width() - 4
        if not index.data(MODEL):
            return QSize(room, _HEADING)
        least = THUMBNAIL + QSize(36, 40 + _TEXT_LINES * option.fontMetrics.lineSpacing())
        return least.expandedTo(QSize(room // max(1, room // least.width()), 0))

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        theme, card = current_theme(), option.rect.adjusted(1, 1, -11, -11)
        lively = option.state & (QStyle.StateFlag.State_MouseOver | QStyle.StateFlag.State_HasFocus)
        painter.save()
        bold = QFont(option.font)
        bold.setBold(True)
        if not index.data(MODEL):
            painter.setFont(bold)
            painter.setPen(theme.muted)
            painter.drawText(option.rect.bottomLeft() + QPoint(2, -10), index.data())
            painter.restore()
            return
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        painter.setPen(stroke(theme.accent if lively else theme.line, 1.2))
        painter.setBrush(theme.paper)
        painter.drawRoundedRect(card, 8, 8)
        if thumbnail := index.data(Qt.ItemDataRole.DecorationRole):
            corner = QPoint(card.center().x() - THUMBNAIL.width() // 2, card.top() + 8)
            painter.drawPixmap(QRect(corner, THUMBNAIL), thumbnail)
        text, line = (
            card.adjusted(12, THUMBNAIL.height() + 14, -12, 0),
            option.fontMetrics.lineSpacing(),
        )
        words = index.data(Qt.ItemDataRole.AccessibleDescriptionRole)
        room = int(0.86 * (_TEXT_LINES - 1) * text.width())
        painter.setPen(theme.muted)
        painter.drawText(
            text.adjusted(0, line + 3, 0, 0),
            Qt.TextFlag.TextWordWrap.value,
            option.fontMetrics.elidedText(words, Qt.TextElideMode.ElideRight, room),
        )
        painter.setFont(bold)
        painter.setPen(theme.ink)
        title = painter.fontMetrics().elidedText(
            index.data(), Qt.TextElideMode.ElideRight, text.width()
        )
        painter.drawText(text, 0, title)
        painter.restore()
