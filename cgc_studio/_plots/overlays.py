"""What is drawn over a heat map: the boxes of its mesh, and the streamlines of a flow."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter, QPolygonF

_MESH, _STREAM, _SHADOW = "#ffffff90", "#ffffffe0", "#00000038"
"""The shadow keeps a white line visible on yellow."""
_HEAD = (4.0, -3.0 + 2.6j, -3.0 - 2.6j)
"""The corners of an arrow's head, in pixels along and across its line."""
_HEAD_EVERY = 36
"""Points of a streamline."""


def _joined(lines: Sequence[np.ndarray]) -> np.ndarray:
    """As x and y, with a NaN between lines."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([np.empty((0, 2)), *(part for line in lines for part in (line, gap))]).T


class MeshLines(pg.PlotCurveItem):
    def draw(self, boxes: np.ndarray) -> None:
        corners = boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]]]
        self.setData(
            *_joined(list(corners)), connect="finite", pen=pg.mkPen(_MESH), antialias=False
        )


class Streamlines(pg.PlotCurveItem):
    """Heads keep their size and shape, however the axes are stretched."""

    def __init__(self) -> None:
        super().__init__()
        self._heads: list[np.ndarray] = []
        self.setShadowPen(pg.mkPen(_SHADOW, width=2.5))

    def draw(self, lines: Sequence[np.ndarray]) -> None:
        self._heads = [
            line[k : k + 2]
            for line in lines
            for k in range(min(len(line), _HEAD_EVERY) // 2, len(line) - 1, _HEAD_EVERY)
        ]
        self.setData(*_joined(lines), connect="finite", pen=pg.mkPen(_STREAM), antialias=True)

    def paint(self, painter: QPainter, *rest: object) -> None:
        super().paint(painter, *rest)
        to_screen = painter.worldTransform()
        painter.save()
        painter.setWorldMatrixEnabled(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pg.mkPen(_SHADOW))
        painter.setBrush(pg.mkBrush(_STREAM))
        for pair in self._heads:
            start, stop = (complex(*to_screen.map(QPointF(*point)).toTuple()) for point in pair)
            along = (stop - start) / (abs(stop - start) or 1)
            corners = (start + corner * along for corner in _HEAD)
            painter.drawPolygon(QPolygonF([QPointF(z.real, z.imag) for z in corners]))
        painter.restore()
