"""The commands that act on the selection."""

from statistics import median

from PySide6.QtCore import QByteArray, QMimeData
from PySide6.QtWidgets import QApplication

from cgc._diagram.document import Diagram, Link
from cgc._diagram.layout import tidy
from cgc._diagram.notation import equations
from cgc._errors import InputError
from cgc_studio._canvas.view import Canvas
from cgc_studio._state.clipping import clipped, pasted
from cgc_studio._state.edits import add_arrow, deleted, grouped
from cgc_studio._state.elements import Ref, changed, elements, find
from cgc_studio._state.matches import with_matches
from cgc_studio._state.outline import outline

_MIME = "application/x-cgc-diagram+json"


class Editing:
    """Each method is one step of the history."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._session = canvas, canvas.session
        self._document = canvas.session.document

    def _drawn(self) -> list[Ref]:
        refs = (ref for ref, _ in elements(self._document.diagram) if ref.kind != "functions")
        items = ((ref, self._canvas.drawing.item(ref)) for ref in refs)
        return [
            ref
            for ref, item in items
            if item and item.isVisible()
            if ref == item.ref
            or (ref.kind == "nodes" and ref.name in getattr(item, "constants", ()))
        ]

    def _selection(self) -> list[Ref]:
        """A card stands for all the nodes of its equation, and the constants that no other has."""
        document = self._document
        cards = outline(document.diagram).cards if document.compact else {}
        chosen = [cards[name] for name in self._nodes() if name in cards]
        shared = {name for card in cards.values() if card not in chosen for name in card.constants}
        members = (
            m for card in chosen for m in (*card.members, *card.constants) if m not in shared
        )
        return list(dict.fromkeys([*document.selection, *(Ref("nodes", m) for m in members)]))

    def _nodes(self) -> list[str]:
        return [ref.name for ref in self._document.selection if ref.kind == "nodes"]

    def select_all(self) -> None:
        self._document.select(
            r for r, _ in elements(self._document.diagram) if r.kind != "functions"
        )

    def select_next(self, step: int, extend: bool = False) -> None:
        """Walk through the elements with the keyboard."""
        refs, selection = self._drawn(), self._document.selection
        if refs:
            at = refs.index(selection[-1]) if selection and selection[-1] in refs else -(step > 0)
            ref = refs[(at + step) % len(refs)]
            self._document.select([*(r for r in selection if extend and r != ref), ref])
            self._canvas.reach(ref)

    def delete(self) -> None:
        self._document.edit("Delete", deleted(self._document.diagram, self._selection()))

    def copy(self) -> None:
        """As a diagram for other windows, and as equations for other programs."""
        clip = clipped(self._document.diagram, self._selection())
        if clip != Diagram():
            data = QMimeData()
            data.setData(_MIME, QByteArray(self._matched(clip).model_dump_json().encode()))
            data.setText(equations(clip))
            QApplication.clipboard().setMimeData(data)

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        """A copied part of a diagram; any other text is taken for a table."""
        data = QApplication.clipboard().mimeData()
        if data and data.hasFormat(_MIME):
            try:
                self._insert("Paste", Diagram.model_validate_json(bytes(data.data(_MIME).data())))
            except ValueError:
                self._session.said.emit("What was copied is not a diagram that this version reads.")
        elif data and data.hasText():
            self._session.requested.emit("paste-table")

    def duplicate(self) -> None:
        clip = clipped(self._document.diagram, self._selection())
        self._insert("Duplicate", self._matched(clip))

    def _matched(self, clip: Diagram) -> Diagram:
        data = self._session.data
        links = (with_matches(k, data.system, data.bindings[k.name].columns) for k in clip.links)
        return clip.model_copy(update={"links": tuple(links)})

    def _headers(self, link: Link) -> list[str] | None:
        if not (link.path or link.domain or link.cells):
            return []
        try:
            table = self._session.data.reader.table(link)
        except InputError:
            return None
        return None if table is None else list(table)

    def _insert(self, text: str, clip: Diagram) -> None:
        ys = [node.position[1] for node in clip.nodes] or [0]
        xs = [node.position[0] for node in clip.nodes] or [0]
        place = self._canvas.free_place(max(xs) - min(xs), max(ys) - min(ys))
        diagram, avoid = self._document.diagram, self._document.draft.reserved
        self._document.edit(text, *pasted(diagram, clip, place, self._headers, avoid))
        self._canvas.reveal()

    def connect(self, unknown: bool) -> None:
        """Draw arrows from the selected nodes to the one that was selected last."""
        diagram, nodes, arrows = self._document.diagram, self._nodes(), []
        avoid = self._document.draft.reserved
        try:
            if len(nodes) < 2:
                raise InputError("Select the sources first, and then the target.")
            for source in nodes[:-1]:
                diagram, arrow = add_arrow(diagram, source, nodes[-1], unknown, avoid)
                arrows.append(arrow)
        except InputError as error:
            self._session.said.emit(error.cause)
        else:
            self._document.edit("Add arrow", diagram, arrows)

    def align(self, axis: int) -> None:
        """Give the selection one x (axis 0) or one y."""
        if positions := self._canvas.selected_positions():
            level = float(round(median(place[axis] for place in positions.values())))
            aligned = {r: (x, level) if axis else (level, y) for r, (x, y) in positions.items()}
            self._canvas.put("Align", aligned)

    def group(self) -> None:
        if self._nodes():
            diagram, ref = grouped(self._document.diagram, self._nodes())
            self._document.edit("Group", diagram, [ref])

    def collapse(self) -> None:
        """Fold the selected groups, or unfold them."""
        diagram = self._document.diagram
        for ref in self._document.selection:
            if ref.kind == "groups":
                diagram = changed(diagram, ref, collapsed=not find(diagram, ref).collapsed)
        self._document.edit("Collapse or expand", diagram)

    def tidy(self) -> None:
        document = self._document
        if document.compact:
            document.edit("Tidy", document.diagram, places={})
        else:
            document.edit("Tidy", tidy(document.diagram))
        self._canvas.fit()
