"""The document's tables as read, which variables they observe, and what is wrong so far."""

import re
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from cgc._diagram.check import check_diagram
from cgc._diagram.document import Diagram, Link, Variable
from cgc._diagram.flatten import flatten
from cgc._diagram.system import Scalar, System
from cgc._errors import Finding, InputError
from cgc._tables.duplicates import duplicate_tables
from cgc._tables.matching import match_columns, observe
from cgc._tables.observations import Observations
from cgc._tables.table import Table
from cgc_studio._look.words import counted
from cgc_studio._solving.client import SolverProcess
from cgc_studio._state.document import Document
from cgc_studio._state.elements import fresh, meaning, names_in_use
from cgc_studio._state.known_tables import known_faults, known_links
from cgc_studio._state.outline import outline
from cgc_studio._state.reader import Reader, source_of, stamp

UNREAD = "unread"
"""The kind of a finding on typed text that the diagram does not have."""
_TIME = re.compile(r"(t|time|date|year|day|hour|minute|second)s?(_\w+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Binding:
    """One link's table, or None if it cannot be read, and the column of each scalar."""

    table: Table | None
    columns: dict[str, str] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    awaited: bool = False
    """The file is large, and still being read."""
    observations: Observations | None = None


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
        observations, findings = observe(system, link, table)
        return Binding(table, columns, tuple(findings), observations=observations)
    except InputError as error:
        return Binding(table, columns, (_fault(error, link),))


def _fault(error: InputError, link: Link) -> Finding:
    return Finding("table", str(error), link.name, "error", link.name)


def _unread(document: Document) -> list[Finding]:
    slip = document.draft.slip
    faults = [(f"The equations cannot be read: {slip}", "")] if slip else []
    faults += [(entry.message, entry.element) for entry in document.refused]
    return [Finding(UNREAD, message, element or None, "error") for message, element in faults]


class Data(QObject):
    """Follows the document and its files."""

    changed = Signal()
    """What would be solved is different."""
    reloaded = Signal(str)
    arrived = Signal()
    """A large table of the document has been read."""

    def __init__(self, document: Document, solver: SolverProcess) -> None:
        super().__init__(document)
        self.system = system_of(document.diagram)
        self.bindings: dict[str, Binding] = {}
        self.unread: list[Finding] = []
        """While there are any, the diagram is not what the user typed, and is not solved."""
        self._faults: list[Finding] = []
        self.version: tuple[Any, ...] = ()
        """Equal whenever the diagram means the same, and the files and `unread` are the same."""
        self._document = document
        self.reader = Reader(solver, self)
        self.reader.arrived.connect(self._on_arrived)
        self._watcher = QFileSystemWatcher(self)
        # Another program writes a file in several steps.
        self._settled = QTimer(self, singleShot=True, interval=300)
        self._watcher.fileChanged.connect(self._on_file_changed)
        self._settled.timeout.connect(self._reload_changed)
        document.changed.connect(self.refresh)

    @property
    def findings(self) -> list[Finding]:
        """What is wrong, as far as that shows without solving."""
        return self.unread + self._faults

    def table(self, link: str) -> Table | None:
        """The table of a link, if there is such a link and it can be read."""
        return self.bindings[link].table if link in self.bindings else None

    def captions(self) -> dict[str, tuple[str, list[str]]]:
        """For each link, a few words on its table and the nodes that it observes."""
        captions = {}
        for link in self._document.diagram.links:
            binding = self.bindings[link.name]
            words = "cannot be read" if link.path or link.domain else "no data yet"
            if binding.awaited:
                words = "reading…"
            elif binding.table is not None:
                words = counted(binding.table.rows, "point" if link.domain else "row")
            nodes = (self.system.scalars[name].node for name in binding.columns)
            captions[link.name] = words, list(dict.fromkeys(nodes))
        return captions

    def clock(self) -> str:
        """What a new state should be a function of: that of the others, or a likely variable."""
        diagram = self._document.diagram
        fed = {arrow.target for arrow in diagram.arrows}
        free = [n.name for n in diagram.nodes if n.kind == "variable" and n.name not in fed]
        timely = [name for name in free if _TIME.fullmatch(name)]
        return [*outline(diagram).clocks, *timely, fresh(names_in_use(diagram), "t", "time")][0]

    def reload(self) -> None:
        """Read every table again."""
        self.reader.forget()
        self.version = ()
        self.refresh()
        self.reloaded.emit("The tables were read again.")

    def refresh(self) -> None:
        """Catch up with the document and the files."""
        diagram = self._document.diagram
        self.unread = _unread(self._document)
        sources = list(map(source_of, [*diagram.links, *known_links(diagram)]))
        before, version = self.version, (meaning(diagram), sources)
        if (*version, self.unread) == before:
            return
        self.version = (*version, self.unread)
        if version == before[:-1]:
            self.changed.emit()
        else:
            self.system = system_of(diagram)
            self._bind()

    def _bind(self) -> None:
        diagram = self._document.diagram
        self.bindings = {link.name: self._binding(link) for link in diagram.links}
        links = [*diagram.links, *known_links(diagram)]
        self.reader.keep(links)
        found = check_diagram(diagram) if diagram.nodes else []
        if diagram.links and not diagram.arrows:
            # A table's columns are not at fault for having no model yet.
            found = [finding for finding in found if finding.severity == "error"]
        found += known_faults(self.reader, diagram)
        found += [f for each in self.bindings.values() for f in each.findings]
        observed = {name: b.observations for name, b in self.bindings.items() if b.observations}
        self._faults = found + duplicate_tables(self.system, diagram.links, observed)
        self._watch([link.path for link in links if link.path and stamp(link.path)])
        self.changed.emit()

    def _binding(self, link: Link) -> Binding:
        try:
            if not (link.path or link.domain or link.cells):
                raise InputError(f"Table {link.name} has no data yet: drop a file on it.")
            table = self.reader.table(link)
        except InputError as error:
            return Binding(None, findings=(_fault(error, link),))
        return Binding(None, awaited=True) if table is None else bind(self.system, link, table)

    def _on_arrived(self) -> None:
        awaited = any(binding.awaited for binding in self.bindings.values())
        if awaited or known_links(self._document.diagram):
            self._bind()
            self.arrived.emit()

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
