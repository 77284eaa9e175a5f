"""The scale of a heat map."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGraphicsGridLayout

from cgc_studio._look.theme import Theme
from cgc_studio._plots.axes import colour_axis, style_ticks

_SHADES = np.linspace(0, 1, 256)[None]


class ColourBar(pg.GraphicsWidget):
    """pyqtgraph's own is a whole PlotItem, whose menus have no parent and outlive it."""

    def __init__(self, room_below: float) -> None:
        super().__init__()
        self.axis = pg.AxisItem("right", maxTickLength=3)
        self.axis.setWidth(58)
        style_ticks(self.axis)
        self._strip = pg.ImageItem(_SHADES, axisOrder="col-major", levels=(0, 1))
        # Qt's graphics layouts do not keep their items' Python objects alive.
        self._view = view = pg.ViewBox(enableMenu=False, enableMouse=False)
        view.addItem(self._strip)
        view.setRange(QRectF(0, 0, *_SHADES.shape), padding=0)
        view.setFixedWidth(10)
        self._grid = grid = QGraphicsGridLayout(self)
        grid.setContentsMargins(6, 0, 0, room_below)
        grid.setSpacing(0)
        grid.addItem(view, 0, 0)
        grid.addItem(self.axis, 0, 1)
        self.setFixedWidth(74)

    def draw(self, colours: np.ndarray, levels: tuple[float, float], theme: Theme) -> None:
        """Show a table of colours between two values."""
        self._strip.setLookupTable(colours)
        self.axis.setRange(*levels)
        colour_axis(self.axis, theme)
