"""One plot under its title."""

from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import Theme, current_theme
from cgc_studio._look.widgets import packed
from cgc_studio._plots.axes import title_html
from cgc_studio._plots.cloud import CloudPlot
from cgc_studio._plots.curve import CurvePlot
from cgc_studio._plots.field import FieldPlot
from cgc_studio._solving.pictures import Cloud, Curve, Field, Picture

PLOTS: dict[type[Picture], Any] = {Cloud: CloudPlot, Curve: CurvePlot, Field: FieldPlot}
"""The widget for each kind of picture."""
_TIP = "Double-click to enlarge, drag to pan, Ctrl+wheel to zoom. The right button has the rest."


class Card(QWidget):
    """Double-clicking it asks for the whole panel."""

    enlarged = Signal(str)
    menu_wanted = Signal(str, QPoint)
    read = Signal(str)
    """What is under the mouse."""

    def __init__(self, picture: Picture, parent: QWidget) -> None:
        super().__init__(parent)
        self.picture, self.chosen = picture, False
        self.drawn: tuple[Picture, Theme, Picture | None] | None = None
        self.plot = PLOTS[type(picture)]()
        self.title = QLabel()
        self.title.setTextFormat(Qt.TextFormat.RichText)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.title.setMinimumWidth(64)
        self.title.setIndent(6)
        self.title.setToolTip(_TIP)
        head = packed(QHBoxLayout(), self.title, *self.plot.controls)
        head.setStretch(0, 1)
        packed(QVBoxLayout(self), head, self.plot, margin=3, spacing=0)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.plot.sheet.viewport().installEventFilter(self)

    def draw(self, picture: Picture, theme: Theme, before: Picture | None) -> None:
        """Show a picture of the card's own kind."""
        self.picture, self.drawn = picture, (picture, theme, before)
        legend = (f"<small>{each}</small>" for each in self.plot.legend(picture, theme) if each)
        self.title.setText(" &nbsp;".join([f"<big>{title_html(picture, theme)}</big>", *legend]))
        self.plot.draw(picture, theme, before if type(before) is type(picture) else None)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.chosen:
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(stroke(current_theme().accent, 1.5))
                painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 5, 5)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.enlarged.emit(self.picture.key)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_wanted.emit(self.picture.key, event.globalPosition().toPoint())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.button() == Qt.MouseButton.RightButton:
            if event.type() == QEvent.Type.MouseButtonPress:
                self.mousePressEvent(event)
            return True
        if event.type() == QEvent.Type.MouseButtonDblClick:
            self.enlarged.emit(self.picture.key)
            return True
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseMove:
            words = self.plot.reading(self.plot.sheet.mapToScene(event.position().toPoint()))
            self.read.emit(words and f"{self.picture.subject.name}: {words}")
        return False
