"""A column of a study's results against one thing that was varied."""

from html import escape
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from cgc._tables.table import Table
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import label, named, packed, set_choices
from cgc_studio._plots.axes import Sheet
from cgc_studio._plots.curve import CurveAxes
from cgc_studio._solving.pictures import BAND, Axis, Curve, Series

_MOST_TICKS = 8
_REACH = 10
"""The plot makes room for a cross up to this many times the size of the largest dot."""
_LARGEST = 1e150
"""Qt cannot draw a wider range."""


class StudyPlot(QWidget):
    """A dot for each case, and a line through the means, in the band of the standard errors.

    The alternatives are evenly spaced, since they may be words, or span many decades. A case
    that did not converge, or is doubtful, is a cross, and has no part in the line.
    """

    def __init__(self) -> None:
        super().__init__()
        self.series: Series | None = None
        self._table = Table({})
        self._sheet, self._axes = Sheet(), CurveAxes()
        self._sheet.addItem(self._axes)
        self.crosses, self.key = pg.ScatterPlotItem(pen=None, size=11), label("", "error", False)
        self._axes.view.addItem(self.crosses, ignoreBounds=True)
        self._has_folds = False
        self.quantity, self.factor = named(QComboBox(), "Show"), named(QComboBox(), "Against")
        for box in (self.quantity, self.factor):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.currentIndexChanged.connect(self._on_chosen)
        parts = (
            label("Show", wrap=False),
            self.quantity,
            label("against", wrap=False),
            self.factor,
            None,
            self.key,
        )
        packed(QVBoxLayout(self), packed(QHBoxLayout(), *parts), self._sheet)
        self.redraw()

    def present(self, table: Table, factors: tuple[str, ...]) -> None:
        self._table, self._has_folds = table, "fold" in factors
        numbers = [name for name in table if name not in table.text and name not in factors]
        # The first choice is what such a study is mostly run for.
        by_error = "fold" in factors or not {"file", "start"} & set(factors)
        numbers.sort(key=lambda n: (n in ("seconds", "iterations"), ("held_out." in n) != by_error))
        set_choices(self.quantity, numbers)
        set_choices(self.factor, list(factors or ("case",)))
        self.redraw()

    def _on_chosen(self) -> None:
        self._axes.touched = False
        self.redraw()

    def redraw(self) -> None:
        theme, table = current_theme(), self._table
        quantity, factor = self.quantity.currentText(), self.factor.currentText()
        self._sheet.setBackground(theme.paper)
        self._axes.setOpacity(float(quantity in table))
        if quantity not in table:
            return
        cells = table.text.get(factor) or [f"{value:.12g}" for value in table[factor]]
        levels = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        places = np.array([levels[cell] for cell in cells])
        values, sd = table[quantity], table.get(f"{quantity}_sd", np.zeros(table.rows))
        sound = np.array(table.text["status"]) == "converged"
        counts = sound
        if self._has_folds and factor != "fold":
            # Without its hardest fold, an alternative would look better than the others.
            counts = ~np.isin(places, places[~sound])
        mean, half = (_means(places, np.where(counts, v, np.nan)) for v in (values, BAND * sd))
        dots = np.c_[places, values][sound & np.isfinite(values)]
        x = np.arange(len(levels), dtype=float)
        self.series = Series("", x, mean, mean - half, mean + half, dots)
        curve = Curve(key="", subject=Axis(""), elements=(), across=Axis(""), series=(self.series,))
        self._axes.draw(curve, theme)
        self._cross_out(np.c_[places, values][~sound & ~np.isnan(values)], dots)
        ticks = [(i, Path(cell).stem if factor == "file" else cell) for cell, i in levels.items()]
        self._axes.bottom.setTicks([ticks[:: -(-len(ticks) // _MOST_TICKS)]])
        self._axes.bottom.setLabel(escape(factor), color=theme.ink.name())

    def _cross_out(self, cases: np.ndarray, dots: np.ndarray) -> None:
        """A wild value must not flatten the others, so it is a triangle at the plot's edge."""
        view, values = self._axes.view, cases[:, 1]
        shown = np.r_[dots[:, 1], values[np.abs(values) < _LARGEST]]
        if len(dots):
            reach = _REACH * np.abs(dots[:, 1]).max()
            shown = shown[np.abs(shown) <= reach]
        low, high = view.viewRange()[1] if len(dots) or not len(shown) else (shown[0], shown[0])
        low, high = shown.min(initial=low), shown.max(initial=high)
        if len(cases) and not self._axes.touched:
            room = 0.08 * (high - low or abs(high) or 1)
            view.setYRange(low - room, high + room, padding=0)
        symbols = np.select([values > high, values < low], ["t1", "t"], "x").tolist()
        places = np.c_[cases[:, 0], np.clip(values, low, high)]
        self.crosses.setData(pos=places, symbol=symbols or "x", brush=current_theme().error)
        beyond = " (▲▼ off the scale)" * bool(set(symbols) - {"x"})
        self.key.setText(f"× not to be relied on, and left out of the line{beyond}" * bool(symbols))


def _means(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(places, np.where(known, values, 0)) / np.bincount(places, known)
