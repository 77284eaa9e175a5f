"""What painters draw with."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPen


def stroke(colour: QColor, width: float, dashed: bool = False) -> QPen:
    pen = QPen(colour, width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.MiterJoin)
    if dashed:
        pen.setDashPattern([4 / width, 5 / width])
    return pen


def translucent(colour: QColor, alpha: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * alpha))


def text_font(pixels: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    font.setBold(bold)
    # Hinted widths do not scale with the view.
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font
