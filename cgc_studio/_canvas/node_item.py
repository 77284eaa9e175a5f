"""Squares, circles, constraints and jumps."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath

from cgc._diagram.graph import is_helper
from cgc_studio._canvas.item import Item
from cgc_studio._canvas.routing import Body
from cgc_studio._look.notation import Glyphs, Math, Scripts
from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import Theme
from cgc_studio._look.typeset import set_line, typeset
from cgc_studio._state.elements import Ref

_SIDE, _TAG = 40, 15
_BASELINE = 0.26
"""Below the middle of a node, in ems."""
_ROUND = ("tuple", "constraint", "jump")


class NodeItem(Item):
    """A node, as large as its label needs."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme, depth=3)
        self.kind = ""
        self.label: Math | None = None
        self.observed = self.lit = False
        self.tags: tuple[int, ...] = ()
        """The numbers of the tables that observe it, where there are several."""
        self._shown: Any = None
        self._outline = self._glyphs = QPainterPath()

    def present(self, kind: str, label: Math | None, components: int | None) -> None:
        """Take the node's kind, label and size."""
        if (kind, label, components) == self._shown:
            return
        self._shown = kind, label, components
        plain = isinstance(label, Glyphs | Scripts)
        size = 16 if kind == "jump" else 22 if plain else 14 if kind == "tuple" else 17
        glyphs = typeset(label, size) if label else QPainterPath()
        # What a large helper holds can be read from its arrows.
        widest = 48 if kind == "tuple" else 112
        if is_helper(self.ref.name) and kind != "jump" and glyphs.boundingRect().width() > widest:
            label, glyphs = None, QPainterPath()
        if label and plain:
            # Names share a baseline, whatever their ascenders and descenders.
            line = set_line(label, size).path
            glyphs = line.translated(-line.boundingRect().center().x(), _BASELINE * size)
        self.kind, self.label, self._glyphs = kind, label, glyphs
        ink = glyphs.boundingRect()
        width, height = max(_SIDE, ink.width() + 16), max(_SIDE, ink.height() + 14)
        if label is None:
            width = height = 24
        elif kind == "tuple":
            width = height = max(_SIDE, ink.width() + 12)
        elif kind in ("constraint", "jump"):
            width, height = width + 6, 32
        frame = QRectF(-width / 2, -height / 2, width, height)
        radius = height / 2 if kind in _ROUND else 0
        self._outline = QPainterPath()
        self._outline.addRoundedRect(frame, radius, radius)
        self.set_frame(frame)

    @property
    def colour(self) -> QColor:
        """Ink, blue or red."""
        colours = {"random": self.theme.blue, "constant": self.theme.red}
        return colours.get(self.kind, self.theme.ink)

    @property
    def is_round(self) -> bool:
        return self.kind in _ROUND

    def body(self) -> Body:
        return replace(super().body(), round=self.is_round)

    def paint_tags(self, painter: QPainter) -> None:
        """Along the lower edge, as many as it has room for."""
        for place, number in enumerate(self.tags[: 1 + int(self.frame.width() // _TAG)]):
            self.paint_tag(painter, self.frame.bottomLeft() + QPointF(_TAG * place, 1), number)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        theme, colour = self.theme, self.colour
        self.paint_selection(painter, self._outline)
        fill = theme.tint(theme.data, 0.1) if self.observed else theme.paper
        # Red is heavy and blue is filled, so that neither relies on its hue.
        if self.kind == "random":
            fill = theme.tint(theme.blue, 0.16)
        painter.setPen(stroke(colour, 2.6 if self.kind == "constant" else 1.5))
        painter.setBrush(theme.data if self.lit else fill)
        if (self._shown[2] or 1) > 1:
            painter.drawPath(self._outline.translated(4, -4))
        painter.drawPath(self._outline)
        painter.fillPath(self._glyphs, theme.paper if self.lit else colour)
        self.paint_tags(painter)
        self.paint_badge(painter, self.frame.topRight())
