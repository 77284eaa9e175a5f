"""What all plots share: a quiet frame, and titles in the diagram's notation."""

import math
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QDateTime, QRect, QRectF, Qt, QTimeZone
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QWheelEvent
from PySide6.QtWidgets import QGraphicsGridLayout, QSizePolicy

from cgc._export.caveat import Caveat
from cgc._tables.cells.dates import DATE_UNIT
from cgc_studio._look.caveats import STAMP_HEIGHT, paint_stamp
from cgc_studio._look.notation import name_math
from cgc_studio._look.tex import math_html
from cgc_studio._look.theme import Theme, current_theme
from cgc_studio._look.words import brief
from cgc_studio._solving.pictures import Axis, Picture

_TICK_ROOM = 42
"""The least pixels between two numbers of a logarithmic axis."""


def axis_html(axis: Axis, arguments: tuple[str, ...] = ()) -> str:
    """A quantity's name, its arguments if it is a function, and its unit."""
    names = [math_html(name_math(name)) for name in (axis.name, *arguments)]
    applied = f"({', '.join(names[1:])})" if arguments else ""
    unit = f" [{escape(axis.unit)}]" if axis.unit else ""
    return f'<span style="font-family: serif">{names[0]}{applied}</span>{unit}'


def title_html(picture: Picture, theme: Theme) -> str:
    """Red for an unknown function, as on the canvas."""
    colour = theme.red if picture.arguments else theme.ink
    return coloured(axis_html(picture.subject, picture.arguments), colour)


def coloured(html: str, colour: QColor) -> str:
    return f'<span style="color: {colour.name()}">{html}</span>'


class Sheet(pg.GraphicsLayoutWidget):
    """The wheel scrolls the panel, and zooms a plot only with Ctrl held."""

    caveat: Caveat | None = None

    def __init__(self) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self.setAcceptDrops(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setSpacing(2)
        self._set_margins()

    def set_caveat(self, caveat: Caveat | None) -> None:
        """Stamp the plot itself, so that no picture of it is without the word."""
        if caveat != self.caveat:
            self.caveat = caveat
            self._set_margins()
            self.viewport().update()

    def _set_margins(self) -> None:
        self.ci.setContentsMargins(3, 6 + STAMP_HEIGHT * bool(self.caveat), 9, 2)

    def drawForeground(self, painter: QPainter, exposed: QRectF | QRect) -> None:
        if self.caveat:
            area = self.mapToScene(self.rect()).boundingRect()
            paint_stamp(painter, area, self.caveat, current_theme())

    def paint_figure(self, painter: QPainter, target: QRectF) -> None:
        """Paint on a picture or a page, with lines and dots that scale with it. Once only."""
        self.scene().prepareForPaint()
        scale = painter.transform().m11()
        for item in self.scene().items():
            if isinstance(item, pg.PlotCurveItem) and (pen := item.opts["pen"]):
                width = max(1, pen.widthF() / self.devicePixelRatioF()) * scale
                item.setPen(pg.mkPen(pen.color(), width=width, style=pen.style()))
            if hasattr(item, "setExportMode"):
                item.setExportMode(True, {"antialias": True, "resolutionScale": scale})
        self.scene().render(painter, target, self.mapToScene(self.rect()).boundingRect())

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        else:
            event.ignore()


class _Numbers(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> Any:
        return _tick_strings(self, values, scale, spacing)

    def logTickValues(self, low: float, high: float, size: float, usual: Any) -> Any:
        return _log_ticks(low, high, size)


def _log_ticks(low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
    """Powers of ten, and 2 and 5 between them if there is room. pyqtgraph's own collide."""
    low, high = max(low, -300), min(high, 300)
    room = max(2.0, size / _TICK_ROOM)
    step = max(1, math.ceil((high - low) / room))
    decades = range(math.floor(low / step) * step, math.ceil(high) + 1, step)
    for mantissas in (range(1, 10), (1, 2, 5), (1, 3), (1,)):
        ticks = [at for d in decades for m in mantissas if low <= (at := d + math.log10(m)) <= high]
        if min(np.diff(ticks), default=math.inf) * room >= 0.95 * (high - low):
            break
    if len(ticks) < 2:
        ticks = [math.log10(float(f"{10**at:.3g}")) for at in np.linspace(low, high, 5)[1::2]]
    return [(1.0, ticks)]


def _tick_strings(axis: pg.AxisItem, values: list[float], scale: float, spacing: float) -> Any:
    """Large numbers that are close together, such as map coordinates, are written in full."""
    if axis.logMode:
        return [brief(10**value) for value in values]
    size, step = max(map(abs, values), default=0) * scale, spacing * scale
    if 1e4 <= size < 1e11 and 0 < step < 0.01 * size:
        places = max(0, math.ceil(-math.log10(step)))
        return [f"{value * scale:.{places}f}" for value in values]
    return pg.AxisItem.tickStrings(axis, values, scale, spacing)


class _Ticks(pg.DateAxisItem):
    """Numbers; or dates and times, for a column that was read as such."""

    is_dated = False

    def linkToView(self, view: pg.ViewBox) -> None:
        # The parent class would confine the view to the years of the calendar.
        pg.AxisItem.linkToView(self, view)

    def tickValues(self, *span: float) -> Any:
        return (pg.DateAxisItem if self.is_dated else pg.AxisItem).tickValues(self, *span)

    def logTickValues(self, low: float, high: float, size: float, usual: Any) -> Any:
        return _log_ticks(low, high, size)

    def tickStrings(self, *ticks: Any) -> Any:
        return (pg.DateAxisItem.tickStrings if self.is_dated else _tick_strings)(self, *ticks)


class Axes(pg.GraphicsWidget):
    """A view with two axes. pyqtgraph's PlotItem builds menus, at several times the cost."""

    def __init__(self) -> None:
        super().__init__()
        self.view = pg.ViewBox(enableMenu=False)
        self.view.disableAutoRange()
        self.left = _Numbers("left", linkView=self.view, maxTickLength=3)
        self.bottom = _Ticks("bottom", utcOffset=0, linkView=self.view, maxTickLength=3)
        self.touched = False
        """Whether the user has panned or zoomed."""
        self.view.sigRangeChangedManually.connect(self._on_touched)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._grid = grid = QGraphicsGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addItem(self.left, 0, 0)
        grid.addItem(self.view, 0, 1)
        grid.addItem(self.bottom, 1, 1)
        for axis in (self.left, self.bottom):
            style_ticks(axis)
        self.bottom.setHeight(2 * QFontMetrics(QFont()).height() + 3)

    def _on_touched(self) -> None:
        self.touched = True

    def dress(self, theme: Theme, across: Axis, up: Axis | None = None) -> None:
        """Colour the axes and name them."""
        self.bottom.is_dated = across.unit == DATE_UNIT and not self.bottom.logMode
        self.bottom.setStyle(maxTickLevel=2 * self.bottom.is_dated)
        if self.bottom.is_dated:
            start = QDateTime.fromSecsSinceEpoch(int(self.view.viewRange()[0][0]), QTimeZone.utc())
            across = Axis(across.name, start.toString("'from' yyyy-MM-dd 'UTC'"))
        for item, axis in ((self.bottom, across), (self.left, up)):
            colour_axis(item, theme)
            if axis:
                item.setLabel(axis_html(axis), color=theme.ink.name())


def style_ticks(axis: pg.AxisItem) -> None:
    """Small, sparse numbers, with no hidden factor of a thousand."""
    font = QFont()
    font.setPointSizeF(font.pointSizeF() * 0.85)
    axis.enableAutoSIPrefix(False)
    axis.setStyle(tickFont=font, maxTickLevel=0, hideOverlappingLabels=False)
    axis.setTickDensity(1.3)


def colour_axis(axis: pg.AxisItem, theme: Theme) -> None:
    axis.setPen(theme.tint(theme.muted, 0.6))
    axis.setTextPen(theme.muted)
