"""Points of a plane in a colour for each label, over a grid."""

from html import escape
from itertools import cycle

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QHBoxLayout, QWidget

from cgc_studio._look.pens import translucent
from cgc_studio._look.theme import Theme
from cgc_studio._look.widgets import packed
from cgc_studio._plots.axes import Axes, Sheet, coloured
from cgc_studio._solving.pictures import Cloud, Marks

_SYMBOLS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"), ("t", "▼"))
"""Labels differ by more than hue. With six colours these tell thirty apart."""


class CloudPlot(QWidget):
    """The plot of a Cloud."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet, self.axes = Sheet(), Axes()
        self.sheet.addItem(self.axes)
        self._grid = pg.PlotCurveItem(antialias=True)
        self.axes.view.addItem(self._grid, ignoreBounds=True)
        self._items: list[tuple[pg.PlotCurveItem, pg.ScatterPlotItem]] = []
        self._marks: tuple[Marks, ...] = ()
        self.controls: list[QWidget] = []
        packed(QHBoxLayout(self), self.sheet)

    def draw(self, picture: Cloud, theme: Theme, before: Cloud | None) -> None:
        """Hidden coordinates of two solves cannot be compared, so `before` is not shown."""
        view, self._marks = self.axes.view, picture.marks
        self.sheet.setBackground(theme.paper)
        while len(self._items) < len(picture.marks):
            self._items.append((pg.PlotCurveItem(antialias=True), pg.ScatterPlotItem(pen=None)))
            for item in self._items[-1]:
                view.addItem(item, ignoreBounds=True)
        while len(self._items) > len(picture.marks):
            for item in self._items.pop():
                view.removeItem(item)
        pen = pg.mkPen(translucent(theme.muted, 0.5))
        self._grid.setData(*picture.grid.T, pen=pen, connect="finite")
        size = 4 if sum(len(marks.points) for marks in picture.marks) > 300 else 6
        for index, ((line, dots), marks) in enumerate(zip(self._items, picture.marks, strict=True)):
            colour, (symbol, _) = theme.series(index), _SYMBOLS[index % len(_SYMBOLS)]
            line.setData(*marks.line.T, pen=pg.mkPen(colour), connect="finite")
            points = marks.points[np.isfinite(marks.points).all(axis=1)]
            dots.setData(pos=points, size=size, symbol=symbol, brush=translucent(colour, 0.85))
        every = np.vstack([picture.grid, *(p for m in picture.marks for p in (m.points, m.line))])
        every = every[np.isfinite(every).all(axis=1)]
        if len(every) and not self.axes.touched:
            across, up = zip(every.min(axis=0), every.max(axis=0), strict=True)
            view.setRange(xRange=across, yRange=up, padding=0.04)
        self.axes.dress(theme, *picture.axes)

    @staticmethod
    def legend(picture: Cloud, theme: Theme) -> list[str]:
        """Rich text to follow the title."""
        return [escape(picture.caption)] + [
            coloured(f"{sign} {escape(marks.label)}", theme.series(index))
            for index, (marks, (_, sign)) in enumerate(zip(picture.marks[:10], cycle(_SYMBOLS)))
            if marks.label
        ]

    def reading(self, place: QPointF) -> str:
        """The point that is nearest to a place in the sheet's scene, and its label."""
        at, found = self.axes.view.mapSceneToView(place), []
        scale = np.ptp(self.axes.view.viewRange(), axis=1)
        for marks in self._marks:
            distances = np.hypot(*((marks.points - (at.x(), at.y())) / scale).T)
            if np.isfinite(distances).any():
                x, y = marks.points[np.nanargmin(distances)]
                found.append((np.nanmin(distances), f"({x:.4g}, {y:.4g}) {marks.label}".strip()))
        return min(found)[1] if found else ""

    def reset_view(self) -> None:
        """Follow the data again at the next drawing."""
        self.axes.touched = False
