"""The open document: a diagram, its text, its history and what is selected."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from cgc._diagram.document import Diagram
from cgc._diagram.graph import is_helper
from cgc._diagram.known import known_tables
from cgc._diagram.layout import make_room
from cgc._diagram.notation import equations
from cgc._diagram.unread import Entry
from cgc_studio._state.draft import Draft, read, written
from cgc_studio._state.elements import Ref, added, elements
from cgc_studio._state.merging import followed, merged
from cgc_studio._state.outline import outline
from cgc_studio._state.view import Places, View


class _Snapshot(NamedTuple):
    diagram: Diagram
    selection: tuple[Ref, ...]
    draft: Draft
    refused: tuple[Entry, ...]
    untyped: Diagram
    """The diagram before the present run of typing."""
    places: Places


class Document(QObject):
    """The only state that the user edits. Every edit, typed or drawn, is a step of one history."""

    changed = Signal()
    replaced = Signal()
    """Another document was opened; `changed` has been sent too."""
    selected = Signal()
    saved = Signal()
    typing = Signal()
    """Text has begun to wait for `read_typed`, or no longer does."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.diagram = self._untyped = Diagram()
        self.draft = Draft("", Path().absolute())
        self.pending: str | None = None
        """Equations that were typed since `draft`, and are not yet read."""
        self.refused: tuple[Entry, ...] = ()
        """What was typed in fields and cells, and cannot go into the diagram."""
        self.selection: tuple[Ref, ...] = ()
        self.places: Places = {}
        """Where the compact view has its cards, once one of them is put by hand."""
        self.wants_compact: bool | None = None
        """None leaves the view to the size of the model. The choice is no step of the history."""
        self.path: Path | None = None
        self.name = "Untitled"
        self.history = QUndoStack(self)

    @property
    def modified(self) -> bool:
        """Whether there are edits that are not saved."""
        return self.pending is not None or not self.history.isClean()

    @property
    def compact(self) -> bool:
        """Whether the canvas shows cards, and not the paper's picture."""
        wanted = self.wants_compact
        return outline(self.diagram).is_needed if wanted is None else wanted

    @property
    def view(self) -> View:
        places = tuple((*ref, place) for ref, place in self.places.items())
        return View.model_validate({"compact": self.compact, "places": places})

    def reset(
        self,
        diagram: Diagram,
        draft: Draft | None = None,
        refused: tuple[Entry, ...] = (),
        view: View | None = None,
        *,
        name: str = "Untitled",
        path: Path | None = None,
    ) -> None:
        """Start again from `diagram`, with no history."""
        self.name, self.path, self.pending = name, path, None
        self.history.clear()
        draft = draft or written(diagram, self._folder(diagram))
        view = view or View(compact=False if diagram.nodes else None)
        self.wants_compact = view.compact
        places = {Ref(kind, name): place for kind, name, place in view.places}
        self.show(_Snapshot(diagram, (), draft, refused, diagram, places))
        self.replaced.emit()

    def mark_saved(self, path: Path) -> None:
        """The document as it is now is in this file."""
        self.name, self.path, self.draft = path.stem, path, self.draft.moved(path.parent)
        self.history.setClean()
        self.saved.emit()

    def edit(
        self,
        text: str,
        diagram: Diagram,
        select: Iterable[Ref] | None = None,
        merge: bool = False,
        refused: Iterable[Entry] | None = None,
        places: Places | None = None,
    ) -> None:
        """Go to `diagram` as a step called `text`; with `merge`, as part of a like step before."""
        entries = self.refused if refused is None else tuple(refused)
        places = self.places if places is None else places
        if diagram == self.diagram and entries == self.refused and places == self.places:
            return
        # The view must not change under someone who is drawing in it.
        if self.diagram.nodes or places:
            self.wants_compact = self.compact
        new = {node.name for node in diagram.nodes} - {node.name for node in self.diagram.nodes}
        if len(diagram.nodes) > len(self.diagram.nodes):
            diagram = make_room(diagram, new)
        places = _following(places, self.diagram, diagram)
        base, was_typing = self.diagram, self.pending is not None
        self.read_typed()
        draft = self.draft
        if draft.slip or was_typing:
            # The edit was made on a diagram that is behind the text.
            whole, draft = read(merged(draft, base, diagram), draft.folder, diagram)
            diagram = whole or diagram
        elif equations(diagram) != equations(base):
            draft = followed(draft.moved(self._folder(diagram)), base, diagram)
        selection = self.selection if select is None else tuple(select)
        after = _Snapshot(diagram, selection, draft, entries, diagram, places)
        self.history.push(_Edit(self, text, after, merge))

    def redraw(self, text: str, diagram: Diagram, compact: bool) -> None:
        """Go to a diagram that has nothing of this one's drawing, in the view that suits it."""
        self.wants_compact = compact
        self.read_typed()
        draft = written(diagram, self._folder(diagram))
        self.history.push(_Edit(self, text, _Snapshot(diagram, (), draft, (), diagram, {}), False))

    def restore(self, text: str, diagram: Diagram, draft: Draft) -> None:
        """Go to an earlier diagram with the text that it had, as a step called `text`."""
        self.read_typed()
        if (diagram, draft.text, ()) != (self.diagram, self.draft.text, self.refused):
            after = _Snapshot(diagram, (), draft, (), diagram, self.places)
            self.history.push(_Edit(self, text, after, merge=False))

    def retype(self, text: str) -> None:
        """The equations are being typed. Reading them is too slow to do at every key."""
        was_typing = self.pending is not None
        self.pending = None if text == self.draft.text else text
        if was_typing != (self.pending is not None):
            self.typing.emit()

    def read_typed(self) -> None:
        """Make a step of what was typed. With a slip in it, the diagram stays as it is."""
        text, self.pending = self.pending, None
        if text is not None:
            diagram, draft = read(text, self.draft.folder, self._like())
            diagram = diagram or self.diagram
            places = _following(self.places, self.diagram, diagram)
            after = self.snapshot()._replace(diagram=diagram, draft=draft, places=places)
            self.history.push(_Edit(self, "Edit equations", after, merge=False))

    def select(self, refs: Iterable[Ref]) -> None:
        """Select these elements and no others."""
        selection = tuple(dict.fromkeys(refs))
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def snapshot(self) -> _Snapshot:
        parts = self.diagram, self.selection, self.draft, self.refused
        return _Snapshot(*parts, self._untyped, self.places)

    def show(self, snapshot: _Snapshot) -> None:
        """Go to a state of the history."""
        before = self.selection
        self.diagram, wanted, draft, refused, self._untyped, self.places = snapshot
        self.draft = draft.moved(self.path.parent) if self.path else draft
        present = {ref for ref, _ in elements(self.diagram)}
        self.selection = tuple(ref for ref in wanted if ref in present)
        self.refused = tuple(e for e in refused if e.kind == "diagram" or e[:2] in present)
        self.changed.emit()
        if self.selection != before:
            self.selected.emit()

    def _folder(self, diagram: Diagram) -> Path:
        """What the paths of tables are best written relative to."""
        files = [self.path, *(link.path for link in diagram.links)]
        files += [table.path for table in known_tables(diagram).values()]
        return next((Path(file).parent for file in files if file), Path().absolute())

    def _like(self) -> Diagram:
        """The diagram, with what typing has taken out of it: a line that is cut and pasted back
        must not lose a node's place or a table's cells."""
        diagram, present = self.diagram, set(dict(elements(self.diagram)))
        for ref, element in elements(self._untyped):
            if ref.kind in ("nodes", "links", "functions") and ref not in present:
                diagram = added(diagram, ref.kind, element)
        return diagram


def _following(places: Places, before: Diagram, after: Diagram) -> Places:
    """A node that is renamed keeps its position, and by that it keeps its card's place too."""
    if not places or before.nodes == after.nodes:
        return places
    was = {node.position: Ref("nodes", node.name) for node in before.nodes}
    kept = {ref for ref, _ in elements(before)} & {ref for ref, _ in elements(after)}
    heirs = {Ref("nodes", node.name): was.get(node.position) for node in after.nodes}
    return dict(places) | {
        ref: places[old]
        for ref, old in heirs.items()
        if old in places and (is_helper(ref.name) or ref not in kept) and old is not None
    }


class _Edit(QUndoCommand):
    """Diagrams are immutable and share their parts, so a step keeps both of its ends."""

    def __init__(self, document: Document, text: str, after: _Snapshot, merge: bool) -> None:
        super().__init__(text)
        self._show, self._merge = document.show, merge
        self._before, self._after = document.snapshot(), after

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
