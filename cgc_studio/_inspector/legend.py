"""What the shapes mean."""

from collections.abc import Collection
from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from cgc_studio._canvas.tools import TOOLS
from cgc_studio._look.icons import icon
from cgc_studio._state.session import Session


class Legend(QWidget):
    """Each shape, its name and its meaning."""

    def __init__(self, session: Session, without: Collection[str] = ()) -> None:
        super().__init__()
        shown = (name for name, tool in TOOLS.items() if tool.meaning and name not in without)
        self._icons = {name: QLabel() for name in shown}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        for row, (name, picture) in enumerate(self._icons.items()):
            words = QLabel(f"<b>{TOOLS[name].title}</b>: {escape(TOOLS[name].meaning)}")
            words.setWordWrap(True)
            grid.addWidget(picture, row, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(words, row, 1)
        self._restyle()
        session.restyled.connect(self._restyle)

    def _restyle(self) -> None:
        for name, picture in self._icons.items():
            picture.setPixmap(icon(name).pixmap(20))
