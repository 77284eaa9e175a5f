"""Bringing a table into the document: from a menu, a drop or the clipboard."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QWidget

from cgc._diagram.document import Diagram, Link, Reading
from cgc._errors import InputError
from cgc._tables.read import read_text, sheet_names
from cgc._tables.table import Table
from cgc_studio._files import dialogs
from cgc_studio._files.import_dialog import ImportDialog, with_link
from cgc_studio._state.data import bind
from cgc_studio._state.elements import Ref, find, fresh, names_in_use
from cgc_studio._state.session import Session


class Attaching:
    """A file that reads cleanly and matches is attached at once; any other is previewed first."""

    def __init__(self, window: QWidget, session: Session) -> None:
        self._window, self._session, self._document = window, session, session.document
        self._reader = session.data.reader
        self._awaited: list[Link] = []
        self._reader.arrived.connect(self._resume)
        self._document.replaced.connect(self._awaited.clear)

    def attach(self, path: Path | None = None, to: Ref | None = None, review: bool = False) -> None:
        """Attach a file, asking which if none is given; in place of the table `to`, if given."""
        self._session.flushing.emit()
        path = path or dialogs.choose_table(self._window, "Attach a table")
        if path is None:
            return
        old = find(self._document.diagram, to) if to else self._link_for(path.stem)
        update: dict[str, object] = {"path": str(path.absolute()), "cells": None, "domain": None}
        # A missing file that is found again is the same table; another file is not.
        if self._session.data.table(old.name) is not None:
            update |= {
                "excluded": {},
                "reading": Reading(),
                "values": {} if old.domain else old.values,
            }
        link = old.model_copy(update=update)
        if review:
            self._review_file(link)
        else:
            self._try(link)

    def _resume(self) -> None:
        for _ in range(len(self._awaited)):
            self._try(self._awaited.pop(0))

    def _try(self, link: Link) -> None:
        try:
            table = self._reader.table(link)
        except InputError:
            self._review_file(link)
            return
        if table is None:
            self._awaited.append(link)
            self._session.said.emit(f"Reading {link.path}…")
        elif table.doubts or not self._matches(link, table):
            self._review_file(link)
        else:
            self._accept(with_link(self._document.diagram, link), link)

    def relink(self) -> None:
        """Choose another file for the selected table."""
        for ref in self._selected():
            self.attach(to=ref)

    def review(self) -> None:
        """Correct the reading of the selected table."""
        for ref in self._selected():
            self._review_file(find(self._document.diagram, ref))

    def paste(self) -> None:
        """Make a table of the text on the clipboard."""
        text = QApplication.clipboard().text()
        link = self._link_for("").model_copy(update={"path": None, "cells": None, "excluded": {}})
        self._review(link, lambda reading: read_text(text, reading), [])

    def _selected(self) -> list[Ref]:
        return [ref for ref in self._document.selection if ref.kind == "links"][:1]

    def _link_for(self, stem: str) -> Link:
        """The link of this name, else one that is waiting for data, else a new one."""
        diagram = self._document.diagram
        named = [link for link in diagram.links if link.name == stem]
        waiting = [
            link
            for link in diagram.links
            if not (link.path or link.domain or any(k.name == link.name for k in self._awaited))
            and all(cell is None for column in (link.cells or {}).values() for cell in column)
        ]
        taken = names_in_use(diagram) | {link.name for link in self._awaited}
        new = Link(name=fresh(taken, stem.strip(". ") or "data"))
        return [*named, *waiting, new][0]

    def _matches(self, link: Link, table: Table) -> bool:
        binding = bind(self._session.data.system, link, table)
        return len(binding.columns) >= min(2, len(table)) and all(
            finding.severity == "note" for finding in binding.findings
        )

    def _review_file(self, link: Link) -> None:
        try:
            sheets = sheet_names(str(link.path))
        except InputError as error:
            dialogs.warn(self._window, str(error))
            return

        def read(reading: Reading) -> Table | None:
            return self._reader.table(link.model_copy(update={"reading": reading}))

        self._review(link, read, sheets)

    def _review(
        self, link: Link, read: Callable[[Reading], Table | None], sheets: list[str]
    ) -> None:
        dialog = ImportDialog(self._window, self._document.diagram, link, read, sheets)
        dialog.imported.connect(lambda diagram: self._accept(diagram, link))
        self._reader.arrived.connect(dialog.resume)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def _accept(self, diagram: Diagram, link: Link) -> None:
        self._document.edit("Attach table", diagram, [Ref("links", link.name)])
        caption, nodes = self._session.data.captions()[link.name]
        self._session.grew.emit()
        self._session.requested.emit("show-table")
        hint = "" if diagram.arrows else " Now say what depends on what, at the right."
        self._session.requested.emit("show-canvas")
        self._session.said.emit(f"Table {link.name}: {caption} of {', '.join(nodes)}.{hint}")
