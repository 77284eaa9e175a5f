"""A field for a long formula: it wraps like a paragraph, and is entered like a line."""

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QResizeEvent, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

_MOST_LINES, _FRAME = 8, 16
_WRAPPED = Qt.TextFlag.TextWordWrap.value


class FormulaBox(QPlainTextEdit):
    """As tall as its text."""

    returnPressed = Signal()
    editingFinished = Signal()

    def __init__(self) -> None:
        super().__init__(tabChangesFocus=True)
        self.setProperty("role", "formula")
        self.textChanged.connect(self._fit)

    def begin(self) -> None:
        """Take the keyboard: over a right side that is just 0, and else at the end."""
        self.setFocus()
        self.moveCursor(QTextCursor.MoveOperation.End)
        if self.toPlainText().endswith("= 0"):
            self.moveCursor(QTextCursor.MoveOperation.Left, QTextCursor.MoveMode.KeepAnchor)

    def _fit(self) -> None:
        room = QRect(0, 0, self.width() - _FRAME, 0)
        wrapped = self.fontMetrics().boundingRect(room, _WRAPPED, self.toPlainText() + "   ")
        line = self.fontMetrics().lineSpacing()
        self.setFixedHeight(min(max(wrapped.height(), 2 * line), _MOST_LINES * line) + _FRAME)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.returnPressed.emit()
            self.editingFinished.emit()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.editingFinished.emit()
