"""The icons of resources/icons, recoloured to the theme."""

from functools import cache
from itertools import product

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from cgc_studio._look.resources import RESOURCES
from cgc_studio._look.theme import Theme, current_theme, load_theme

_MODES = {QIcon.Mode.Normal: 1.0, QIcon.Mode.Disabled: 0.3}


def icon(name: str) -> QIcon:
    """The icon NAME.svg in the current theme."""
    return _render(name, current_theme())


@cache
def _render(name: str, theme: Theme) -> QIcon:
    source = (RESOURCES / "icons" / f"{name}.svg").read_text(encoding="utf-8")
    # Icons are drawn in the light theme's colours.
    for use in ("ink", "red", "blue", "data", "warning", "error", "muted", "paper"):
        source = source.replace(
            getattr(load_theme("light"), use).name(), getattr(theme, use).name()
        )
    renderer = QSvgRenderer(QByteArray(source.encode()))
    result = QIcon()
    sizes = (32, 128) if name == "cgc-studio" else (20, 40)
    for size, (mode, opacity) in product(sizes, _MODES.items()):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setOpacity(opacity)
            renderer.render(painter)
        result.addPixmap(pixmap, mode)
    return result
