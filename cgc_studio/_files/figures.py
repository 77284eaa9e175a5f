"""The diagram and the plots as PNG, SVG or PDF, always in the light theme."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter, QTextDocument
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from cgc._export.caveat import Caveat
from cgc_studio._canvas.scene import Scene
from cgc_studio._look.caveats import caveat_html, paint_stamp
from cgc_studio._look.theme import load_theme
from cgc_studio._solving.pictures import Picture

KINDS = {".png": "PNG image", ".svg": "SVG drawing", ".pdf": "PDF"}

DPI = 96
_MOST_PIXELS = 8000
_CELL, _TITLE = QSize(332, 250), 26


@dataclass(frozen=True)
class Figure:
    """Something to paint, from the origin."""

    size: QSize
    paint: Callable[[QPainter], None]

    def image(self, scale: float) -> QImage:
        """At `scale` pixels to a unit."""
        scale = min(scale, _MOST_PIXELS / max(self.size.width(), self.size.height()))
        image = QImage(self.size * scale, QImage.Format.Format_RGB32)
        image.fill(Qt.GlobalColor.white)
        self._paint_on(image, scale)
        image.setDotsPerMeterX(round(DPI * scale / 0.0254))
        image.setDotsPerMeterY(image.dotsPerMeterX())
        return image

    def encoded(self, suffix: str, scale: float = 2.0) -> bytes:
        """The content of a file of one of KINDS."""
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        if suffix == ".png":
            self.image(scale).save(buffer, "PNG")  # type: ignore[call-overload]
        elif suffix == ".svg":
            drawing = QSvgGenerator()
            drawing.setOutputDevice(buffer)
            drawing.setResolution(DPI)
            drawing.setSize(self.size)
            drawing.setViewBox(QRectF(0, 0, self.size.width(), self.size.height()))
            self._paint_on(drawing)
        else:
            page = QPdfWriter(buffer)
            page.setResolution(DPI)
            page.setPageSize(QPageSize(QSizeF(self.size) / DPI, QPageSize.Unit.Inch))
            page.setPageMargins(QMarginsF())
            self._paint_on(page)
        return bytes(buffer.data().data())

    def _paint_on(self, device: QPaintDevice, scale: float = 1.0) -> None:
        with QPainter(device) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            self.paint(painter)


def diagram_figure(scene: Scene) -> Figure:
    """All that a scene shows."""
    area = scene.extent().adjusted(-4, -4, 4, 4)
    target = area.translated(-area.topLeft())
    return Figure(area.size().toSize(), lambda painter: scene.render(painter, target, area))


def plots_figure(
    pictures: Sequence[Picture],
    parent: QWidget,
    caveat: Caveat | None = None,
    size: QSize | None = None,
    overlay: Callable[[Picture], Picture | None] = lambda _: None,
) -> Figure:
    """The plots in a grid, below any caveat. Their widgets live under the unseen `parent`."""
    from cgc_studio._plots.card import Card

    cell = QSize(_CELL.width() * 3 // 2, _CELL.height() * 3 // 2)
    cell = cell if len(pictures) == 1 or any(p.columns > 1 for p in pictures) else _CELL
    cell = size or cell
    columns = min(len(pictures), max(1, 1000 // cell.width()))
    parent.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    theme = load_theme("light")
    cards = [Card(picture, parent) for picture in pictures]
    for card in cards:
        card.resize(cell)
        card.plot.sheet.set_caveat(caveat)
        card.draw(card.picture, theme, overlay(card.picture))
    parent.show()
    heading = QTextDocument()
    heading.setHtml(caveat_html(caveat, theme))
    heading.setTextWidth(columns * cell.width())
    top = math.ceil(heading.size().height()) if caveat else 0

    def paint(painter: QPainter) -> None:
        if caveat:
            heading.drawContents(painter)
        for index, card in enumerate(cards):
            row, column = divmod(index, columns)
            painter.save()
            painter.translate(column * cell.width(), top + row * cell.height())
            title = QTextDocument()
            title.setHtml(card.title.text())
            title.drawContents(painter)
            area = QRectF(0, _TITLE, cell.width(), cell.height() - _TITLE)
            card.plot.sheet.paint_figure(painter, area)
            if caveat:
                paint_stamp(painter, area, caveat, theme)
            painter.restore()

    rows = math.ceil(len(cards) / columns)
    return Figure(QSize(columns * cell.width(), top + rows * cell.height()), paint)
