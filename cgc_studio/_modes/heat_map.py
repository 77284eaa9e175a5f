"""The Gabor energy, with the ridges and the partition on it, above the selected modes."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal

from cgc_studio._look.theme import current_theme
from cgc_studio._modes.messages import Decomposed
from cgc_studio._plots.axes import Axes, Sheet
from cgc_studio._plots.colour_bar import ColourBar
from cgc_studio._solving.pictures import Axis

_DECIBELS = 40
_RIDGE, _CHOSEN = "#ffffff", "#ff5a36"
"""Both stand out on the map's colours, which are the same in every theme."""


class HeatMap(Sheet):
    """A click puts the knife at its time, and picks the nearest ridge."""

    picked = Signal(str, bool)
    """A mode's name, and whether it is added to the selection."""

    def __init__(self) -> None:
        super().__init__()
        self.axes, self._below = Axes(), Axes()
        self._bar = ColourBar(self.axes.bottom.maximumHeight())
        self.image = pg.ImageItem(axisOrder="row-major")
        self._colours = pg.colormap.get("viridis").getLookupTable(nPts=256)
        self.image.setLookupTable(self._colours)
        self.knife = pg.InfiniteLine(
            movable=True, pen=pg.mkPen(_CHOSEN, style=Qt.PenStyle.DashLine)
        )
        self.knife.setZValue(10)
        self._wave = pg.PlotCurveItem(connect="finite")
        self.axes.view.addItem(self.image)
        self.axes.view.addItem(self.knife)
        self._below.view.addItem(self._wave)
        self._below.view.setXLink(self.axes.view)
        self._below.setMaximumHeight(150)
        for axes in (self.axes, self._below):
            axes.left.setWidth(74)
        self.addItem(self.axes, 0, 0)
        self.addItem(self._bar, 0, 1)
        self.addItem(self._below, 1, 0)
        self.setBackground(current_theme().paper)
        self.ci.hide()
        self._marks: list[Any] = []
        self._found: Decomposed | None = None
        self.scene().sigMouseClicked.connect(self._on_click)

    def draw(self, found: Decomposed, chosen: list[str], time: Axis) -> None:
        if found is not self._found:
            self._draw_energy(found, time)
        for mark in self._marks:
            self.axes.view.removeItem(mark)
        with np.errstate(invalid="ignore", divide="ignore"):
            heights = {name: np.log10(ridge) for name, ridge in found.ridges.items()}
        # A fine mode belongs to the nearest ridge, so the parts meet halfway between two.
        ordered = np.sort(np.reshape(list(heights.values()), (-1, len(found.times))), axis=0)
        pen = pg.mkPen("#ffffffa0", style=Qt.PenStyle.DotLine)
        self._marks = [
            pg.PlotCurveItem(found.times, border, pen=pen, connect="finite")
            for border in (ordered[1:] + ordered[:-1]) / 2
        ]
        for name, height in heights.items():
            colour = _CHOSEN if name in chosen else _RIDGE
            pen = pg.mkPen(colour, width=3 if name in chosen else 1.5)
            self._marks.append(pg.PlotCurveItem(found.times, height, pen=pen, connect="finite"))
            if (seen := np.flatnonzero(np.isfinite(height))).size:
                tag = pg.TextItem(name, colour, anchor=(0, 1.2), fill="#000000a0")
                tag.setPos(found.times[seen[len(seen) // 20]], height[seen[len(seen) // 20]])
                self._marks.append(tag)
        for mark in self._marks:
            self.axes.view.addItem(mark, ignoreBounds=True)
        self._draw_wave(found, chosen or ["remainder"], time)

    def _draw_energy(self, found: Decomposed, time: Axis) -> None:
        self._found, theme = found, current_theme()
        level = 10 * np.log10(found.energy / (found.energy.max() + 1e-300) + 1e-12)
        self.image.setImage(level, levels=(-_DECIBELS, 0))
        start, stop = found.times[[0, -1]]
        low, high = np.log10(found.frequencies[[0, -1]])
        area = QRectF(start, low, stop - start, high - low)
        self.image.setRect(area)
        self.axes.view.setRange(area, padding=0)
        ticks = np.outer(10 ** np.arange(np.floor(low), high), [1, 2, 5]).ravel()
        self.axes.left.setTicks([[(np.log10(tick), f"{tick:g}") for tick in ticks]])
        if not start < self.knife.value() < stop:
            self.knife.setValue((start + stop) / 2)
        unit = time.unit.partition(" ")[0]
        self.axes.dress(theme, time, Axis("frequency", unit and f"1/{unit}"))
        self._bar.draw(self._colours, (-_DECIBELS, 0), theme)
        self._bar.axis.setLabel("energy [dB]", color=theme.ink.name())
        self.ci.show()

    def _draw_wave(self, found: Decomposed, names: list[str], time: Axis) -> None:
        theme, order = current_theme(), np.argsort(found.parts["t"])
        wave = np.sum([found.parts[name][order] for name in names], axis=0)
        self._wave.setData(found.parts["t"][order], wave, pen=pg.mkPen(theme.ink))
        reach = float(np.nanmax(np.abs(wave))) or 1.0
        self._below.view.setYRange(-reach, reach)
        self._below.dress(theme, time, Axis(names[0] if len(names) == 1 else "sum"))

    def _on_click(self, event: Any) -> None:
        view, found = self.axes.view, self._found
        if found is None or not view.sceneBoundingRect().contains(event.scenePos()):
            return
        place = view.mapSceneToView(event.scenePos())
        self.knife.setValue(place.x())
        column = np.abs(found.times - place.x()).argmin()
        near = {
            name: abs(np.log10(ridge[column]) - place.y())
            for name, ridge in found.ridges.items()
            if ridge[column] > 0
        }
        if near:
            adding = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
            self.picked.emit(
                min(near, key=lambda name: near[name]), bool(event.modifiers() & adding)
            )
