"""A glance at the points that a link generates."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from cgc._diagram.document import Link
from cgc_studio._look.pens import stroke, translucent
from cgc_studio._look.theme import current_theme
from cgc_studio._state.session import Session

_MOST = 3000


class PointsPreview(QWidget):
    """In their first two coordinates, with their normals, over the other links' points."""

    def __init__(self, session: Session, link: str) -> None:
        super().__init__()
        self._session, self._name = session, link
        self.setFixedHeight(190)

    def points(self) -> tuple[list[str], dict[str, np.ndarray]]:
        """The coordinates shown, and each generated link's points in them as x + iy."""
        links: list[Link] = [link for link in self._session.document.diagram.links if link.domain]
        tables = {link.name: self._session.data.table(link.name) for link in links}
        own = tables.get(self._name)
        if own is None:
            return [], {}
        given = next(link.values for link in links if link.name == self._name)
        axes = [c for c in own if c not in given and not (c[0] == "n" and c[1:] in own)]
        axes = sorted(axes, key=lambda name: name == "t" and len(axes) > 2)[:2]
        return axes, {
            name: _plane([table[axis] for axis in axes])
            for name, table in tables.items()
            if table is not None and set(axes) <= set(table)
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        axes, clouds = self.points()
        if not axes:
            return
        theme, everything = current_theme(), np.concatenate(list(clouds.values()))
        low = complex(everything.real.min(), everything.imag.min())
        span = complex(np.ptp(everything.real), np.ptp(everything.imag))
        room = QRectF(self.rect()).adjusted(14, 14, -14, -32)
        across, up = room.width() / (span.real or 1), room.height() / (span.imag or 1)
        # A shape keeps its proportions, unless its axes are clearly of different kinds.
        if span.imag and 0.2 < across / up < 5:
            across = up = min(across, up)

        def placed(point: complex) -> QPointF:
            offset = point - low - span / 2
            return room.center() + QPointF(across * offset.real, -up * offset.imag)

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.paper)
            for name in sorted(clouds, key=self._name.__eq__):
                own = name == self._name
                painter.setPen(
                    stroke(theme.data if own else translucent(theme.muted, 0.4), 2 + own)
                )
                painter.drawPoints([placed(point) for point in clouds[name]])
            table = self._session.data.table(self._name)
            if table is not None and all(f"n{axis}" in table for axis in axes):
                painter.setPen(stroke(translucent(theme.data, 0.6), 0.8))
                normals = _plane([table[f"n{axis}"] for axis in axes])
                for point, normal in zip(clouds[self._name], 7 * normals, strict=True):
                    start = placed(point)
                    painter.drawLine(QLineF(start, start + QPointF(normal.real, -normal.imag)))
            ends = zip(axes, (low.real, low.imag), (span.real, span.imag), strict=False)
            caption = ",  ".join(f"{axis} {a:.2g} to {a + size:.2g}" for axis, a, size in ends)
            painter.setPen(theme.muted)
            bottom = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
            painter.drawText(self.rect().adjusted(0, 0, 0, -3), bottom, caption)


def _plane(columns: list[np.ndarray]) -> np.ndarray:
    points = columns[0] + 1j * (columns[1] if len(columns) > 1 else 0)
    if len(points) > _MOST:
        return np.random.default_rng(0).choice(points, _MOST, replace=False)
    return points
