"""The document's tables as read, which variables they observe, and what is wrong so far."""

import os
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from cgc._diagram.check import check_diagram
from cgc._diagram.document import Diagram, Link, Variable
from cgc._diagram.flatten import flatten
from cgc._diagram.system import Scalar, System
from cgc._errors import Finding, InputError
from cgc._tables.binding import load_link, match_columns, observe
from cgc._tables.table import Table
from cgc_studio._look.words import counted
from cgc_studio._state.document import Document
from cgc_studio._state.elements import meaning

_PLACEMENT = {"position": None, "name": None, "columns": None, "excluded": None}
"""The fields of a link that do not change what is read."""


@dataclass(frozen=True)
class Binding:
    """One link's table, or None if it cannot be read, and the column of each scalar."""

    table: Table | None
    columns: dict[str, str] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()


def system_of(diagram: Diagram) -> System:
    """The diagram's mathematics; while it is unfinished, just its variables."""
    try:
        return flatten(diagram)
    except InputError:
        scalars = {
            name: Scalar(name, node.name, None, (), node.noise, None)
            for node in diagram.nodes
            if isinstance(node, Variable)
            for name in _components(node)
        }
        return System(scalars, {}, {}, (), {})


def _components(node: Variable) -> list[str]:
    size = node.size or 1
    return [node.name] if size == 1 else [f"{node.name}_{i}" for i in range(1, size + 1)]


def bind(system: System, link: Link, table: Table) -> Binding:
    """Match a table to the variables. A fault becomes a finding."""
    columns: dict[str, str] = {}
    try:
        columns = match_columns(system, link, table)
        return Binding(table, columns, tuple(observe(system, link, table)[1]))
    except InputError as error:
        return Binding(table, columns, (_fault(error, link),))


def _fault(error: InputError, link: Link) -> Finding:
    return Finding("table", str(error), link.name, "error", link.name)


class Data(QObject):
    """Follows the document, reading a file only when it or its link changes."""

    changed = Signal()
    """What would be solved is different."""
    reloaded = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.system = system_of(document.diagram)
        self.bindings: dict[str, Binding] = {}
        self.findings: list[Finding] = []
        self.version: tuple[Any, ...] = ()
        """Equal whenever the diagram means the same and the files are the same."""
        self._document = document
        self._read: list[tuple[Any, Table | InputError]] = []
        self._watcher = QFileSystemWatcher(self)
        # Another program writes a file in several steps.
        self._settled = QTimer(self, singleShot=True, interval=300)
        self._watcher.fileChanged.connect(self._on_file_changed)
        self._settled.timeout.connect(self._reload_changed)
        document.changed.connect(self.refresh)

    def table(self, link: str) -> Table | None:
        """The table of a link, if there is such a link and it can be read."""
        return self.bindings[link].table if link in self.bindings else None

    def captions(self) -> dict[str, tuple[str, list[str]]]:
        """For each link, a few words on its table and the nodes that it observes."""
        captions = {}
        for link in self._document.diagram.links:
            binding = self.bindings[link.name]
            words = "cannot be read" if link.path or link.domain else "no data yet"
            if binding.table is not None:
                words = counted(binding.table.rows, "point" if link.domain else "row")
            nodes = (self.system.scalars[name].node for name in binding.columns)
            captions[link.name] = words, list(dict.fromkeys(nodes))
        return captions

    def reload(self) -> None:
        """Read every table again."""
        self._read, self.version = [], ()
        self.refresh()
        self.reloaded.emit("The tables were read again.")

    def refresh(self) -> None:
        """Catch up with the document and the files."""
        diagram = self._document.diagram
        sources = [(dict(link) | _PLACEMENT, _stamp(link.path)) for link in diagram.links]
        version = (meaning(diagram), sources)
        if version == self.version:
            return
        self.version = version
        self._read = [
            (source, self._table(link, source))
            for link, source in zip(diagram.links, sources, strict=True)
        ]
        self.system = system_of(diagram)
        self.bindings = {
            link.name: bind(self.system, link, table)
            if isinstance(table, Table)
            else Binding(None, findings=(_fault(table, link),))
            for link, (_, table) in zip(diagram.links, self._read, strict=True)
        }
        found = check_diagram(diagram) if diagram.nodes else []
        self.findings = found + [f for each in self.bindings.values() for f in each.findings]
        self._watch([link.path for link in diagram.links if link.path and _stamp(link.path)])
        self.changed.emit()

    def _table(self, link: Link, source: Any) -> Table | InputError:
        for known, table in self._read:
            if known == source and isinstance(table, Table):
                return table
        if not (link.path or link.domain or link.cells):
            return InputError(f"Table {link.name} has no data yet: drop a file on it.")
        try:
            return load_link(link)
        except InputError as error:
            return error

    def _watch(self, paths: list[str]) -> None:
        if self._watcher.files():
            self._watcher.removePaths(self._watcher.files())
        if paths:
            self._watcher.addPaths(list(set(paths)))

    def _on_file_changed(self) -> None:
        self._settled.start()

    def _reload_changed(self) -> None:
        before = self.version
        self.refresh()
        if self.version is not before:
            self.reloaded.emit("A table's file changed on disk, and was read again.")


def _stamp(path: str | None) -> tuple[int, int] | None:
    try:
        status = os.stat(path or "")
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size
