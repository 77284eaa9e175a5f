"""The open document: a diagram, its history and what is selected."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from cgc._diagram.document import Diagram
from cgc._diagram.notation import equations, parse
from cgc._errors import InputError
from cgc_studio._state.comments import with_comments
from cgc_studio._state.elements import Ref, elements


class _Snapshot(NamedTuple):
    diagram: Diagram
    selection: tuple[Ref, ...]
    typed: str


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
        self.typed = ""
        """The equations as they were last typed or opened. The diagram may have moved on since."""
        self.selection: tuple[Ref, ...] = ()
        self.path: Path | None = None
        self.name = "Untitled"
        self.history = QUndoStack(self)

    @property
    def modified(self) -> bool:
        """Whether there are edits that are not saved."""
        return not self.history.isClean()

    @property
    def folder(self) -> Path:
        """What the paths of tables are written relative to."""
        files = [self.path, *(link.path for link in self.diagram.links)]
        return next((Path(file).parent for file in files if file), Path().absolute())

    def text(self) -> str:
        """The equations: as typed, if that still says what the diagram does; else written afresh,
        with the comments that were typed."""
        folder = self.folder
        written = equations(self.diagram, folder=folder)
        with suppress(InputError):
            meant = self.typed and parse(self.typed, like=self.diagram, folder=folder)
            if meant and equations(meant, folder=folder) == written:
                return self.typed
        return with_comments(written, self.typed)

    def reset(
        self, diagram: Diagram, name: str = "Untitled", path: Path | None = None, typed: str = ""
    ) -> None:
        """Start again from `diagram`, with no history."""
        self.name, self.path = name, path
        self.history.clear()
        self.show(_Snapshot(diagram, (), typed))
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
            selection = self.selection if select is None else tuple(select)
            self.history.push(_Edit(self, text, _Snapshot(diagram, selection, self.typed), merge))

    def retype(self, typed: str, diagram: Diagram) -> None:
        """Go to equations that were typed, and the diagram that they make."""
        after = _Snapshot(diagram, self.selection, typed)
        self.history.push(_Edit(self, "Edit equations", after, merge=True))

    def select(self, refs: Iterable[Ref]) -> None:
        """Select these elements and no others."""
        selection = tuple(dict.fromkeys(refs))
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def show(self, snapshot: _Snapshot) -> None:
        """Go to a state of the history."""
        before = self.selection
        self.diagram, wanted, self.typed = snapshot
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
        self._before = _Snapshot(document.diagram, document.selection, document.typed)
        self._after = after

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
