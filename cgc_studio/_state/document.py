"""The open document: a diagram, its history and what is selected."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from cgc._diagram.document import Diagram
from cgc_studio._state.elements import Ref, elements

_Snapshot = tuple[Diagram, tuple[Ref, ...]]


class Document(QObject):
    """The only state that the user edits. Every edit goes through `edit`, and can be undone."""

    changed = Signal()
    replaced = Signal()
    """Another document was opened; `changed` has been sent too."""
    selected = Signal()
    saved = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.diagram = Diagram()
        self.selection: tuple[Ref, ...] = ()
        self.path: Path | None = None
        self.name = "Untitled"
        self.history = QUndoStack(self)

    @property
    def modified(self) -> bool:
        """Whether there are edits that are not saved."""
        return not self.history.isClean()

    def reset(self, diagram: Diagram, name: str = "Untitled", path: Path | None = None) -> None:
        """Start again from `diagram`, with no history."""
        self.name, self.path = name, path
        self.history.clear()
        self.show((diagram, ()))
        self.replaced.emit()

    def mark_saved(self, path: Path) -> None:
        """The document as it is now is in this file."""
        self.name, self.path = path.stem, path
        self.history.setClean()
        self.saved.emit()

    def edit(
        self, text: str, diagram: Diagram, select: Iterable[Ref] | None = None, merge: bool = False
    ) -> None:
        """Go to `diagram` as a step called `text`; with `merge`, as part of a like step before."""
        if diagram != self.diagram:
            after = (diagram, self.selection if select is None else tuple(select))
            self.history.push(_Edit(self, text, after, merge))

    def select(self, refs: Iterable[Ref]) -> None:
        """Select these elements and no others."""
        selection = tuple(dict.fromkeys(refs))
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def show(self, snapshot: _Snapshot) -> None:
        """Go to a state of the history."""
        before = self.selection
        self.diagram, wanted = snapshot
        present = {ref for ref, _ in elements(self.diagram)}
        self.selection = tuple(ref for ref in wanted if ref in present)
        self.changed.emit()
        if self.selection != before:
            self.selected.emit()


class _Edit(QUndoCommand):
    """Diagrams are immutable and share their parts, so a step keeps both of its ends."""

    def __init__(self, document: Document, text: str, after: _Snapshot, merge: bool) -> None:
        super().__init__(text)
        self._show, self._merge = document.show, merge
        self._before, self._after = (document.diagram, document.selection), after

    def redo(self) -> None:
        self._show(self._after)

    def undo(self) -> None:
        self._show(self._before)

    def id(self) -> int:
        return 1 if self._merge else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other.text() != self.text():
            return False
        self._after = other._after
        return True
