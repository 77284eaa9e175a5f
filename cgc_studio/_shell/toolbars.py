"""The toolbars. In a narrow window the drawing tools give way, and Solve stays in reach."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QSizePolicy, QToolBar, QToolButton, QWidget

from cgc_studio._look.widgets import named

_STYLE = Qt.ToolButtonStyle


def toolbar(name: str) -> QToolBar:
    """One that can be neither moved nor hidden."""
    bar = named(QToolBar(name, movable=False), name)
    bar.setIconSize(QSize(20, 20))
    bar.toggleViewAction().setVisible(False)
    return bar


class StepsBar(QObject):
    """From attaching data to Solve, at the right of `tools`; with words while there is room."""

    def __init__(self, window: QMainWindow, tools: QToolBar, steps: Sequence[QAction]) -> None:
        super().__init__(window)
        self._window, self._tools, self._bar = window, tools, toolbar("Steps")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._bar.addWidget(gap)
        self._bar.addActions(steps)
        for button in self._bar.findChildren(QToolButton):
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.solve_button = named(QToolButton(), "solve")
        self.solve_button.setToolButtonStyle(_STYLE.ToolButtonTextBesideIcon)
        self._bar.addWidget(self.solve_button)
        window.addToolBar(self._bar)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            room = self._window.width() - self._tools.sizeHint().width()
            for style in (_STYLE.ToolButtonTextBesideIcon, _STYLE.ToolButtonIconOnly):
                self._bar.setToolButtonStyle(style)
                if self._bar.sizeHint().width() <= room:
                    break
            self._bar.setMinimumWidth(self._bar.sizeHint().width())
        return False
