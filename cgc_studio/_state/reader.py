"""Reading the tables of links: small files at once, and large ones in the solver process.

A thread would not do, since parsing holds Python's lock for long stretches.
"""

import os
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from cgc._diagram.document import Link
from cgc._errors import InputError
from cgc._tables.binding import load_link
from cgc._tables.table import Table
from cgc_studio._solving.client import SolverProcess
from cgc_studio._solving.messages import Failure, Read

LARGE = 300_000
"""Bytes. A smaller file, even a workbook, is read within a few frames."""
_SPARE = 2
"""Tables that are kept though no link of the document has them: those being attached."""
_PLACEMENT = {"position": None, "name": None, "columns": None, "excluded": None, "noise": None}
"""The fields of a link that do not change what is read."""


def stamp(path: str | None) -> tuple[int, int] | None:
    """When a file was changed, and its size."""
    try:
        status = os.stat(path or "")
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def source_of(link: Link) -> Any:
    """Equal for links that give the same table."""
    return dict(link) | _PLACEMENT, stamp(link.path)


class Reader(QObject):
    """Reads a file only when it or its link has changed."""

    arrived = Signal()
    """A table that was not ready is now."""

    def __init__(self, solver: SolverProcess, parent: QObject) -> None:
        super().__init__(parent)
        self._solver = solver
        self._known: list[tuple[Any, Table | InputError]] = []
        self._awaited: list[Any] = []

    def table(self, link: Link) -> Table | None:
        """None until a large file has been read. Raises InputError."""
        source = source_of(link)
        for known, found in self._known:
            if known == source and isinstance(found, InputError):
                raise found
            if known == source and isinstance(found, Table):
                return found
        if link.cells is not None or source[1] is None or source[1][1] < LARGE:
            table = load_link(link)
            self._known.append((source, table))
            return table
        if source not in self._awaited:
            self._awaited.append(source)
            self._solver.ask(Read(link), lambda reply: self._on_read(source, reply))
        return None

    def keep(self, links: Sequence[Link]) -> None:
        """Forget the tables of other links, but for the latest few."""
        wanted = list(map(source_of, links))
        spare = [entry for entry in self._known if entry[0] not in wanted][-_SPARE:]
        self._known = [entry for entry in self._known if entry[0] in wanted] + spare

    def forget(self) -> None:
        self._known = []

    def _on_read(self, source: Any, reply: Table | Failure) -> None:
        self._awaited.remove(source)
        found = InputError(reply.message) if isinstance(reply, Failure) else reply
        self._known.append((source, found))
        # Receiving a large table has taken a whole turn of the event loop already.
        QTimer.singleShot(5, self, self.arrived.emit)
