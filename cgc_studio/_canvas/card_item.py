"""A card of the compact view: an equation, with the values of its constants under it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath

from cgc._algebra.rewriting import join_terms, split_terms
from cgc._algebra.syntax import Syntax
from cgc_studio._canvas.node_item import NodeItem
from cgc_studio._look.notation import Glyphs, Math, formula_math, name_math, row
from cgc_studio._look.pens import stroke, text_font, translucent
from cgc_studio._look.theme import Theme
from cgc_studio._look.typeset import set_line
from cgc_studio._state.elements import Ref
from cgc_studio._state.outline import Card

_SIZE, _SMALL = 19, 15
_WIDEST = 300
"""A longer sum is broken between its terms."""
_MOST_LINES = 8
_PAD, _LEAD, _VALUE_LINE = 10, 5, 19
_VALUE_ROOM = "= −0.0000"


@dataclass(frozen=True, eq=False)
class Face:
    """What is written on a card, centred on the origin. Its size does not depend on any value."""

    frame: QRectF
    math: Math
    ink: QPainterPath
    marks: list[tuple[str, QPainterPath]]
    """The unknowns, each time that they are written."""
    blanks: dict[str, QRectF] = field(default_factory=dict)
    """Where the value of each constant goes."""


@lru_cache(maxsize=1024)
def face_of(card: Card, unknown: frozenset[str], partial: bool, caption: Math | None) -> Face:
    """The names in `unknown` are marked. A `caption` stands before the formula."""

    def written(syntax: Syntax) -> Math:
        return formula_math(syntax, partial, unknown)

    sides = [written(card.left)] if card.right is None else []
    pieces: list[Math] = [*([caption] if caption else []), *sides]
    if card.right is not None:
        sign = Glyphs("≥" if card.sign == ">=" else "=", space=0.25)
        left, right = (_terms(side, written) for side in (card.left, card.right))
        pieces += [*left, row(sign, right[0]), *right[1:]]
    ink, marks, area, y = QPainterPath(), [], QRectF(), 0.0
    ink.setFillRule(Qt.FillRule.WindingFill)
    for index, math in enumerate(_broken(pieces)):
        line = set_line(math, _SIZE)
        x, y = _SIZE * 1.5 * bool(index), y + max(line.ascent, 0.7 * _SIZE)
        ink.addPath(line.path.translated(x, y))
        marks += [(name, path.translated(x, y)) for name, path in line.marks]
        y += max(line.descent, 0.2 * _SIZE)
        area |= QRectF(0, 0, x + line.width, y)
        y += _LEAD
    blanks, x, room = {}, 0.0, QFontMetricsF(text_font(13)).horizontalAdvance(_VALUE_ROOM)
    for name in card.constants:
        line = set_line(name_math(name), _SMALL)
        if x and x + line.width + room > max(area.width(), 0.95 * _WIDEST):
            x, y = 0.0, y + _VALUE_LINE
        marks.append((name, line.path.translated(x, y + 14)))
        blanks[name] = QRectF(x + line.width + 3, y, room, _VALUE_LINE)
        area |= blanks[name]
        x = blanks[name].right() + 6
    shift = -area.center()
    return Face(
        area.translated(shift).adjusted(-_PAD, -_PAD + 2, _PAD, _PAD - 2),
        row(*pieces),
        ink.translated(shift),
        [(name, path.translated(shift)) for name, path in marks],
        {name: blank.translated(shift) for name, blank in blanks.items()},
    )


def _terms(side: Syntax, written: Any) -> list[Math]:
    first, *others = split_terms(side)
    signs = (Glyphs("−" if negative else "+", space=0.2) for negative, _ in others)
    rest = (row(sign, written(term)) for sign, (_, term) in zip(signs, others, strict=True))
    return [written(join_terms([first])), *rest]


def _broken(pieces: list[Math]) -> list[Math]:
    lines: list[list[Math]] = [[]]
    used = 0.0
    for piece in pieces:
        width = set_line(piece, _SIZE).width
        if used > _WIDEST / 4 and used + width > _WIDEST:
            lines.append([])
            used = 1.5 * _SIZE
        lines[-1].append(piece)
        used += width
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [[Glyphs("…")]]
    return [row(*line) for line in lines]


class CardItem(NodeItem):
    """A state has a heavy edge, an unknown law a red one, and any other equation round ends."""

    def __init__(self, ref: Ref, theme: Theme) -> None:
        super().__init__(ref, theme)
        self.role = ""
        self.values: Mapping[str, str] = {}
        self.stale = False
        self.picked: frozenset[str] = frozenset()
        """The constants that are selected."""
        self._face: Face | None = None

    def show_face(self, kind: str, role: str, face: Face) -> None:
        if (kind, role, face) != (self.kind, self.role, self._face):
            self.kind, self.role, self.label, self._face = kind, role, face.math, face
            radius = 14 if role in ("equation", "jump") else 3
            self._outline = QPainterPath()
            self._outline.addRoundedRect(face.frame, radius, radius)
            self.set_frame(face.frame)

    @property
    def constants(self) -> list[str]:
        return list(self._face.blanks) if self._face else []

    def spots(self, constant: str) -> list[QRectF]:
        """Where a constant is written."""
        marks = self._face.marks if self._face else []
        return [p.boundingRect().adjusted(-2, -2, 2, 2) for n, p in marks if n == constant]

    def ref_at(self, place: QPointF) -> Ref:
        for name in self.constants:
            if any(spot.contains(place - self.pos()) for spot in self.spots(name)):
                return Ref("nodes", name)
        return self.ref

    @property
    def is_round(self) -> bool:
        return False

    @property
    def colour(self) -> QColor:
        return self.theme.red if self.role == "law" else super().colour

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        assert self._face
        theme, face = self.theme, self._face
        self.paint_selection(painter, self._outline)
        painter.setPen(stroke(self.colour, 2.4 if self.role in ("state", "law") else 1.3))
        wash = 0.3 if self.lit else 0.1 if self.observed else 0.0
        painter.setBrush(theme.tint(theme.data, wash))
        painter.drawPath(self._outline)
        for spot in (spot for name in self.picked for spot in self.spots(name)):
            painter.fillRect(spot, translucent(theme.accent, 0.25))
        painter.fillPath(face.ink, theme.ink)
        for _, path in face.marks:
            painter.fillPath(path, theme.red)
        painter.setFont(text_font(13))
        for name, blank in face.blanks.items():
            painter.setPen(theme.muted if self.stale or name not in self.values else theme.ink)
            painter.drawText(blank.bottomLeft() - QPointF(0, 5), f"= {self.values.get(name, '?')}")
        self.paint_tags(painter)
        self.paint_badge(painter, self.frame.topRight())
