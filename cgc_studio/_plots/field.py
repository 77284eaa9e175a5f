"""A quantity over a plane: a heat map with a colour bar, sensors, a slice, and sliders."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from cgc_studio._look.theme import Theme
from cgc_studio._look.widgets import named, packed, set_choices
from cgc_studio._plots.axes import Axes, Sheet, axis_html
from cgc_studio._plots.colour_bar import ColourBar
from cgc_studio._plots.curve import CurveAxes
from cgc_studio._plots.overlays import MeshLines, Streamlines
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
_FEW, _MANY = 100, 400
"""Sensors. Up to the first they are large dots, and beyond the second faint specks."""
_LEFT = 50
"""About the width of the upright axis."""
_LOWEST = 70
"""Pixels. A map that would be lower than this is stretched."""


@cache
def _shades(layer: str) -> np.ndarray:
    names = {VALUE: "viridis", UNCERTAINTY: "magma", BOUND: "magma"}
    colours = pg.colormap.get(names[layer]) if layer in names else pg.ColorMap(None, _DIVERGING)
    return colours.getLookupTable(nPts=256)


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
        self.mesh, self.flow = MeshLines(), Streamlines()
        for item in (self.image, self.mesh, self.flow, self._rims, self.sensors, self.line):
            self.axes.view.addItem(item, ignoreBounds=True)
        self.sheet.addItem(self.axes)
        self.sheet.addItem(self.bar)
        # Or the layout would shrink to the map's limits, and leave no room for a slice.
        self.sheet.ci.setMaximumSize(1e6, 1e6)
        # The scene owns it even while it is hidden, so that it goes when the plot goes.
        self.slice_axes.setParentItem(self.sheet.ci)
        self.layer, self.slicing = QComboBox(), QComboBox()
        self.shows_mesh = QCheckBox("Mesh")
        self.shows_mesh.setToolTip("Show the boxes into which the solver cut the domain")
        self.shows_mesh.toggled.connect(self._redraw)
        self.controls: list[QWidget] = [self.shows_mesh, self.layer, self.slicing]
        self.sliders: dict[str, tuple[QLabel, QSlider]] = {}
        self._slider_rows = QGridLayout()
        self._slider_rows.setContentsMargins(6, 0, 6, 0)
        packed(QVBoxLayout(self), self.sheet, self._slider_rows, spacing=0)
        self._drawn: tuple[Field, Theme] | None = None
        self._sliced, self._beside, self._wanted_layer = 0, False, VALUE
        self.layer.textActivated.connect(self._want_layer)
        for box, name in ((self.layer, "Layer"), (self.slicing, "Slice")):
            box.setAccessibleName(name)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.setMinimumWidth(60)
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
        self.shows_mesh.setVisible(len(picture.boxes) > 0)
        self.flow.draw(picture.streamlines)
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
        if layer not in (VALUE, UNCERTAINTY, BOUND):
            low, high = min(low, -high), max(-low, high)
        levels = low, high if high > low else low + (abs(low) or 1) * 1e-6
        area = QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0])
        self.sheet.setBackground(theme.paper)
        self.image.setImage(values, levels=levels, lut=_shades(layer))
        self.image.setRect(area)
        self.bar.draw(_shades(layer), levels, theme)
        is_meshed = self.shows_mesh.isChecked() or not picture.is_final
        self.mesh.draw(picture.boxes[: None if is_meshed else 0])
        self._draw_sensors(picture.sensors[:, :2])
        self._place_slice()
        self._shape_map()
        if not self.axes.touched:
            self.axes.view.setRange(area, padding=0.02)
        self.axes.dress(theme, *picture.axes)

    def _draw_sensors(self, places: np.ndarray) -> None:
        if len(places) > _MANY:
            self._rims.clear()
            self.sensors.setData(pos=places, brush="#ffffff70", size=1.5)
        else:
            size = 5 if len(places) <= _FEW else 2.5
            self._rims.setData(pos=places, brush="w", size=1.4 * size)
            self.sensors.setData(pos=places, brush=_SENSOR, size=size)

    def _shape_map(self) -> None:
        """A map that is to scale gets a frame of its own shape, and no empty stretch of axis."""
        if not self._drawn:
            return
        shape, below = self._drawn[0].shape, self.axes.bottom.maximumHeight()
        width, height = self.sheet.width() - self.bar.maximumWidth(), self.sheet.height()
        if shape and self._sliced and self._beside:
            width /= 2
        if shape and (width - _LEFT) * shape < _LOWEST:
            shape = None
        self.axes.view.setAspectLocked(shape is not None)
        # Qt takes a negative size for no limit.
        tallest = (width - _LEFT) * shape + below if shape else -1
        widest = max(height - below, 40) / shape + _LEFT if shape and not self._sliced else -1
        self.axes.setMaximumSize(widest, tallest)
        self.bar.setMaximumHeight(tallest)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._shape_map()

    def _place_slice(self) -> None:
        assert self._drawn
        (picture, theme), sliced = self._drawn, self.slicing.currentIndex()
        self.line.setVisible(sliced > 0)
        self.slice_axes.setVisible(sliced > 0)
        self.line.setPen(theme.red, width=2)
        was, self._sliced = self._sliced, sliced
        if sliced and not was:
            self._beside = self.width() > 1.8 * self.height()
            self.sheet.ci.layout.addItem(self.slice_axes, *((0, 2) if self._beside else (1, 0)))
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
