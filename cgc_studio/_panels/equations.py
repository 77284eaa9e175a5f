"""The equations: the document as text. Each view edits the other as one types."""

import re
from contextlib import suppress

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import (
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QTextEdit, QVBoxLayout, QWidget

from cgc._diagram.document import Diagram
from cgc._diagram.known import known_tables
from cgc._diagram.notation import element_lines
from cgc._errors import InputError
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import label, packed
from cgc_studio._state.data import UNREAD
from cgc_studio._state.session import Session

_EXAMPLE = "Type equations, such as\n\nunknown f(x), a\ny = a*x + f"
_BEHIND = "The text is kept as it is, and the canvas follows once it can be read."


class _Colours(QSyntaxHighlighter):
    """The canvas's colours: red for what is unknown, and blue for what is random."""

    def __init__(self, text: QTextDocument) -> None:
        super().__init__(text)
        self.names: dict[str, str] = {}

    def highlightBlock(self, text: str) -> None:
        theme = current_theme()
        for word in re.finditer(r'#.*|"[^"]*"|\w+[\'′″]*', text):
            if word[0][0] in '#"':
                colour = "muted" if word[0][0] == "#" else "data"
            elif word.start() == 0 and re.match(r"\w+\s+(?!in\s)[\w\"]", text):
                colour = "muted"
            else:
                colour = self._colour(word[0].rstrip("'′″"), text[word.end() :])
            start, end = (_qt_length(text[:i]) for i in word.span())
            self.setFormat(start, end - start, getattr(theme, colour))

    def _colour(self, name: str, after: str) -> str:
        """The dx of dx/dt has the colour of x, and the `if` of a condition that of a keyword."""
        if name in self.names:
            return self.names[name]
        if name == "if" and after.lstrip().startswith("("):
            return "muted"
        is_rate = name.startswith("d") and re.match(r"\s*/\s*d\w", after)
        return self.names.get(name[1:], "ink") if is_rate else "ink"


class EquationsPanel(QWidget):
    """Shows the document's text, and marks a line that cannot be read."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self._shown = ""
        """The text that the editor was last given, or gave."""
        self._marked: object = None
        self.editor = QPlainTextEdit(placeholderText=_EXAMPLE, tabChangesFocus=True)
        self.editor.setAccessibleName("Equations")
        self.editor.setFrameShape(QFrame.Shape.NoFrame)
        self.editor.setAcceptDrops(False)
        self.editor.setUndoRedoEnabled(False)
        self.editor.installEventFilter(self)
        self.editor.document().setDocumentMargin(8)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF() + 0.5)
        self.editor.setFont(font)
        self.setFocusProxy(self.editor)
        self._message = label(role="error")
        self._message.setMargin(5)
        self._message.hide()
        self._colours = _Colours(self.editor.document())
        packed(QVBoxLayout(self), self.editor, self._message, spacing=0)
        self._pause = QTimer(self, singleShot=True, interval=350)
        self._pause.timeout.connect(self._read)
        self.editor.textChanged.connect(self._on_typed)
        # What is selected may be typed over next, and undo should then bring it back.
        self.editor.copyAvailable.connect(self._on_selected)
        for signal in (self._document.changed, self._document.saved, session.data.changed):
            signal.connect(self._follow)
        session.flushing.connect(self._read)
        session.restyled.connect(self._restyle)

    def go_to_slip(self) -> None:
        """Put the cursor on the line that cannot be read."""
        if (slip := self._document.draft.slip) and slip.line:
            block = self.editor.document().findBlockByNumber(slip.line - 1)
            self.editor.setTextCursor(QTextCursor(block))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Undo and redo go through the document's history, which has the canvas's steps too."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            keys = QKeySequence.StandardKey
            for name, key in (("undo", keys.Undo), ("redo", keys.Redo)):
                if event.matches(key):
                    self._session.requested.emit(name)
                    return True
        return False

    def _on_typed(self) -> None:
        self._shown = self.editor.toPlainText()
        self._marked = None
        self._document.retype(self._shown)
        self._pause.start()

    def _on_selected(self, any_text: bool) -> None:
        if any_text:
            self._read()

    def _read(self) -> None:
        self._pause.stop()
        if self._document.pending is not None:
            self._document.read_typed()
            if not self._document.draft.slip:
                self._session.grew.emit()
        self._follow()

    def _follow(self) -> None:
        if self._document.pending is not None:
            return
        if self._colours.names != _colours_of(self._document.diagram):
            self._recolour()
        if self._document.draft.text != self._shown:
            self._rewrite(self._document.draft.text)
        # Finding the lines at fault reads the whole text, which a mere move should not do.
        if self._marked != (state := (self._document.draft, self._session.data.findings)):
            self._marked = state
            self._mark()

    def _rewrite(self, text: str) -> None:
        """The cursor goes to the end of what has changed."""
        editor, old, self._shown = self.editor, self._shown, text
        same = _in_common(old, text)
        ending = _in_common(old[same:][::-1], text[same:][::-1])
        scrolled = editor.verticalScrollBar().value()
        editor.blockSignals(True)
        editor.setPlainText(text)
        cursor = editor.textCursor()
        last = editor.document().characterCount() - 1
        cursor.setPosition(min(last, _qt_length(text[: len(text) - ending])))
        editor.setTextCursor(cursor)
        editor.blockSignals(False)
        editor.verticalScrollBar().setValue(scrolled)
        if editor.hasFocus():
            editor.ensureCursorVisible()

    def _restyle(self) -> None:
        self._recolour()
        self._mark()

    def _recolour(self) -> None:
        self._colours.names = _colours_of(self._document.diagram)
        self.editor.blockSignals(True)
        self._colours.rehighlight()
        self.editor.blockSignals(False)

    def _mark(self) -> None:
        """Underline the line that cannot be read; or else the lines of elements at fault."""
        slip = self._document.draft.slip
        faults = {slip.line: f"{slip}\n{_BEHIND}"} if slip else self._faulty_lines()
        self._message.setText(next(iter(faults.values()), ""))
        self._message.setVisible(bool(faults))
        self.editor.setExtraSelections([self._underlined(line) for line in faults if line])

    def _faulty_lines(self) -> dict[int | None, str]:
        errors = [f for f in self._session.data.findings if f.severity == "error"]
        errors = [finding for finding in errors if finding.kind != UNREAD]
        lines: dict[str, int] = {}
        if errors:
            with suppress(InputError):
                lines = element_lines(self.editor.toPlainText(), like=self._document.diagram)
        return {lines[f.element]: f.message for f in errors if f.element in lines}

    def _underlined(self, line: int) -> QTextEdit.ExtraSelection:
        mark, theme = QTextEdit.ExtraSelection(), current_theme()
        cursor = QTextCursor(self.editor.document().findBlockByNumber(line - 1))
        cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
        look = QTextCharFormat()
        look.setBackground(theme.tint(theme.error, 0.13))
        look.setUnderlineColor(theme.error)
        look.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        mark.cursor, mark.format = cursor, look
        return mark


def _in_common(one: str, other: str) -> int:
    """The length of their common start."""
    differences = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


def _qt_length(text: str) -> int:
    """Qt counts in UTF-16 units."""
    return len(text.encode("utf-16-le", "replace")) // 2


def _colours_of(diagram: Diagram) -> dict[str, str]:
    kinds = {"constant": "red", "random": "blue"}
    names = {node.name: kinds.get(node.kind, "ink") for node in diagram.nodes}
    names |= {arrow.function: "red" for arrow in diagram.arrows if arrow.function}
    return names | dict.fromkeys(known_tables(diagram), "ink")
