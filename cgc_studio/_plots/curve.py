"""A quantity against one other: its mean, its band and the observations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QGraphicsPathItem, QHBoxLayout, QWidget

from cgc_studio._look.pens import translucent
from cgc_studio._look.theme import Theme
from cgc_studio._look.widgets import packed
from cgc_studio._look.words import counted
from cgc_studio._plots.axes import Axes, Sheet, coloured
from cgc_studio._plots.key import Entry, Key
from cgc_studio._solving.pictures import NO_POINTS, Curve, Series, Style

_ROOMY, _MOST_IN_TITLE = QSize(320, 200), 4
_SCATTER = "95 % of new measurements"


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
        self.scatter, self.limits = QGraphicsPathItem(), pg.ScatterPlotItem(pen=None)
        self.scatter.setPen(pg.mkPen(None))
        self.items = (self.scatter, self.band, self.bound, self.line, self.points, self.limits)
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
        self.scatter.setVisible(series.scatter is not None and series.joined)
        if series.scatter is not None:
            low, high = (np.clip(end[known], *reach) for end in series.scatter)
            outline = np.r_[x, x[::-1]], np.r_[low, high[::-1]]
            self.scatter.setPath(pg.arrayToQPath(*outline, connect="finite"))
            self.scatter.setBrush(translucent(colour, 0.08))
        ends = np.empty((0, 3)) if series.limits is None else series.limits
        sides = ["t" if side < 0 else "t1" for side in ends[:, 2]]
        self.limits.setData(pos=ends[:, :2], symbol=sides or "t", size=8, brush=dots)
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
        self._dashed: list[pg.PlotCurveItem] = []
        self._asked: object = None

    def draw(self, picture: Curve, theme: Theme, before: Sequence[Series] = ()) -> None:
        """Show a curve, over the dashed means of an earlier one."""
        while len(self._traces) < len(picture.series):
            self._traces.append(_Trace(self.view))
        while len(self._traces) > len(picture.series):
            for item in self._traces.pop().items:
                self.view.removeItem(item)
        logs, style = picture.logs, replace(picture.style, band=picture.has_band)
        shown = [_scaled(series, style, logs) for series in picture.series]
        across, limits = _ranges(shown)
        limits[1] = min(limits[1], np.inf if logs[1] else picture.ceiling or np.inf)
        for ends, given, is_log in zip((across, limits), style.limits, logs, strict=True):
            for index, end in enumerate(given):
                if end is not None and (end > 0 or not is_log):
                    ends[index] = np.log10(end) if is_log else end
        for index, (trace, series) in enumerate(zip(self._traces, shown, strict=True)):
            colour = _colour(picture, index, theme)
            trace.draw(series, colour, colour if len(self._traces) > 1 else theme.data, limits)
        names = list(dict.fromkeys(series.label for series in before))
        lines = [
            (s.x, s.mean, _overlay_colour(names.index(s.label), theme))
            for s in (_scaled(series, style, logs) for series in before)
        ]
        if picture.guide is not None:
            x, y = map(_logged, picture.guide.T, logs)
            lines.append((x, y, theme.muted))
        self._draw_dashed(lines)
        if self._asked != (asked := (logs, style.limits, style.against)):
            self._asked, self.touched = asked, False
            self.bottom.setLogMode(logs[0])
            self.left.setLogMode(logs[1])
        if not self.touched:
            pads = [0.04 if given == (None, None) else 0.0 for given in style.limits]
            self.view.setRange(xRange=across, padding=pads[0])
            self.view.setRange(yRange=limits, padding=pads[1])
        self.dress(theme, picture.across)

    def limits(self) -> list[list[float]]:
        """The ends of each axis as they are now, in the data's own units."""
        spans = zip(self.view.viewRange(), (self.bottom.logMode, self.left.logMode), strict=True)
        return [[10**end if is_log else end for end in span] for span, is_log in spans]

    def _draw_dashed(self, lines: list[tuple[np.ndarray, np.ndarray, QColor]]) -> None:
        while len(self._dashed) > len(lines):
            self.view.removeItem(self._dashed.pop())
        while len(self._dashed) < len(lines):
            self._dashed.append(pg.PlotCurveItem(antialias=True))
            self.view.addItem(self._dashed[-1], ignoreBounds=True)
        for item, (x, y, colour) in zip(self._dashed, lines, strict=True):
            pen = pg.mkPen(colour, width=1.4, dash=[5, 4])
            item.setData(x, y, pen=pen, connect="finite")


def _overlay_colour(index: int, theme: Theme) -> QColor:
    colours = theme.blue, theme.warning, theme.muted, theme.data
    return colours[index % len(colours)]


def _logged(values: np.ndarray, is_log: bool, void: float = np.nan) -> np.ndarray:
    if not is_log:
        return values
    with np.errstate(all="ignore"):
        return np.where(values <= 0, void, np.log10(values))


def _scaled(series: Series, style: Style, logs: tuple[bool, bool]) -> Series:
    """In the coordinates of the axes. What a log axis has no place for is left out."""
    up = partial(_logged, is_log=logs[1])

    def points(rows: np.ndarray) -> np.ndarray:
        rows = np.c_[_logged(rows[:, 0], logs[0]), up(rows[:, 1]), rows[:, 2:]]
        return rows[np.isfinite(rows).all(axis=1)]

    x = _logged(series.x, logs[0])
    mean = np.where(np.isfinite(x), up(series.mean), np.nan)
    low, high = (up(series.low, void=-np.inf), up(series.high)) if style.band else (mean, mean)
    scatter = series.scatter if style.scatter else None
    return replace(
        series,
        x=x,
        mean=mean,
        low=low,
        high=high,
        observed=points(series.observed),
        bound=None if logs[1] else series.bound,
        scatter=scatter and (up(scatter[0], void=-np.inf), up(scatter[1])),
        limits=None if series.limits is None else points(series.limits),
    )


def _names_in_title(picture: Curve) -> bool:
    return 1 < len(picture.series) <= _MOST_IN_TITLE and not (
        picture.caption or picture.style.beside
    )


def _entries(picture: Curve, theme: Theme, before: Sequence[Series]) -> list[Entry]:
    """The legend."""
    series, style, (dots, line, band) = picture.series, picture.style, picture.words
    is_lone = len(series) == 1
    colour = _colour(picture, 0, theme) if is_lone else theme.muted
    offered = (
        (any(len(s.observed) for s in series), "dots", theme.data if is_lone else colour, dots),
        (any(s.limits is not None for s in series), "limit", theme.data, "a limit"),
        (any(len(s.x) for s in series), "line", colour, line),
        (picture.has_band and any((s.high > s.low).any() for s in series), "band", colour, band),
        (style.scatter and any(s.scatter for s in series), "faint band", colour, _SCATTER),
        (picture.guide is not None, "dashes", theme.muted, picture.guide_words),
    )
    entries = [Entry(*entry) for wanted, *entry in offered if wanted and entry[-1]]  # type: ignore[arg-type]
    is_told = style.legend is None and _names_in_title(picture)
    for index, each in enumerate(() if is_lone or is_told else series):
        entries += [Entry("dots", theme.series(index), each.label)] * bool(each.label)
    names = dict.fromkeys(each.label for each in before)
    return entries + [Entry("dashes", _overlay_colour(i, theme), n) for i, n in enumerate(names)]


def _span(values: Sequence[np.ndarray]) -> np.ndarray:
    finite = np.concatenate([[], *(each[np.isfinite(each)] for each in values)])
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    flat = (abs(high) or 1) * 0.01 if high - low <= 1e-9 * abs(high) else 0
    return np.clip([low - flat, high + flat], -1e150, 1e150)


def _ranges(series: Sequence[Series]) -> tuple[np.ndarray, np.ndarray]:
    """A band may run off the plot where it flares, so that the mean can still be read."""
    marked = np.concatenate([np.empty((0, 3)), *(s.limits for s in series if s.limits is not None)])
    core = _span([marked[:, 1], *(part for s in series for part in (s.mean, s.observed[:, 1]))])
    bounds = [s.mean + sign * s.bound for s in series if s.bound is not None for sign in (-1, 1)]
    bounds += [end for s in series for end in s.scatter or ()]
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
        self.key = Key()
        self.sheet.addItem(self.key, row=1, col=0)
        self._drawn: tuple[Curve, Theme, Sequence[Series]] | None = None
        self.controls: list[QWidget] = []
        packed(QHBoxLayout(self), self.sheet)

    def draw(self, picture: Curve, theme: Theme, before: Curve | None) -> None:
        """Show a picture, and the one before it for comparison."""
        self.sheet.setBackground(theme.paper)
        comparable = before is not None and before.across.name == picture.across.name
        self._drawn = picture, theme, before.series if before and comparable else ()
        self.axes.draw(*self._drawn)
        self._draw_key()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._draw_key()

    def _draw_key(self) -> None:
        """A small plot goes without, unless it is asked for or has other fits laid over it."""
        if self._drawn:
            picture, theme, before = self._drawn
            is_roomy = self.width() >= _ROOMY.width() and self.height() >= _ROOMY.height()
            entries = _entries(*self._drawn)
            if picture.style.legend is None and not is_roomy:
                entries = [entry for entry in entries if entry.mark == "dashes" and before]
            entries *= picture.style.legend is not False
            self.key.present(entries, self.width() - 16, theme.muted)

    @staticmethod
    def legend(picture: Curve, theme: Theme) -> list[str]:
        """Rich text to follow the title."""
        points = np.concatenate([NO_POINTS, *(series.observed for series in picture.series)])
        hidden = int(((points <= 0) & picture.logs).any(axis=1).sum())
        names = [
            coloured(f"● {escape(series.label)}", theme.series(index))
            for index, series in enumerate(picture.series * _names_in_title(picture))
        ]
        off = f"{counted(hidden, 'point')} off the log axis" * bool(hidden)
        return [escape(picture.caption), *names, coloured(off, theme.muted) * bool(hidden)]

    def reading(self, place: QPointF) -> str:
        """The value and its band, on the series that is nearest to a point of the sheet's scene."""
        point, found = self.axes.view.mapSceneToView(place), []
        if not self._drawn:
            return ""
        logs = zip(point.toTuple(), self._drawn[0].logs, strict=True)
        point = QPointF(*(10 ** min(at, 300) if is_log else at for at, is_log in logs))
        for s in self._drawn[0].series:
            if len(s.x) and np.isfinite(s.mean[i := np.abs(s.x - point.x()).argmin()]):
                words = f"{s.mean[i]:.4g} ({s.low[i]:.4g} to {s.high[i]:.4g}) at {s.x[i]:.6g}"
                found.append((abs(s.mean[i] - point.y()), words))
        return min(found)[1] if found else ""

    def reset_view(self) -> None:
        """Follow the data again at the next drawing."""
        self.axes.touched = False
