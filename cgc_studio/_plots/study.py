"""A column of a study's results against one thing that was varied."""

from html import escape
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from cgc._tables.table import Table
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import label, named, packed, set_choices
from cgc_studio._plots.axes import Sheet
from cgc_studio._plots.curve import CurveAxes
from cgc_studio._solving.pictures import BAND, Axis, Curve, Series

_MOST_TICKS = 8


class StudyPlot(QWidget):
    """A dot for each case, and a line through the means, in the band of the standard errors.

    The alternatives are evenly spaced, since they may be words, or span many decades.
    """

    def __init__(self) -> None:
        super().__init__()
        self.series: Series | None = None
        self._table = Table({})
        self._sheet, self._axes = Sheet(), CurveAxes()
        self._sheet.addItem(self._axes)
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
        )
        packed(QVBoxLayout(self), packed(QHBoxLayout(), *parts), self._sheet)
        self.redraw()

    def present(self, table: Table, factors: tuple[str, ...]) -> None:
        self._table = table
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
        mean, half = (_means(places, each) for each in (values, BAND * sd))
        dots = np.c_[places, values][np.isfinite(values)]
        x = np.arange(len(levels), dtype=float)
        self.series = Series("", x, mean, mean - half, mean + half, dots)
        curve = Curve(key="", subject=Axis(""), elements=(), across=Axis(""), series=(self.series,))
        self._axes.draw(curve, theme)
        ticks = [(i, Path(cell).stem if factor == "file" else cell) for cell, i in levels.items()]
        self._axes.bottom.setTicks([ticks[:: -(-len(ticks) // _MOST_TICKS)]])
        self._axes.bottom.setLabel(escape(factor), color=theme.ink.name())


def _means(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(places, np.where(known, values, 0)) / np.bincount(places, known)
