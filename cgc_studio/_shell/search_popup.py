"""Type a few letters and choose from a list: the command palette, and quick add."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QIcon, QKeyEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from cgc_studio._look.widgets import packed


@dataclass(frozen=True)
class Offer:
    words: str
    icon: QIcon
    take: Callable[[], object]


class SearchPopup(QFrame):
    """`offers` gives the list for what has been typed."""

    def __init__(self, parent: QWidget, prompt: str, offers: Callable[[str], list[Offer]]) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.setObjectName("popup")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._offers = offers
        self._listed: list[Offer] = []
        self.line, self.list = QLineEdit(placeholderText=prompt), QListWidget()
        self.list.setFrameShape(QFrame.Shape.NoFrame)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        packed(QVBoxLayout(self), self.line, self.list, margin=8)
        self.line.installEventFilter(self)
        self.line.textChanged.connect(self._filter)
        self.line.returnPressed.connect(self._take)
        self.list.itemClicked.connect(self._take)
        self._filter("")
        self.resize(460, 310)
        top = parent.mapToGlobal(parent.rect().topLeft())
        self.move(top.x() + (parent.width() - self.width()) // 2, top.y() + 30)
        self.show()
        self.line.setFocus()

    def _filter(self, text: str) -> None:
        self._listed = self._offers(text.strip())
        self.list.clear()
        for offer in self._listed:
            self.list.addItem(QListWidgetItem(offer.icon, offer.words))
        self.list.setCurrentRow(0)

    def _take(self) -> None:
        if self._listed:
            offer = self._listed[self.list.currentRow()]
            self.close()
            offer.take()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            return QApplication.sendEvent(self.list, event)
        return False
