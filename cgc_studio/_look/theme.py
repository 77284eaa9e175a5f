"""The light and dark themes. "Black" in a diagram is the theme's ink."""

import json
from dataclasses import dataclass, fields
from functools import cache
from string import Template

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from cgc_studio._look.resources import RESOURCES

_FURTHER = ((280, 0.5), (95, 0.4), (325, 0.6), (192, 0.48), (20, 0.3), (55, 0.42), (245, 0.7))
"""Hues and lightnesses that lie between a theme's own colours, for many runs."""


@dataclass(frozen=True, eq=False)
class Theme:
    """Colours by their use."""

    name: str
    paper: QColor
    panel: QColor
    line: QColor
    hover: QColor
    ink: QColor
    muted: QColor
    red: QColor
    blue: QColor
    data: QColor
    """Tables, and what they observe."""
    accent: QColor
    warning: QColor
    error: QColor

    def tint(self, colour: QColor, strength: float) -> QColor:
        """An opaque wash of `colour` on the paper."""
        wash, paper = ((each.redF(), each.greenF(), each.blueF()) for each in (colour, self.paper))
        red, green, blue = (
            strength * a + (1 - strength) * b for a, b in zip(wash, paper, strict=True)
        )
        return QColor.fromRgbF(red, green, blue)

    @property
    def alarm(self) -> QColor:
        """The ground of a caveat."""
        return self.tint(self.error, 0.13)

    def series(self, index: int) -> QColor:
        """The colour of one of several runs or labels."""
        colours = self.red, self.blue, self.data, self.warning, self.ink
        if index < len(colours):
            return colours[index]
        hue, lightness = _FURTHER[(index - len(colours)) % len(_FURTHER)]
        return QColor.fromHslF(hue / 360, 0.62, lightness + 0.14 * (self.name == "dark"))

    def severity(self, severity: str) -> QColor:
        """The colour of a finding."""
        return {"error": self.error, "warning": self.warning}.get(severity, self.muted)


@cache
def load_theme(name: str) -> Theme:
    """The theme of resources/themes/NAME.json."""
    colours = json.loads((RESOURCES / "themes" / f"{name}.json").read_text(encoding="utf-8"))
    return Theme(name, **{use: QColor(colour) for use, colour in colours.items()})


def current_theme() -> Theme:
    """The theme that the application wears."""
    application = QApplication.instance()
    return load_theme((application and application.property("theme")) or "light")


def apply_theme(name: str) -> None:
    """Dress the application. Widgets that keep colours must then be told to restyle."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.property("theme") == name:
        return
    if not application.property("theme"):
        application.setStyle("Fusion")
    application.setProperty("theme", name)
    theme = load_theme(name)
    application.setPalette(_palette(theme))
    words = {field.name: getattr(theme, field.name).name() for field in fields(Theme)[1:]}
    words["chosen"] = theme.tint(theme.accent, 0.18).name()
    words["caution"] = theme.tint(theme.warning, 0.16).name()
    words["alarm"] = theme.alarm.name()
    words["chevron"] = (RESOURCES / "themes" / "chevron.svg").as_posix()
    sheet = (RESOURCES / "themes" / "studio.qss").read_text(encoding="utf-8")
    application.setStyleSheet(Template(sheet).substitute(words))


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(theme.panel, theme.panel)
    for roles, colour in (
        ((role.Base, role.ToolTipBase, role.Button, role.HighlightedText), theme.paper),
        ((role.Window, role.AlternateBase), theme.panel),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), theme.ink),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            palette.setColor(each, colour)
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, theme.tint(theme.muted, 0.6))
    return palette
