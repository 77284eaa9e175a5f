"""The equations: the document as text. Each view edits the other as one types."""

import re
from contextlib import suppress

from PySide6.QtCore import QTimer
from PySide6.QtGui import (
    QFontDatabase,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QTextEdit, QVBoxLayout, QWidget

from cgc._diagram.document import Diagram
from cgc._diagram.notation import element_lines, equations, parse
from cgc._errors import InputError
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import label, packed
from cgc_studio._state.elements import added, elements
from cgc_studio._state.session import Session

_EXAMPLE = "Type equations, such as\n\nunknown f(x), a\ny = a*x + f"


class _Colours(QSyntaxHighlighter):
    """The canvas's colours: red for what is unknown, and blue for what is random."""

    def __init__(self, text: QTextDocument) -> None:
        super().__init__(text)
        self.names: dict[str, str] = {}

    def highlightBlock(self, text: str) -> None:
        theme = current_theme()
        for word in re.finditer(r'#.*|"[^"]*"|\w+', text):
            if word[0][0] in '#"':
                colour = "muted" if word[0][0] == "#" else "data"
            elif word.start() == 0 and re.match(r"\w+\s+(?!in\s)[\w\"]", text):
                colour = "muted"
            else:
                colour = self.names.get(word[0], "ink")
            # Qt counts in UTF-16 units.
            start, end = (len(text[:i].encode("utf-16-le", "replace")) // 2 for i in word.span())
            self.setFormat(start, end - start, getattr(theme, colour))


class EquationsPanel(QWidget):
    """Text that cannot be read stays here, marked, and the document keeps its last good state."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self.error: InputError | None = None
        self._typing = False
        self._untyped = self._document.diagram
        self._folder = self._document.folder
        """What the paths in the editor are relative to. Typing a path must not change it."""
        self._shown = "", ""
        """The diagram's own equations and the typed ones, when the editor was last in step."""
        self.editor = QPlainTextEdit(placeholderText=_EXAMPLE, tabChangesFocus=True)
        self.editor.setAccessibleName("Equations")
        self.editor.setFrameShape(QFrame.Shape.NoFrame)
        self.editor.setAcceptDrops(False)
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
        self.editor.textChanged.connect(self._pause.start)
        self._document.changed.connect(self._write)
        self._document.replaced.connect(self._rewrite)
        self._document.saved.connect(self._on_saved)
        session.flushing.connect(self._flush)
        session.restyled.connect(self._restyle)

    def _flush(self) -> None:
        if self._pause.isActive():
            self._read()

    def _like(self) -> Diagram:
        """The diagram, with what typing has taken out of it: a line that is cut and pasted back
        must not lose a node's place or a table's cells."""
        diagram, present = self._document.diagram, set(dict(elements(self._document.diagram)))
        for ref, element in elements(self._untyped):
            if ref.kind in ("nodes", "links") and ref not in present:
                diagram = added(diagram, ref.kind, element)
        return diagram

    def _read(self) -> None:
        self._pause.stop()
        document, text, error = self._document, self.editor.toPlainText(), None
        try:
            diagram = parse(text, like=self._like(), folder=self._folder)
        except InputError as fault:
            diagram, error = document.diagram, fault
        self._typing = True
        document.retype(text, diagram)
        self._typing = False
        self._mark(error)
        if error is None:
            self._session.grew.emit()

    def _write(self) -> None:
        document, before = self._document, self._shown
        if not self._typing:
            self._untyped = document.diagram
        self._shown = self._state()
        if self._shown != before and not self._typing:
            self._rewrite()
        elif self._colours.names != _colours_of(self._document.diagram):
            self._recolour()

    def _state(self) -> tuple[str, str]:
        return equations(self._document.diagram, folder=self._folder), self._document.typed

    def _on_saved(self) -> None:
        if self._folder != self._document.folder and not self.error:
            self._rewrite()

    def _rewrite(self) -> None:
        self._folder = self._document.folder
        self._shown = self._state()
        scrolled = self.editor.verticalScrollBar().value()
        self._colours.names = _colours_of(self._document.diagram)
        self.editor.setPlainText(self._document.text())
        self.editor.verticalScrollBar().setValue(scrolled)
        self._pause.stop()
        self._mark(None)

    def _restyle(self) -> None:
        self._recolour()
        self._mark(self.error)

    def _recolour(self) -> None:
        self._colours.names = _colours_of(self._document.diagram)
        self.editor.blockSignals(True)
        self._colours.rehighlight()
        self.editor.blockSignals(False)

    def _mark(self, error: InputError | None) -> None:
        """Underline the line that cannot be read; or else the lines of elements at fault."""
        self.error = error
        faults = {error.line: str(error)} if error else self._faulty_lines()
        self._message.setText(next(iter(faults.values()), ""))
        self._message.setVisible(bool(faults))
        self.editor.setExtraSelections([self._underlined(line) for line in faults if line])

    def _faulty_lines(self) -> dict[int | None, str]:
        errors = [f for f in self._session.data.findings if f.severity == "error"]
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


def _colours_of(diagram: Diagram) -> dict[str, str]:
    kinds = {"constant": "red", "random": "blue"}
    names = {node.name: kinds[node.kind] for node in diagram.nodes if node.kind in kinds}
    return names | {arrow.function: "red" for arrow in diagram.arrows if arrow.function}
