"""How a caveat looks. It is always in words, so that it does not rest on colour."""

from html import escape

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter
from PySide6.QtWidgets import QLabel, QWidget

from cgc._export.caveat import Caveat
from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import Theme

STAMP_HEIGHT, _STAMP_LETTERS = 15, 11
"""In pixels."""


def caveat_html(caveat: Caveat | None, theme: Theme) -> str:
    """A box with the reasons, in the HTML that both Qt and browsers know."""
    if caveat is None:
        return ""
    reasons = "".join(
        f'<p style="margin: 5px 0 0 0">{escape(reason)}</p>' for reason in caveat.reasons
    )
    return (
        '<table role="alert" width="100%" cellspacing="0" cellpadding="0"><tr>'
        f'<td width="4" bgcolor="{theme.error.name()}"></td>'
        f'<td bgcolor="{theme.alarm.name()}" style="padding: 7px; color: {theme.ink.name()}">'
        f"<b>{escape(caveat.headline)}</b>{reasons}</td></tr></table>"
    )


def paint_stamp(painter: QPainter, area: QRectF, caveat: Caveat, theme: Theme) -> None:
    """The status, at the top of a plot."""
    font = QFont()
    font.setPixelSize(_STAMP_LETTERS)
    font.setBold(True)
    width = QFontMetricsF(font).horizontalAdvance(caveat.stamp) + 12
    box = QRectF(area.center().x() - width / 2, area.top() + 1, width, STAMP_HEIGHT)
    painter.save()
    painter.setPen(stroke(theme.paper, 1))
    painter.setBrush(theme.error)
    painter.drawRoundedRect(box, 3, 3)
    painter.setFont(font)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, caveat.stamp)
    painter.restore()


class CaveatLabel(QLabel):
    """The headline and a `sequel`, with the reasons as its tip. Hidden if there is no caveat."""

    def __init__(self, parent: QWidget, caveat: Caveat | None = None, sequel: str = "") -> None:
        super().__init__(parent)
        self._sequel = sequel
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setProperty("role", "caveat")
        self.present(caveat)

    def present(self, caveat: Caveat | None) -> None:
        self.setVisible(caveat is not None)
        if caveat:
            self.setText(f"<b>{escape(caveat.stamp)}:</b> {caveat.meaning} {self._sequel}")
            self.setToolTip("".join(f"<p>{escape(reason)}</p>" for reason in caveat.reasons))
