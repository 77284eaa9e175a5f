"""A quantity against one other: its mean, its band and the observations."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsPathItem, QHBoxLayout, QWidget

from cgc_studio._look.pens import translucent
from cgc_studio._look.theme import Theme
from cgc_studio._look.widgets import packed
from cgc_studio._plots.axes import Axes, Sheet, coloured
from cgc_studio._solving.pictures import Curve, Series


def _colour(picture: Curve, index: int, theme: Theme) -> QColor:
    """Red for a function and ink for a variable; a colour for each run, if there are several."""
    if len(picture.series) == 1:
        return theme.red if picture.arguments else theme.ink
    return theme.series(index)


class _Trace:
    """The items of one series."""

    def __init__(self, view: pg.ViewBox) -> None:
        self.band, self.line = QGraphicsPathItem(), pg.PlotCurveItem(antialias=True)
        self.points = pg.ScatterPlotItem(pen=None)
        self.bound = pg.PlotCurveItem(antialias=True)
        self.items = (self.band, self.bound, self.line, self.points)
        for item in self.items:
            view.addItem(item, ignoreBounds=True)

    def draw(self, series: Series, colour: QColor, dots: QColor, limits: np.ndarray) -> None:
        # Qt cannot fill a shape that is millions of pixels tall.
        reach = limits + 50 * np.ptp(limits) * np.array([-1, 1])
        known = np.isfinite(series.mean) & ~np.isnan(series.low) & ~np.isnan(series.high)
        x, low, high = (np.asarray(a)[known] for a in (series.x, series.low, series.high))
        low, high = np.clip(low, *reach), np.clip(high, *reach)
        if series.joined:
            self.band.setPath(pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[low, high[::-1]]))
            self.band.setPen(pg.mkPen(None))
            self.band.setBrush(translucent(colour, 0.16))
            # These pens are measured in the screen's own pixels.
            width = (1.6 if len(x) < 600 else 1) * self.line.getViewWidget().devicePixelRatioF()
            self.line.setData(
                series.x, series.mean, pen=pg.mkPen(colour, width=width), connect="finite"
            )
        else:
            self.band.setPath(pg.arrayToQPath(x.repeat(2), np.c_[low, high].ravel(), "pairs"))
            self.band.setPen(pg.mkPen(translucent(colour, 0.25)))
            self.band.setBrush(pg.mkBrush(None))
            tick = np.ptp(x) / 250 if len(x) > 1 else 0.01
            marks = np.c_[x - tick, x + tick].ravel(), series.mean[known].repeat(2)
            self.line.setData(*marks, pen=pg.mkPen(colour), connect="pairs")
        self.bound.setVisible(series.bound is not None)
        if series.bound is not None:
            ends = np.r_[series.mean - series.bound, np.nan, series.mean + series.bound]
            pen = pg.mkPen(colour, style=Qt.PenStyle.DotLine)
            across = np.r_[series.x, np.nan, series.x]
            self.bound.setData(across, np.clip(ends, *reach), pen=pen, connect="finite")
        many = len(series.observed) > 300
        brush = translucent(dots, 0.45 if many else 0.9)
        self.points.setData(pos=series.observed, size=3 if many else 5.5, brush=brush)
        self.points.setZValue(-1 if many else 1)


class CurveAxes(Axes):
    """Also draws the slices of a field."""

    def __init__(self) -> None:
        super().__init__()
        self._traces: list[_Trace] = []
        self._before = pg.PlotCurveItem(antialias=True)
        self.view.addItem(self._before, ignoreBounds=True)

    def draw(self, picture: Curve, theme: Theme, before: Sequence[Series] = ()) -> None:
        """Show a curve, over the dashed means of an earlier one."""
        while len(self._traces) < len(picture.series):
            self._traces.append(_Trace(self.view))
        while len(self._traces) > len(picture.series):
            for item in self._traces.pop().items:
                self.view.removeItem(item)
        across, limits = _ranges(picture.series)
        for index, (trace, series) in enumerate(zip(self._traces, picture.series, strict=True)):
            colour = _colour(picture, index, theme)
            trace.draw(series, colour, colour if len(self._traces) > 1 else theme.data, limits)
        x, y = (
            np.concatenate([[], *(np.r_[getattr(s, part), np.nan] for s in before if s.joined)])
            for part in ("x", "mean")
        )
        pen = pg.mkPen(theme.muted, width=1.2, style=Qt.PenStyle.DashLine)
        self._before.setData(x, y, pen=pen, connect="finite")
        if not self.touched:
            self.view.setRange(xRange=across, yRange=limits, padding=0.04)
        self.dress(theme, picture.across)


def _span(values: Sequence[np.ndarray]) -> np.ndarray:
    finite = np.concatenate([[], *(each[np.isfinite(each)] for each in values)])
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    flat = (abs(high) or 1) * 0.01 if high - low <= 1e-9 * abs(high) else 0
    return np.clip([low - flat, high + flat], -1e150, 1e150)


def _ranges(series: Sequence[Series]) -> tuple[np.ndarray, np.ndarray]:
    """A band may run off the plot where it flares, so that the mean can still be read."""
    core = _span([part for s in series for part in (s.mean, s.observed[:, 1])])
    bounds = [s.mean + sign * s.bound for s in series if s.bound is not None for sign in (-1, 1)]
    whole = _span([core, *bounds, *(part for s in series for part in (s.low, s.high))])
    widths = np.concatenate([[], *(s.high - s.low for s in series)])
    usual = np.median(widths[np.isfinite(widths)]) if np.isfinite(widths).any() else 0.0
    room = max(0.6 * np.ptp(core), 0.1 * np.abs(core).min(), usual)
    across = _span([part for s in series for part in (s.x, s.observed[:, 0])])
    return across, np.clip(whole, core[0] - room, core[1] + room)


class CurvePlot(QWidget):
    """The plot of a Curve."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet, self.axes = Sheet(), CurveAxes()
        self.sheet.addItem(self.axes)
        self._series: Sequence[Series] = ()
        self.controls: list[QWidget] = []
        packed(QHBoxLayout(self), self.sheet)

    def draw(self, picture: Curve, theme: Theme, before: Curve | None) -> None:
        """Show a picture, and the one before it for comparison."""
        self._series = picture.series
        self.sheet.setBackground(theme.paper)
        comparable = before is not None and before.across.name == picture.across.name
        self.axes.draw(picture, theme, before.series if before and comparable else ())

    @staticmethod
    def legend(picture: Curve, theme: Theme) -> list[str]:
        """Rich text to follow the title."""
        if picture.caption or len(picture.series) < 2:
            return [escape(picture.caption)]
        return [
            coloured(f"● {escape(series.label)}", theme.series(index))
            for index, series in enumerate(picture.series[:6])
        ]

    def reading(self, place: QPointF) -> str:
        """The value and its band, on the series that is nearest to a point of the sheet's scene."""
        point, found = self.axes.view.mapSceneToView(place), []
        for s in self._series:
            if len(s.x) and np.isfinite(s.mean[i := np.abs(s.x - point.x()).argmin()]):
                words = f"{s.mean[i]:.4g} ({s.low[i]:.4g} to {s.high[i]:.4g}) at {s.x[i]:.6g}"
                found.append((abs(s.mean[i] - point.y()), words))
        return min(found)[1] if found else ""

    def reset_view(self) -> None:
        """Follow the data again at the next drawing."""
        self.axes.touched = False
