"""Drag the view."""

from PySide6.QtCore import QPointF

from cgc_studio._canvas.gestures.gesture import Gesture


class Pan(Gesture):
    """Keeps the place that was pressed under the mouse."""

    def move(self, place: QPointF) -> None:
        self.canvas.scroll_by((self.start - place) * self.canvas.zoom)
