"""What all things on the canvas share."""

from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsItem

from cgc_studio._canvas.routing import Bezier, Body
from cgc_studio._look.pens import stroke, text_font, translucent
from cgc_studio._look.theme import Theme
from cgc_studio._state.elements import Ref

_MARGIN = 12


def point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)


def curve_path(curve: Bezier) -> QPainterPath:
    path = QPainterPath(point(curve[0]))
    path.cubicTo(*map(point, curve[1:]))
    return path


class Item(QGraphicsItem):
    """Shows one element. The view's gestures take the mouse, and the scene sets the state."""

    def __init__(self, ref: Ref, theme: Theme, depth: float) -> None:
        super().__init__()
        self.ref, self.theme = ref, theme
        self.chosen = False
        self.severity: str | None = None
        self.frame = QRectF()
        self._bounds = QRectF()
        self.setZValue(depth)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def set_frame(self, frame: QRectF) -> None:
        """Say what the item covers, and have it painted again."""
        self.prepareGeometryChange()
        self.frame = frame
        self._bounds = frame.adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)
        self.update()

    def set_state(self, **state: Any) -> None:
        """Set attributes that change the look but not the size."""
        if any(getattr(self, name) != value for name, value in state.items()):
            for name, value in state.items():
                setattr(self, name, value)
            self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def is_at(self, place: QPointF, slop: float) -> bool:
        """Whether a click at this place in the scene is meant for the item."""
        return self.frame.adjusted(-2, -2, 2, 2).contains(place - self.pos())

    def ref_at(self, place: QPointF) -> Ref:
        """What a click at this place in the scene selects."""
        return self.ref

    def body(self) -> Body:
        """The outline at which arrows stop."""
        centre, size = self.pos() + self.frame.center(), self.frame.size() / 2
        return Body(complex(centre.x(), centre.y()), complex(size.width(), size.height()))

    def paint_selection(self, painter: QPainter, path: QPainterPath) -> None:
        """A halo along `path`, if the item is selected."""
        if self.chosen:
            painter.strokePath(path, stroke(translucent(self.theme.accent, 0.33), 9))

    def paint_tag(self, painter: QPainter, centre: QPointF, number: int) -> None:
        """The number of a table, on its card and on each variable that it observes."""
        painter.setPen(stroke(self.theme.paper, 1))
        painter.setBrush(self.theme.data)
        painter.drawEllipse(centre, 7.5, 7.5)
        painter.setFont(text_font(10, bold=True))
        box = QRectF(centre - QPointF(8, 8), centre + QPointF(8, 8))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))

    def paint_badge(self, painter: QPainter, centre: QPointF) -> None:
        """As in Findings: an exclamation mark for a warning, and a cross for an error."""
        if self.severity in ("error", "warning"):
            painter.setPen(stroke(self.theme.paper, 1.5))
            painter.setBrush(self.theme.severity(self.severity))
            painter.drawEllipse(centre, 8, 8)
            painter.setPen(stroke(self.theme.paper, 2))
            if self.severity == "error":
                for arm in (QPointF(2.8, 2.8), QPointF(2.8, -2.8)):
                    painter.drawLine(centre - arm, centre + arm)
            else:
                painter.drawLine(centre + QPointF(0, -3.8), centre + QPointF(0, 0.6))
                painter.drawPoint(centre + QPointF(0, 3.8))
