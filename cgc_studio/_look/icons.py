"""The icons of resources/icons, recoloured to the theme."""

from functools import cache

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from cgc_studio._look.resources import RESOURCES
from cgc_studio._look.theme import Theme, current_theme, load_theme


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
    for size in (20, 40, 128):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result
