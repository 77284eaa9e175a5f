"""A quantity over a plane: a heat map with a colour bar, sensors, a slice, and sliders."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLabel, QSlider, QVBoxLayout, QWidget

from cgc_studio._look.theme import Theme
from cgc_studio._look.widgets import named, packed, set_choices
from cgc_studio._plots.axes import Axes, Sheet, axis_html
from cgc_studio._plots.colour_bar import ColourBar
from cgc_studio._plots.curve import CurveAxes
from cgc_studio._solving.pictures import (
    BAND,
    BOUND,
    UNCERTAINTY,
    VALUE,
    Curve,
    Depth,
    Field,
    Series,
)

_STEPS = 100
_SENSOR = "#d81b7a"
_DIVERGING = ("#2a5cb8", "#9dbde8", "#f2f0ee", "#f0a98f", "#b8232f")


class FieldPlot(QWidget):
    """The plot of a Field."""

    cut = Signal(str, float)
    """A slider has put an input at a value."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet, self.axes = Sheet(), Axes()
        self.image = pg.ImageItem(axisOrder="col-major")
        # Dots on white dots, since an outline would come out too thick in a PDF.
        self._rims, self.sensors = pg.ScatterPlotItem(pen=None), pg.ScatterPlotItem(pen=None)
        self.slice_axes = CurveAxes()
        self.bar = ColourBar(self.axes.bottom.maximumHeight())
        self.line = pg.InfiniteLine(movable=True)
        for item in (self.image, self._rims, self.sensors, self.line):
            self.axes.view.addItem(item, ignoreBounds=True)
        self.sheet.addItem(self.axes)
        self.sheet.addItem(self.bar)
        # The scene owns it even while it is hidden, so that it goes when the plot goes.
        self.slice_axes.setParentItem(self.sheet.ci)
        self.layer, self.slicing = QComboBox(), QComboBox()
        self.controls: list[QWidget] = [self.layer, self.slicing]
        self.sliders: dict[str, tuple[QLabel, QSlider]] = {}
        self._slider_rows = QGridLayout()
        self._slider_rows.setContentsMargins(6, 0, 6, 0)
        packed(QVBoxLayout(self), self.sheet, self._slider_rows, spacing=0)
        self._drawn: tuple[Field, Theme] | None = None
        self._sliced, self._wanted_layer = 0, VALUE
        self.layer.textActivated.connect(self._want_layer)
        for box, name in ((self.layer, "Layer"), (self.slicing, "Slice")):
            box.setAccessibleName(name)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.setMaximumWidth(160)
            box.currentIndexChanged.connect(self._redraw)
        self.line.sigPositionChanged.connect(self._draw_slice)

    def draw(self, picture: Field, theme: Theme, before: Field | None) -> None:
        """Show a picture. Two heat maps cannot be laid over each other, so `before` is not used."""
        self._drawn = picture, theme
        set_choices(self.layer, list(picture.layers))
        set_choices(self.slicing, ["No slice", *(f"Slice along {a.name}" for a in picture.axes)])
        # Pictures on the way have only a value; the user's choice comes back with the last one.
        self.layer.setCurrentText(self._wanted_layer)
        self.layer.view().setMinimumWidth(self.layer.view().sizeHintForColumn(0) + 24)
        for depth in picture.depths:
            self._draw_slider(depth)
        self._redraw()

    @staticmethod
    def legend(picture: Field, theme: Theme) -> list[str]:
        """The colour bar says it all."""
        return []

    def reading(self, place: QPointF) -> str:
        """What is at a point of the sheet's scene."""
        if not (self._drawn and self.axes.view.sceneBoundingRect().contains(place)):
            return ""
        picture, point = self._drawn[0], self.axes.view.mapSceneToView(place).toTuple()
        if not all(axis[0] <= at <= axis[-1] for axis, at in zip(picture.grid, point, strict=True)):
            return ""
        i, j = (np.abs(axis - at).argmin() for axis, at in zip(picture.grid, point, strict=True))
        value = picture.layers[self.layer.currentText()][i, j]
        return f"{value:.4g} at ({point[0]:.3g}, {point[1]:.3g})" if np.isfinite(value) else ""

    def reset_view(self) -> None:
        """Follow the data again at the next drawing."""
        self.axes.touched = self.slice_axes.touched = False

    def _want_layer(self, title: str) -> None:
        self._wanted_layer = title

    def _redraw(self) -> None:
        assert self._drawn
        (picture, theme), layer = self._drawn, self.layer.currentText()
        values, (x, y) = picture.layers[layer], picture.grid
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if layer in (VALUE, UNCERTAINTY, BOUND):
            colours = pg.colormap.get("viridis" if layer == VALUE else "magma")
        else:
            colours, high = pg.ColorMap(None, _DIVERGING), max(-low, high)
            low = -high
        levels = low, high if high > low else low + (abs(low) or 1) * 1e-6
        area = QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0])
        self.sheet.setBackground(theme.paper)
        shades = colours.getLookupTable(nPts=256)
        self.image.setImage(values, levels=levels, lut=shades)
        self.image.setRect(area)
        self.bar.draw(shades, levels, theme)
        size = 5 if len(picture.sensors) < 200 else 2.5
        self._rims.setData(pos=picture.sensors[:, :2], brush="w", size=1.4 * size)
        self.sensors.setData(pos=picture.sensors[:, :2], brush=_SENSOR, size=size)
        across, up = picture.axes
        same_kind = across.unit == up.unit and bool(up.unit or {across.name, up.name} <= set("xyz"))
        self.axes.view.setAspectLocked(same_kind and 0.2 < area.width() / area.height() < 5)
        if not self.axes.touched:
            self.axes.view.setRange(area, padding=0.02)
        self.axes.dress(theme, across, up)
        self._place_slice()

    def _place_slice(self) -> None:
        assert self._drawn
        (picture, theme), sliced = self._drawn, self.slicing.currentIndex()
        self.line.setVisible(sliced > 0)
        self.slice_axes.setVisible(sliced > 0)
        self.line.setPen(theme.red, width=2)
        was, self._sliced = self._sliced, sliced
        if sliced and not was:
            beside = self.width() > 1.8 * self.height()
            self.sheet.ci.layout.addItem(self.slice_axes, *((0, 2) if beside else (1, 0)))
        elif was and not sliced:
            self.sheet.ci.layout.removeItem(self.slice_axes)
            self.slice_axes.setParentItem(self.sheet.ci)
        if sliced and sliced != was:
            other = picture.grid[2 - sliced]
            self.line.setAngle(0 if sliced == 1 else 90)
            self.line.setBounds((other[0], other[-1]))
            self.line.setValue((other[0] + other[-1]) / 2)
        self._draw_slice()

    def _draw_slice(self) -> None:
        if not self._sliced or not self._drawn:
            return
        (picture, theme), along = self._drawn, self._sliced - 1
        index = int(np.abs(picture.grid[1 - along] - self.line.value()).argmin())
        lines = {name: v.take(index, axis=1 - along) for name, v in picture.layers.items()}
        layer = self.layer.currentText()
        mean = lines[layer]
        half = BAND * lines.get(UNCERTAINTY, 0) if layer == VALUE else 0
        series = Series("", picture.grid[along], mean, mean - half, mean + half, np.empty((0, 2)))
        curve = Curve(
            key="",
            subject=picture.subject,
            arguments=picture.arguments,
            elements=(),
            across=picture.axes[along],
            series=(series,),
        )
        self.slice_axes.draw(curve, theme)

    def _draw_slider(self, depth: Depth) -> None:
        name = depth.axis.name
        if name not in self.sliders:
            slider = named(QSlider(Qt.Orientation.Horizontal), name)
            slider.setMaximum(_STEPS)
            slider.setValue(
                round(_STEPS * (depth.value - depth.low) / (depth.high - depth.low or 1))
            )
            slider.valueChanged.connect(self._on_slid)
            self.sliders[name] = QLabel(), slider
            self.sliders[name][0].setMinimumWidth(70)
            for column, widget in enumerate(self.sliders[name]):
                self._slider_rows.addWidget(widget, len(self.sliders), column)
        self.sliders[name][0].setText(f"{axis_html(depth.axis)} = {depth.value:.3g}")

    def _on_slid(self, step: int) -> None:
        assert self._drawn
        for depth in self._drawn[0].depths:
            if depth.axis.name == self.sender().objectName():
                self.cut.emit(depth.axis.name, depth.low + (depth.high - depth.low) * step / _STEPS)
