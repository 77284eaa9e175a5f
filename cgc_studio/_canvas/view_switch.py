"""The two buttons in the canvas's corner that choose how the document is drawn."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QWidget

from cgc_studio._look.widgets import named, packed

_VIEWS = {
    True: ("Compact", "A card for each equation (M)"),
    False: ("Full", "Every variable, constant and arrow, as in the paper (M)"),
}


class ViewSwitch(QFrame):
    def __init__(self, parent: QWidget, choose: Callable[[bool], None]) -> None:
        super().__init__(parent)
        self.setObjectName("switch")
        self.buttons: dict[bool, QToolButton] = {}
        for compact, (title, tip) in _VIEWS.items():
            button = named(QToolButton(), title)
            button.setText(title)
            button.setCheckable(True)
            button.setAutoExclusive(True)
            button.setToolTip(tip)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(partial(lambda compact, _=False: choose(compact), compact))
            self.buttons[compact] = button
        packed(QHBoxLayout(self), *self.buttons.values(), margin=1, spacing=0)
