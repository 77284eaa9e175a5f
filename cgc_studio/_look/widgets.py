"""Small widgets that the style sheet knows."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QLayout,
    QPushButton,
    QWidget,
)

AnyObject = TypeVar("AnyObject", bound=QObject)
AnyBox = TypeVar("AnyBox", bound=QBoxLayout)


def named(thing: AnyObject, name: str) -> AnyObject:
    """Give it the name by which the style sheet, the saved layout or a screen reader knows it."""
    thing.setObjectName(name)
    if isinstance(thing, QWidget):
        thing.setAccessibleName(name)
    return thing


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """Plain text: a name that looks like markup stays a name."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def set_look(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def button(text: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setObjectName(text.rstrip("…"))
    widget.clicked.connect(lambda: action())
    return widget


def closing_buttons(dialog: QDialog, words: str) -> tuple[QDialogButtonBox, QPushButton]:
    """Cancel, and a button with these words that accepts the dialog: the pair, and the latter."""
    standard = QDialogButtonBox.StandardButton
    pair = QDialogButtonBox(standard.Ok | standard.Cancel)
    pair.button(standard.Ok).setText(words)
    pair.accepted.connect(dialog.accept)
    pair.rejected.connect(dialog.reject)
    return pair, pair.button(standard.Ok)


def set_choices(box: QComboBox, choices: list[str]) -> None:
    """Offer these, keeping the present choice if it is among them. Sends no signal."""
    if choices != [box.itemText(index) for index in range(box.count())]:
        present = box.currentText()
        box.blockSignals(True)
        box.clear()
        box.addItems(choices)
        box.setCurrentIndex(max(0, box.findText(present)))
        box.blockSignals(False)


def packed(
    box: AnyBox, *parts: QWidget | QLayout | None, margin: int = 0, spacing: int = 6
) -> AnyBox:
    """Fill a layout. None is a stretch."""
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box
