"""An endless sheet that scrolls and zooms."""

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QNativeGestureEvent, QPainter, QResizeEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QFrame, QGraphicsView

from cgc_studio._canvas.scene import Scene
from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import current_theme

_REACH = 1e6
_DOTS = 40
_HEAD = 20
"""Pixels at the top that a fitted drawing leaves to the choice of view."""


class Viewport(QGraphicsView):
    """Keeps the whole drawing in view as it is resized, until the user takes the view over."""

    def __init__(self) -> None:
        super().__init__()
        self.drawing = Scene(current_theme(), self)
        self.snapping = True
        self.fitted = True
        self.setScene(self.drawing)
        self.setSceneRect(-_REACH, -_REACH, 2 * _REACH, 2 * _REACH)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setMinimumSize(300, 160)
        self.centerOn(0, 0)

    @property
    def zoom(self) -> float:
        """Pixels to a unit of the scene."""
        return self.transform().m11()

    def visible_area(self) -> QRectF:
        """The part of the scene that is in view."""
        return self.mapToScene(self.viewport().rect()).boundingRect()

    def fit(self) -> None:
        """Show the whole drawing."""
        area, room = self.drawing.extent(), self.viewport().size()
        zoom = 1.0
        if not area.isNull():
            zoom = min(
                (room.width() - 24) / area.width(), (room.height() - 16 - _HEAD) / area.height()
            )
        zoom = min(max(zoom, 0.05), 1.25)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.centerOn(area.center() - QPointF(0, _HEAD / 2 / zoom))
        self.fitted = True

    def reveal(self) -> None:
        """Fit the drawing again if it was fitted, or if some of it is out of view."""
        if self.fitted or not self.visible_area().contains(self.drawing.extent()):
            self.fit()

    def set_snapping(self, snapping: bool) -> None:
        """Snap to the grid and show it, or do neither."""
        self.snapping = snapping
        self.viewport().update()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        """Zoom about a point of the widget, by default its middle."""
        pivot = about.toPoint() if about else self.viewport().rect().center()
        before, zoom = self.mapToScene(pivot), min(max(self.zoom * factor, 0.05), 5)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.scroll_by((before - self.mapToScene(pivot)) * zoom)

    def scroll_by(self, pixels: QPointF) -> None:
        """Move the view over the scene."""
        self.fitted = False
        bars = self.horizontalScrollBar(), self.verticalScrollBar()
        for bar, step in zip(bars, (pixels.x(), pixels.y()), strict=True):
            bar.setValue(bar.value() + round(step))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(1.0015 ** event.angleDelta().y(), event.position())
        else:
            step = QPointF(event.pixelDelta()) or QPointF(event.angleDelta()) / 2
            sideways = event.modifiers() & Qt.KeyboardModifier.ShiftModifier and not step.x()
            self.scroll_by(-QPointF(step.y(), 0) if sideways else -step)

    def viewportEvent(self, event: QEvent) -> bool:
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom_by(1 + event.value(), event.position())
            return True
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.fitted:
            self.fit()

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        theme = self.drawing.theme
        painter.fillRect(QRectF(rect).adjusted(-2, -2, 2, 2), theme.paper)
        if self.snapping and self.zoom > 0.55:
            xs = range(int(rect.left()) // _DOTS * _DOTS, int(rect.right()) + 2, _DOTS)
            ys = range(int(rect.top()) // _DOTS * _DOTS, int(rect.bottom()) + 2, _DOTS)
            painter.setPen(stroke(theme.line, 1.6 / self.zoom))
            painter.drawPoints([QPointF(x, y) for x in xs for y in ys])
