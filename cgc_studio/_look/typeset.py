"""Mathematics as glyph outlines, which scale freely and export without fonts."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QFont,
    QFontDatabase,
    QFontMetricsF,
    QPainterPath,
    QPainterPathStroker,
    QTransform,
)

from cgc_studio._look.notation import (
    Cases,
    Fenced,
    Fraction,
    Glyphs,
    Marked,
    Math,
    Root,
    Row,
    Scripts,
)

_SERIFS = ("STIX Two Text", "Times New Roman", "Liberation Serif", "Nimbus Roman", "DejaVu Serif")
_EM = 100
"""Glyphs are taken at this size, where hinting does not show, and scaled."""
_AXIS, _RULE = 0.25, 0.045
"""The height of a fraction's bar and its thickness, in ems."""


@dataclass(frozen=True)
class _Box:
    """An outline with its origin at the left end of the baseline."""

    path: QPainterPath
    width: float
    ascent: float
    descent: float
    marks: tuple[tuple[str, QPainterPath], ...] = ()
    """The outlines of marked names, which `path` leaves out."""


@lru_cache(maxsize=4096)
def typeset(math: Math, size: float) -> QPainterPath:
    """The outline of `math` at `size` pixels to the em, centred on the origin. Do not change it."""
    path = _box(math, size).path
    return path.translated(-path.boundingRect().center())


@lru_cache(maxsize=4096)
def set_line(math: Math, size: float) -> _Box:
    """`math` on its baseline, with its marked names apart. Do not change it."""
    return _box(math, size)


@cache
def _font(italic: bool) -> QFont:
    installed = {family.split(" [")[0] for family in QFontDatabase.families()}
    font = QFont(next((family for family in _SERIFS if family in installed), "serif"))
    font.setStyleHint(QFont.StyleHint.Serif)
    font.setPixelSize(_EM)
    font.setItalic(italic)
    return font


def _joined(width: float, *placed: tuple[_Box, float, float]) -> _Box:
    """One box of several, each moved right and down."""
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for box, x, y in placed:
        path.addPath(box.path.translated(x, y))
    ascent = max((box.ascent - y for box, _, y in placed), default=0.0)
    descent = max((box.descent + y for box, _, y in placed), default=0.0)
    marks = tuple((name, p.translated(x, y)) for box, x, y in placed for name, p in box.marks)
    return _Box(path, width, ascent, descent, marks)


def _side_by_side(*boxes: _Box) -> _Box:
    x, placed = 0.0, []
    for box in boxes:
        placed.append((box, x, 0.0))
        x += box.width
    return _joined(x, *placed)


def _rule(width: float, size: float) -> _Box:
    path = QPainterPath()
    path.addRect(QRectF(0, -_RULE * size / 2, width, _RULE * size))
    return _Box(path, width, 0.0, 0.0)


def _glyphs(glyphs: Glyphs, size: float) -> _Box:
    font, scale, space = _font(glyphs.italic), size / _EM, glyphs.space * size
    path = QPainterPath()
    path.addText(QPointF(), font, glyphs.text)
    path = QTransform.fromScale(scale, scale).map(path)
    ink = path.boundingRect()
    # An italic f leans out of its cell on both sides.
    left = space + 0.6 * max(0.0, -ink.left())
    advance = max(QFontMetricsF(font).horizontalAdvance(glyphs.text) * scale, ink.right())
    return _Box(path.translated(left, 0), left + advance + space, -ink.top(), ink.bottom())


def _stretched(sign: str, top: float, bottom: float, size: float) -> _Box:
    """The glyph made tall enough to reach from `top` to `bottom`."""
    box = _glyphs(Glyphs(sign), size)
    scale = (bottom - top) / max(box.ascent + box.descent, 1e-9)
    path = QTransform(1, 0, 0, scale, 0, top + scale * box.ascent).map(box.path)
    return _Box(path, box.width, -top, bottom)


def _box(math: Math, size: float) -> _Box:
    match math:
        case Glyphs():
            return _glyphs(math, size)
        case Marked(inner, name):
            body = _box(inner, size)
            return replace(body, path=QPainterPath(), marks=((name, body.path),))
        case Row(parts):
            return _side_by_side(*(_box(part, size) for part in parts))
        case Fraction(over, under):
            top, bottom = _box(over, 0.85 * size), _box(under, 0.85 * size)
            width, gap, axis = max(top.width, bottom.width) + 0.3 * size, 0.14 * size, _AXIS * size
            return _joined(
                width,
                (top, (width - top.width) / 2, -axis - gap - top.descent),
                (_rule(width - 0.14 * size, size), 0.07 * size, -axis),
                (bottom, (width - bottom.width) / 2, -axis + gap + bottom.ascent),
            )
        case Scripts(base, sub, sup):
            body = _box(base, size)
            placed = [(body, 0.0, 0.0)]
            if sub is not None:
                tuck = 0.12 if isinstance(base, Glyphs) and base.text[-1:] in "VTFPWYf" else 0.0
                placed.append((_box(sub, 0.68 * size), body.width - tuck * size, 0.2 * size))
            if sup is not None:
                raised = _box(sup, 0.68 * size)
                lift = max(0.4 * size, body.ascent - 0.3 * size, raised.descent + 0.2 * size)
                placed.append((raised, body.width + 0.03 * size, -lift))
            return _joined(max(x + box.width for box, x, _ in placed), *placed)
        case Fenced(inner, fences):
            body = _box(inner, size)
            high, low = -max(body.ascent, 0.72 * size), max(body.descent, 0.22 * size)
            left, right = (_stretched(sign, high, low, size) for sign in fences)
            return _side_by_side(left, body, right)
        case Root(inner):
            return _rooted(_box(inner, size), size)
        case Cases(lines):
            return _cases([(_box(a, 0.85 * size), _box(b, 0.85 * size)) for a, b in lines], size)


def _cases(lines: list[tuple[_Box, _Box]], size: float) -> _Box:
    indent = max(value.width for value, _ in lines) + 0.7 * size
    y, placed = 0.0, []
    for value, condition in lines:
        y += max(value.ascent, condition.ascent, 0.6 * size)
        placed += [(value, 0.0, y), (condition, indent, y)]
        y += max(value.descent, condition.descent, 0.1 * size) + 0.2 * size
    top, width = -y / 2 - _AXIS * size, indent + max(condition.width for _, condition in lines)
    body = _joined(width, *((box, x, down + top + 0.1 * size) for box, x, down in placed))
    return _side_by_side(_stretched("{", top, top + y, size), body)


def _rooted(body: _Box, size: float) -> _Box:
    top, bottom = -max(body.ascent, 0.55 * size) - 0.16 * size, max(body.descent, 0.06 * size)
    indent = 0.56 * size
    line = QPainterPath(QPointF(0.04 * size, bottom - 0.34 * size))
    line.lineTo(0.14 * size, bottom - 0.42 * size)
    line.lineTo(0.29 * size, bottom)
    line.lineTo(0.5 * size, top)
    line.lineTo(indent + body.width + 0.06 * size, top)
    stroker = QPainterPathStroker()
    stroker.setWidth(_RULE * size)
    sign = _Box(stroker.createStroke(line), indent, -top, bottom)
    return _joined(indent + body.width + 0.12 * size, (sign, 0.0, 0.0), (body, indent, 0.0))
