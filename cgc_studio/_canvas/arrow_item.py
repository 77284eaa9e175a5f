"""Black, red and blue arrows."""

from typing import Any

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath, QPainterPathStroker

from cgc_studio._canvas.item import Item, curve_path, point
from cgc_studio._canvas.routing import Bezier, point_on
from cgc_studio._look.notation import Glyphs, Math, Scripts
from cgc_studio._look.pens import stroke, text_font, translucent
from cgc_studio._look.theme import Theme
from cgc_studio._look.typeset import typeset
from cgc_studio._state.elements import Ref


def is_near(path: QPainterPath, place: QPointF, slop: float) -> bool:
    """Whether a place is within `slop` of a line."""
    stroker = QPainterPathStroker()
    stroker.setWidth(2 * slop)
    return stroker.createStroke(path).contains(place)


def arrow_paths(curve: Bezier) -> tuple[QPainterPath, QPainterPath]:
    """The shaft, and a swept-back head like TikZ's stealth."""
    tip = curve[3]
    back = point_on(curve, 1 - min(0.5, 8 / (abs(tip - curve[0]) + 40))) - tip
    back /= abs(back) or 1
    head = QPainterPath(point(tip))
    for control, end in ((6 + 1.3j, 12 + 4.6j), (8, 12 - 4.6j), (6 - 1.3j, 0)):
        head.quadTo(point(tip + back * control), point(tip + back * end))
    return curve_path((curve[0], curve[1], curve[2] + 5 * back, tip + 8 * back)), head


class ArrowItem(Item):
    """An arrow and its label, in the scene's coordinates."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=2)
        self.source = self.target = ""
        """The nodes or the cards at its ends."""
        self.colour = "ink"
        """The name of a colour of the theme."""
        self.label: Math | None = None
        self.curve: Bezier = (0j, 0j, 0j, 0j)
        self.label_centre = 0j
        self.activation: tuple[float, bool] | None = None
        """The energy of its function, and whether that is idle."""
        self._tag = QRectF()
        self._shaft = self._head = self._glyphs = QPainterPath()

    def glyphs(self) -> QPainterPath:
        """The label, centred on the origin."""
        size = 20 if isinstance(self.label, Glyphs | Scripts) else 17
        return typeset(self.label, size) if self.label else QPainterPath()

    def follow(self, curve: Bezier, label_centre: complex) -> None:
        """Take a route."""
        self.curve, self.label_centre = curve, label_centre
        self._shaft, self._head = arrow_paths(curve)
        self._glyphs = self.glyphs().translated(point(label_centre))
        line = self._shaft.boundingRect().adjusted(-2, -2, 2, 2)
        self._tag = QRectF()
        if self.activation:
            size = QFontMetricsF(text_font(11)).size(0, self._energy()) + QSizeF(8, 0)
            self._tag = QRectF(QPointF(), size)
            place, taken = point_on(curve, 0.45), self._glyphs.boundingRect().adjusted(-2, -2, 2, 2)
            self._tag.moveCenter(point(place))
            away = (place - label_centre) / (abs(place - label_centre) or 1) or 1j
            while self._tag.intersects(taken):
                self._tag.translate(point(away))
        self.set_frame(line | self._head.boundingRect() | self._glyphs.boundingRect() | self._tag)

    def set_activation(self, activation: tuple[float, bool] | None) -> None:
        if activation != self.activation:
            self.activation = activation
            self.follow(self.curve, self.label_centre)

    def _energy(self) -> str:
        assert self.activation
        energy = self.activation[0]
        return f"{energy:.0f}" if 10 <= energy < 1e4 else f"{round(energy, 2):.2g}"

    def is_at(self, place: QPointF, slop: float) -> bool:
        on_label = self._glyphs.boundingRect().adjusted(-3, -3, 3, 3).contains(place)
        return (on_label and self.label is not None) or is_near(self._shaft, place, slop)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        colour = getattr(self.theme, self.colour)
        if self.activation and self.activation[1]:
            colour = self.theme.tint(colour, 0.4)
        if self.chosen and self.ref.kind == "nodes":
            colour = self.theme.accent
        else:
            self.paint_selection(painter, self._shaft)
        painter.strokePath(self._shaft, stroke(colour, 2.4 if self.colour == "red" else 1.4))
        painter.fillPath(self._head, colour)
        if self.label:
            behind = self._glyphs.boundingRect().adjusted(-1, -1, 1, 1)
            painter.fillRect(behind, translucent(self.theme.paper, 0.85))
            painter.fillPath(self._glyphs, colour)
        if self.activation:
            painter.setPen(stroke(colour, 1))
            painter.setBrush(self.theme.paper)
            painter.drawRoundedRect(self._tag, 6, 6)
            painter.setPen(self.theme.ink)
            painter.setFont(text_font(11))
            painter.drawText(self._tag, Qt.AlignmentFlag.AlignCenter, self._energy())
        self.paint_badge(painter, point(point_on(self.curve, 0.25)))
